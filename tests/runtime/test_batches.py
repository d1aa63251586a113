"""What closures take and refuse."""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import kantor


@pytest.fixture(params=["python", "native"])
def first_of_two(request):
    return kantor.compile("x", variables=["x", "y"], backend=request.param).closure()


def test_no_boxes(first_of_two):
    assert [ends.shape for ends in first_of_two(np.empty((0, 2)), np.empty((0, 2)))] == [(0,), (0,)]


@pytest.mark.parametrize("dtype", ["f2", "f4", ">f8", np.longdouble, "i1", "u8", bool, object])
def test_any_real_type(first_of_two, dtype):
    lower, upper = first_of_two(np.zeros((3, 2), dtype), np.ones((3, 2), dtype))
    assert (lower.tolist(), upper.tolist()) == ([0.0] * 3, [1.0] * 3)


@pytest.mark.parametrize(
    "number", [2**53 + 1, -(2**62) - 1, 10**30, Fraction(1, 3), Decimal("0.1"), np.int64(2**53 + 1)]
)
@pytest.mark.parametrize("neighbour", [1, 0.5, Fraction(1)])
def test_numbers_that_are_no_doubles_are_rounded_outward(first_of_two, number, neighbour):
    exact = int(number) if isinstance(number, np.integer) else number
    for boxes in ([[number, neighbour]], np.array([[number, number]])):
        lo, hi = (float(ends[0]) for ends in first_of_two(boxes, boxes))
        assert lo < exact < hi == math.nextafter(lo, math.inf)


def test_long_doubles_are_rounded_outward(first_of_two):
    third = np.ones((1, 2), np.longdouble) / 3
    lower, upper = first_of_two(third, third)
    assert lower[0] <= third[0, 0] <= upper[0] <= np.nextafter(lower[0], 1)


def test_inputs_are_neither_changed_nor_returned(first_of_two):
    lo, hi = np.zeros((4, 2)), np.ones((4, 2))
    lo.flags.writeable = hi.flags.writeable = False
    assert not any(np.shares_memory(result, given) for result in first_of_two(lo, hi) for given in (lo, hi))


@pytest.mark.parametrize("shapes", [[(2,), (2,)], [(4, 3), (4, 3)], [(4, 2), (5, 2)], [(1, 4, 2), (1, 4, 2)], [(), ()]])
def test_wrong_shapes(first_of_two, shapes):
    with pytest.raises(kantor.KantorError, match=r"shape \(N, 2\)"):
        first_of_two(*map(np.zeros, shapes))


@pytest.mark.parametrize("boxes", [[["0", "1"]], [[1j, 0]], [[None, 0]], [[0, 1], [0]], None])
def test_what_is_no_array_of_reals(first_of_two, boxes):
    with pytest.raises(kantor.KantorError, match="real numbers"):
        first_of_two(boxes, boxes)


@pytest.mark.parametrize("column", [0, 1])
@pytest.mark.parametrize("side", [(2, 1), (np.nan, 1), (0, np.nan), (np.nan,) * 2, (np.inf,) * 2, (-np.inf,) * 2])
def test_a_side_that_is_no_interval_is_named_even_if_unused(first_of_two, side, column):
    lo, hi = np.zeros((20, 2)), np.ones((20, 2))
    lo[13, column], hi[13, column] = side
    with pytest.raises(kantor.KantorError, match=f"row 13 .* column {column}"):
        first_of_two(lo, hi)
