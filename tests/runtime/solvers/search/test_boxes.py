"""Dividing, filing and merging lose no box."""

import itertools

import numpy as np
import pytest

from kantor.runtime.solvers.search.boxes import Boxes
from kantor.runtime.solvers.search.cuts import bisect
from kantor.runtime.solvers.search.merging import merged
from kantor.runtime.solvers.search.pool import Pool

pytestmark = pytest.mark.usefixtures("quiet_floats")


def test_bisection_covers_any_box():
    ends = [
        -np.inf,
        -1.7976931348623157e308,
        -1e300,
        -3.0,
        -5e-324,
        0.0,
        1e-300,
        1.0,
        1 + 2.0**-52,
        1e9,
        1.7e308,
        np.inf,
    ]
    lo, hi = np.array(list(itertools.combinations(ends, 2))).T[:, None]
    for _ in range(4):
        halves, count = bisect(Boxes.new(lo, hi)), lo.size
        cut = halves.hi[:, :count]
        assert np.isfinite(cut).all() and (cut == halves.lo[:, count:]).all() and ((lo <= cut) & (cut <= hi)).all()
        assert (halves.lo[:, :count] == lo).all() and (halves.hi[:, count:] == hi).all()
        assert ((lo < cut) & (cut < hi))[np.nextafter(lo, np.inf) < hi].all()
        lo, hi = halves.lo, halves.hi


@pytest.mark.parametrize("newest", [False, True])
def test_the_pool_loses_no_box(newest):
    rng, pool, held = np.random.default_rng(1), Pool(), []
    for _ in range(60):
        boxes = Boxes.new(*np.zeros((2, 1, rng.integers(0, 300))))
        boxes.lower[:] = rng.random(len(boxes))
        pool.put(boxes)
        held += boxes.lower.tolist()
        for run in pool.take(int(rng.integers(1, 200)), below := rng.random(), newest):
            assert (run.lower < below).all()
            held = sorted(set(held) - set(run.lower.tolist()))
        assert sorted(x for run in pool for x in run.lower) == sorted(held) and pool.lower == min(held, default=np.inf)
    assert pool.drop_above(0.8) == sum(x > 0.8 for x in held) > 0


@pytest.mark.parametrize("count", [1, 50, 3000])
def test_merging_covers_every_box(count):
    rng = np.random.default_rng(count)
    lo = rng.integers(0, 40, size=(3, count)) + rng.random((3, count)) / 10
    hi = lo + rng.random((3, count)) / 10
    hull_lo, hull_hi = merged(lo, hi)
    assert min(count, 1000) // 2 <= hull_lo.shape[1] <= 1000
    assert ((hull_lo[:, :, None] <= lo[:, None]) & (hi[:, None] <= hull_hi[:, :, None])).all(axis=0).any(axis=0).all()
