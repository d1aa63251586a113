"""Seeded problems whose minimum and minimisers are known as exact fractions, and that are hard only for rounding.

A multilinear function is least at a vertex of its box. A convex quadratic is built around its minimiser.
"""

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction

from gmpy2 import mpq

import kantor
from kantor.runtime.doubles import doubles_around

SHAPES = {
    "line": [(0,)],
    "pair": [(0, 1), (0,)],
    "separable": [(0,), (1,), (2, 3)],
    "short chain": [(0, 1), (1, 2)],
    "chain": [(0, 1), (1, 2), (2, 3), (3, 4)],
    "tree": [(0, 1), (0, 2), (0, 3), (3, 4), (4,)],
    "ring": [(0, 1), (1, 2), (2, 3), (3, 0)],
    "strip": [(0, 1), (1, 2), (0, 2), (2, 3), (1, 3)],
    "wide bags": [(0, 1, 2, 3), (2, 3, 4, 5), (5, 6)],
    "dense part": [(0, 1, 2), (3,), (3, 4)],
    "dense": [(0, 1, 2), (0, 1), (1, 2)],
    "symmetric": [(0, 1, 2), (0, 1), (0,)],
}
"""The variables that meet in each term."""


@dataclass(frozen=True)
class Linear:
    """The sum of weight * (x[k] - anchor) over its entries, plus an offset."""

    entries: tuple
    offset: mpq = 0

    def __str__(self):
        parts = [
            f"{f'({w})*' * (w != 1)}(x{k} - ({anchor}))" if anchor else f"({w})*x{k}" for w, k, anchor in self.entries
        ]
        return f"({' + '.join(parts)}{f' + ({self.offset})' * bool(self.offset)})"

    def at(self, x):
        return sum(w * (x[k] - anchor) for w, k, anchor in self.entries) + self.offset

    def renamed(self, order):
        return Linear(tuple((w, order[k], anchor) for w, k, anchor in self.entries), self.offset)


@dataclass(frozen=True)
class Term:
    coefficient: mpq
    factors: tuple

    def __str__(self):
        counts = {factor: self.factors.count(factor) for factor in self.factors}
        return "*".join([f"({self.coefficient})", *(f"{factor}{f'^{n}' * (n > 1)}" for factor, n in counts.items())])

    def at(self, x):
        return math.prod((factor.at(x) for factor in self.factors), start=self.coefficient)

    def derivative(self, x, k):
        return sum(
            sum(w for w, j, _ in factor.entries if j == k)
            * Term(self.coefficient, self.factors[:place] + self.factors[place + 1 :]).at(x)
            for place, factor in enumerate(self.factors)
        )


@dataclass(frozen=True)
class ExactProblem:
    terms: list
    power: int
    """The function is this odd power of the sum of the terms."""
    box: list
    minimizers: list
    """Not always all of them."""

    @property
    def formula(self):
        total = " + ".join(map(str, self.terms))
        return total if self.power == 1 else f"({total})^{self.power}"

    @property
    def minimum(self):
        return self.at(self.minimizers[0])

    def at(self, x):
        return sum(term.at(x) for term in self.terms) ** self.power


def exact_problem(rng, shape):
    scopes = SHAPES[shape]
    size, symmetric = 1 + max(map(max, scopes)), shape == "symmetric"
    reach = rng.choice((0, 0, 0, 3, 30, 1000))
    # Where neighbours are fixed the function is linear, so a centred form is exact and leaves rounding no slack.
    fixed = rng.choice(([], [], range(0, size, 2), range(1, size, 2), range(1, size, 2), rng.sample(range(size), 1)))
    anchored = rng.choice((1, 1, 0.7))
    sides = [_Side(rng, reach, k in fixed and not symmetric, anchored) for k in range(size)]
    sides = sides[:1] * size if symmetric else sides
    scale = mpq(10) ** rng.choice((0, 0, 0, rng.randint(-20, 20), rng.randint(-300, 300), -300, 300))
    box = [(side.lo, side.hi) for side in sides]
    is_quadratic = rng.random() < 0.35
    terms = [term for scope in scopes for term in (_squares if is_quadratic else _products)(rng, scope, sides, scale)]
    if symmetric:
        orders = list(itertools.permutations(range(size)))
        terms = [Term(t.coefficient, tuple(f.renamed(order) for f in t.factors)) for t in terms for order in orders]
    if is_quadratic:
        plans = {side: side.planted(rng, scale) for side in sides}
        point, slopes = zip(*(plans[side] for side in sides), strict=True)
        terms, minimizers = terms + _tilts(terms, point, slopes, sides), [point]
    else:
        values = {x: sum(term.at(x) for term in terms) for x in itertools.product(*(sorted({*side}) for side in box))}
        least = min(values.values())
        minimizers = [x for x, value in values.items() if value == least]
    rng.shuffle(terms)
    as_given = [tuple(map(_as_given, side)) for side in box]
    return ExactProblem(terms, rng.choice((1, 1, 1, 1, 1, 3)), as_given, minimizers)


class _Side:
    """Around a power of two, where the spacing of the doubles changes."""

    def __init__(self, rng, reach, is_fixed, anchored):
        self.unit = mpq(2) ** rng.randint(-reach, reach)
        middle = rng.choice((1, 1, 1, 1, -1, -1, 0)) * self.unit
        # With one end close to it, the cell around it is also the one at a face, where minimisers lie.
        far = 10 ** -rng.uniform(2, rng.choice((6, 6, 17)))
        near = far * rng.choice((0, 1, rng.random(), *[10 ** -rng.uniform(2, 4)] * 6))
        below, above = (near, far) if (middle > 0) == (rng.random() < 0.8) else (far, near)
        width = 0 if is_fixed else self.unit
        self.lo, self.hi = middle - mpq(below) * width, middle + mpq(above) * width
        if rng.random() < 0.85:
            self.lo, self.hi = mpq(float(self.lo)), mpq(float(self.hi))
        elif rng.random() < 0.3:
            self.lo = self.hi = middle + self.unit / 1000
        # x - anchor is exact and small, so a value is known far more closely than one step of x moves it.
        self.anchor = middle if rng.random() < anchored and not is_fixed else 0

    def variable(self, k):
        return Linear(((1 / self.unit, k, self.anchor),))

    def planted(self, rng, scale):
        """A minimiser's coordinate, and a derivative that it may have there."""
        slope = rng.choice((0, 1, mpq(1, 1000))) * scale / self.unit
        share = rng.choice((mpq(1, 2), mpq(1, 3), mpq(rng.random())))
        inside = self.lo + share * (self.hi - self.lo)
        return rng.choice(
            ((self.lo, slope), (self.hi, -slope), (inside, 0), (min(max(self.anchor, self.lo), self.hi), 0))
        )


def _coefficient(rng):
    return mpq(rng.choice((-3, -2, -1, 1, 2, 3)), rng.choice((1, 1, 1, 1, 3, 10)))


def _products(rng, scope, sides, scale):
    """Several of them, so that their variables repeat. One that cannot vary may also be squared."""
    some = rng.sample(scope, rng.randint(1, len(scope)))
    for sign, chosen in [(1, scope), (-1, scope), (rng.choice((1, -1)), some)][: rng.choice((1, 2, 2, 2, 3))]:
        factors = [(sides[k].variable(k), sides[k].lo == sides[k].hi and rng.random() < 0.5) for k in chosen]
        yield Term(
            sign * abs(_coefficient(rng)) * scale, tuple(f for f, squared in factors for _ in range(1 + squared))
        )


def _squares(rng, scope, sides, scale):
    """Of linear forms, as they are or multiplied out."""
    for _ in range(rng.randint(1, min(2, len(scope)))):
        weight = abs(_coefficient(rng)) * scale
        entries = tuple((_coefficient(rng) / sides[k].unit, k, sides[k].anchor) for k in scope)
        if rng.random() < 0.8:
            yield Term(weight, (Linear(entries, rng.choice((0, 0, 1, mpq(1, 1000)))),) * 2)
        else:
            for a, b in itertools.combinations_with_replacement(entries, 2):
                yield Term(weight * (1 if a is b else 2), (Linear((a,)), Linear((b,))))


def _tilts(terms, point, slopes, sides):
    """Linear terms that give the sum these derivatives at the point."""
    missing = (slope - sum(term.derivative(point, k) for term in terms) for k, slope in enumerate(slopes))
    return [Term(tilt, (Linear(((1, k, sides[k].anchor),)),)) for k, tilt in enumerate(missing) if tilt]


def _as_given(end):
    return float(end) if mpq(float(end)) == end else Fraction(int(end.numerator), int(end.denominator))


def separable_problem(rng):
    """Along each variable a parabola that is convex, concave or flat."""
    terms, point, sides = [], [], [_Side(rng, 0, False, 1) for _ in range(2)]
    for k, side in enumerate(sides):
        bend, vertex = rng.choice((-1, 0, 1)), mpq(float(side.lo + mpq(rng.random()) * (side.hi - side.lo)))
        vertex = min(max(vertex, side.lo), side.hi)
        terms.append(Term(mpq(bend), (Linear(((1, k, vertex),)),) * 2))
        point.append(vertex if bend >= 0 else max(side.lo, side.hi, key=lambda end: abs(end - vertex)))
    return ExactProblem(terms, 1, [(_as_given(side.lo), _as_given(side.hi)) for side in sides], [tuple(point)])


@dataclass(frozen=True)
class Greatest:
    arguments: tuple

    def __str__(self):
        return f"max({', '.join(map(str, self.arguments))})"

    def at(self, x):
        return max(argument.at(x) for argument in self.arguments)


def kinked_problem(rng):
    """With a maximum among its terms. Its minimisers are not known."""
    smooth = exact_problem(rng, "pair")
    arguments = [Term(term.coefficient * _coefficient(rng), term.factors) for term in smooth.terms * 2]
    return ExactProblem([*smooth.terms, Greatest(tuple(arguments))], 1, smooth.box, [])


def model_of(problem):
    return kantor.compile(problem.formula, [f"x{k}" for k in range(len(problem.box))])._subject(problem.box).model


def around(number):
    """The doubles below and above an exact number."""
    return doubles_around(Fraction(int(number.numerator), int(number.denominator)))
