"""Systems whose every root is known as exact fractions, and what must hold of a search for them."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np

from kantor.function import constrained
from kantor.runtime.solvers.budget import Budget
from kantor.runtime.solvers.search.context import Context

NAMES = ("w", "x", "y", "z")
_CLEARANCE = Fraction(1, 10**9)


def holds(box, point):
    return all(lo <= x <= hi for (lo, hi), x in zip(box, point, strict=True))


def boxes_of(lo, hi):
    """From two (N, n) arrays."""
    return np.stack([lo, hi], axis=2).tolist()


def context_of(constraints, box):
    function, read = constrained("0", box, constraints)
    return Context(function._subject(box, read).model, Budget())


def check_roots(result, roots, xtol=1e-8):
    """`roots` are all the feasible ones."""
    for root in roots:
        assert any(holds(box, root) for box in [*result.roots, *result.undecided]), ("missed", root)
    for box in result.roots:
        assert sum(holds(box, root) for root in roots) == 1, ("not one root", box)
        assert all(side.width <= xtol for side in box), ("too wide", box)
    for first, second in itertools.combinations(result.roots, 2):
        assert any(a.hi < b.lo or b.hi < a.lo for a, b in zip(first, second, strict=True)), "not disjoint"
    corners = [[side.lo for side in box] for box in result.roots]
    assert corners == sorted(corners) and result.success == (not result.undecided)


class System:
    """Each of u_1, ..., u_n is to be one of a few numbers, where u is a polynomial bijection of the variables."""

    def __init__(self, seed):
        self.seed, self.rng = seed, random.Random(seed)
        rng, size = self.rng, 1 + seed % 4
        self.names = NAMES[:size]
        # With v_i = x_i + shear_i x_(i+1), u_i is v_i + bend_i v_(i-1)^2.
        self.shear = [rng.choice((0, 1, -1, 2)) for _ in range(size - 1)]
        self.bend = [0, *(rng.choice((0, 0, Fraction(1, 2), -1)) for _ in range(size - 1))]
        values = [self._values(rng.randint(1, (5, 3, 2, 2)[size - 1])) for _ in range(size)]
        v = [*(f"({x} + ({s})*{y})" for x, y, s in zip(self.names, self.names[1:], self.shear, strict=False))]
        v.append(self.names[-1])
        u = [f"{v[i]} + ({b})*{v[i - 1]}^2" if b else v[i] for i, b in enumerate(self.bend)]
        products = ["*".join(f"({u[i]} - ({r}))" for r in values[i]) for i in range(size)]
        mixed = [f"{p} + ({rng.choice((0, 1, -2))})*{q}" for p, q in itertools.pairwise(products)]
        self.equations = [f"{f} == 0" for f in (*mixed, products[-1])]
        self.all_roots = [self._point(u) for u in itertools.product(*values)]
        chosen = rng.choice(self.all_roots)
        self.box = {name: self._side(x) for name, x in zip(self.names, chosen, strict=True)}
        self.roots, self.constraints = [x for x in self.all_roots if holds(self.box.values(), x)], []
        level = math.inf
        if rng.random() < 0.4:
            level = sum(chosen) + rng.choice((0, Fraction(1, 7), Fraction(1, 10**10), -Fraction(1, 10**10)))
            self.constraints = [f"{' + '.join(self.names)} <= {level}"]
            self.roots = [x for x in self.roots if sum(x) <= level]
        inner = [(lo + _CLEARANCE, hi - _CLEARANCE) for lo, hi in self.box.values()]
        self.clear_roots = [x for x in self.roots if holds(inner, x) and sum(x) <= level - _CLEARANCE]
        """Those that no edge keeps from being proven."""

    def __repr__(self):
        return f"seed {self.seed}: {self.equations}, {self.constraints} on {self.box}"

    def _values(self, count):
        values = [Fraction(self.rng.randint(-8, 8), self.rng.choice((3, 4, 4, 7))) for _ in range(count)]
        if count > 1 and self.rng.random() < 0.3:
            values[1] = values[0] + Fraction(1, 10 ** self.rng.randint(2, 9 if len(self.names) == 1 else 3))
        return sorted(set(values))

    def _point(self, u):
        x = list(u)
        for i in range(1, len(x)):
            x[i] -= self.bend[i] * x[i - 1] ** 2
        for i in reversed(range(len(x) - 1)):
            x[i] -= self.shear[i] * x[i + 1]
        return tuple(x)

    def _side(self, x):
        """With x on a face, on the first cut, in the middle, a hair inside or outside, or anywhere."""
        width = self.rng.choice((6, 6, 6, 6, 1, Fraction(1, 10**6), Fraction(1, 10**11)))
        hair = Fraction(1, 10**13)
        share = self.rng.choice((0, 1, hair, -hair, *[Fraction("0.4921"), Fraction(1, 2), Fraction(2, 7)] * 4))
        return x - share * width, x + (1 - share) * width
