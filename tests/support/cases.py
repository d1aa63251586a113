"""Random formulas, compiled, with boxes and points on which to check them."""

import os
import random

import kantor
from support import formulas, oracle

ROUNDS = int(os.environ.get("KANTOR_TEST_ROUNDS", "1"))


class Case:
    """One formula in one to three variables. Every other one is of a shape that rewriting acts on."""

    def __init__(self, seed, backend="native"):
        self.rng = rng = random.Random(seed)
        self.names = formulas.NAMES[: rng.choice((1, 1, 2, 2, 3))]
        functions = rng.choice((formulas.EVERYTHING, formulas.EVERYTHING, formulas.ENTIRE + formulas.KINKS, ("/",)))
        if seed % 2:
            self.tree = formulas.random_rearrangeable(rng, self.names, functions)
        else:
            self.tree = formulas.random_formula(rng, self.names, rng.randint(1, 9), functions)
        self.seed, self.f = seed, kantor.compile(str(self.tree), self.names, backend=backend)

    def __repr__(self):
        return f"seed {self.seed}: {self.tree}"

    def boxes(self, count):
        return [formulas.random_box(self.rng, len(self.names)) for _ in range(count)]

    def points(self, box, count):
        return [dict(zip(self.names, x, strict=True)) for x in formulas.random_points(self.rng, box, count)]

    def center(self, box):
        """Inside the box as often as not."""
        return self.points(self.rng.choice([box, *self.boxes(1)]), 1)[0]

    def values(self, box, count):
        return [oracle.value(self.tree, point) for point in self.points(box, count)]


def cases(first, count, backend="native"):
    """Set KANTOR_TEST_ROUNDS to try that many times as many."""
    return (Case(first * 10**6 + k, backend) for k in range(count * ROUNDS))
