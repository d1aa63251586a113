"""The solvers' own arithmetic, against exact fractions."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

from kantor.runtime import outward

pytestmark = pytest.mark.usefixtures("quiet_floats")

exact = np.vectorize(Fraction, otypes=[object])


def doubles(rng, *shape):
    return rng.normal(size=shape) * 10.0 ** rng.choice([0, 0, 0, 8, -8, -160, 100], size=shape)


@pytest.mark.parametrize("seed", range(5))
def test_outward_arithmetic_holds_the_exact_result(seed):
    rng = np.random.default_rng(seed)
    a, b = doubles(rng, 6, 40), doubles(rng, 6, 40)
    for rounded, truth in ((a * b, exact(a) * exact(b)), (a - b, exact(a) - exact(b))):
        assert (outward.down(rounded) <= truth).all() and (truth <= outward.up(rounded)).all()
    assert (outward.total_down(a) <= exact(a).sum(axis=0)).all()
    assert (outward.enlarged(abs(a * b).sum(axis=0), 12) >= abs(exact(a) * exact(b)).sum(axis=0)).all()

    lo, hi = np.minimum(a, b), np.where(rng.random(a.shape) < 0.5, np.maximum(a, b), np.minimum(a, b))
    member, points = exact(np.where(rng.random(a.shape) < 0.5, lo, hi)), doubles(rng, 3, 6)
    for found, truth in (
        (outward.matrix_product(points, outward.ball(lo, hi)), exact(points) @ member),
        (outward.dot(outward.ball(lo, hi), outward.ball(lo[::-1], hi[::-1])), (member * member[::-1]).sum(axis=0)),
    ):
        assert (found.ends[0] <= truth).all() and (truth <= found.ends[1]).all()


@pytest.mark.parametrize("signs", list(itertools.product((1.0, -1.0), repeat=3)))
def test_a_sum_that_overflows_on_the_way_is_still_enclosed(signs):
    weights, huge = np.array(signs), np.array([1e308, 1e308, 1.5e308])
    truth = exact(weights) @ exact(huge)
    assert outward.total_down(weights * huge).item() <= truth
    for found in (
        outward.dot(outward.ball(weights, weights), outward.ball(huge, huge)),
        outward.matrix_product(weights, outward.ball(huge, huge)),
    ):
        assert found.ends[0].item() <= truth <= found.ends[1].item()


def test_a_middle_is_broadcast_and_keeps_an_empty_side_empty():
    found = outward.middle(np.array([[0.0], [np.nan]]), np.array([2.0, np.inf, np.nan]))
    np.testing.assert_array_equal(found, [[1.0, 0.0, np.nan], [np.nan] * 3])
