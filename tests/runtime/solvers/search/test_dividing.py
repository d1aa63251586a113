"""Dividing boxes at the ends of the doubles."""

import math
import random

import numpy as np
import pytest

import kantor
from kantor.runtime.solvers.search.boxes import Boxes
from kantor.runtime.solvers.search.cuts import bisect, divisible
from support import awkward


def test_a_side_is_divisible_if_a_double_lies_inside_and_its_halves_cover_it(quiet_floats):
    rng = random.Random(0)
    sides = [*awkward.EDGE_INTERVALS, *(awkward.interval(rng) for _ in range(3000))]
    for lo, hi in (side for side in sides if side[0] <= side[1]):
        box = Boxes.new(np.array([[lo]]), np.array([[hi]]))
        assert divisible(box.lo, box.hi).item() == (inside := math.nextafter(lo, math.inf) < hi), (lo, hi)
        halves = bisect(box, 0.4921)
        (first, cut), (same_cut, last) = halves.lo[0], halves.hi[0]
        assert (first, cut, last) == (lo, same_cut, hi) and (not inside or lo < cut < hi), (lo, hi)


def test_repeated_cuts_leave_no_gap(quiet_floats):
    rng = random.Random(1)
    for _ in range(1500):
        lo = rng.choice((awkward.double(rng), rng.uniform(-9, 9), 1.0))
        hi = lo + rng.choice((0, 1, abs(lo) * 2.0 ** -rng.randint(20, 54), abs(awkward.double(rng))))
        if lo <= hi and lo < math.inf and hi > -math.inf:
            box = Boxes.new(np.array([[lo]]), np.array([[hi]]))
            box.smear[:] = rng.choice((0, 5e-324, 1))
            parts = bisect(box, 0.4921, times := rng.randint(2, 8))
            starts, ends = zip(*sorted(zip(parts.lo[0], parts.hi[0], strict=True)), strict=True)
            assert len(parts) == 2**times and (parts.lo <= parts.hi).all() and (*starts, hi) == (lo, *ends), (lo, hi)


@pytest.mark.parametrize("method", ["auto", "hansen"])
@pytest.mark.parametrize(("formula", "side"), [("-log(x)", (1, math.inf)), ("-log(-x)", (-math.inf, -1))])
def test_a_search_ends_at_the_largest_double(formula, side, method):
    assert kantor.minimize(formula, [side], method, max_evals=10**6).status == "unbounded"
