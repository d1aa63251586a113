"""A dense problem with many known minimisers, so that a search which loses a box is found out."""

import itertools
from fractions import Fraction

import numpy as np


class Lattice:
    """Each wave is lowest where its argument is whole, so the minimisers are the points with whole coordinates."""

    def __init__(self, size, reach=1):
        names = [f"x[{i}]" for i in range(1, size + 1)]
        arguments = [*names, " + ".join(names), " + ".join([f"-{names[0]}", *names[1:]])]
        self.formula = " + ".join(f"0.1*cos(4*pi*({u})) - cos(2*pi*({u}))" for u in arguments)
        self.box = {"x": (-0.3, reach + 0.4)}
        self.words = [self.formula, f"x=-0.3..{reach}.4"]
        self.minimum = Fraction(-9, 10) * len(arguments)
        self.points = np.array(list(itertools.product(range(reach + 1), repeat=size)))

    def are_held(self, lo, hi):
        """Whether these boxes, a row for each, hold every minimiser."""
        return all(((lo <= point) & (point <= hi)).all(axis=1).any() for point in self.points)

    def check_true(self, result):
        assert self.minimum in result.bounds
        assert self.are_held(*np.array([[tuple(side) for side in box] for box in result.minimizers]).transpose(2, 0, 1))

    def check_solved(self, result):
        assert result.status == "solved" and result.bounds.width <= 1e-6, result.message
        assert len(result.minimizers) == len(self.points)
        self.check_true(result)
