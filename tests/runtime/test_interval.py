import dataclasses
import math
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import kantor
from kantor.runtime.doubles import LARGEST, doubles_around
from kantor.runtime.interval import Interval
from support import awkward


@pytest.mark.parametrize("digits", [1, 6, 17])
def test_printed_ends_are_rounded_outward_by_less_than_a_digit(digits):
    rng = random.Random(digits)
    for x in filter(math.isfinite, (awkward.double(rng) for _ in range(1500))):
        lo, hi = map(Fraction, Interval(x, x).text(digits)[1:-1].split(", "))
        assert lo <= x <= hi
        assert hi - lo <= abs(Fraction(x)) / 10 ** (digits - 1)


def test_the_printed_bounds_of_exp_1_hold_e():
    lo, hi = map(Decimal, str(kantor.compile("exp(x)").enclose([(1, 1)]))[1:-1].split(", "))
    assert lo < Decimal(1).exp() < hi


def test_text():
    assert str(Interval(-0.0, math.inf)) == "[0, inf]"
    assert str(Interval(0.1, 0.1)) == "[0.1, 0.10000000000000001]"
    assert repr(Interval(-math.inf, 100.0, defined=False)) == "Interval(-inf, 100, defined=False)"
    assert str(Interval(math.nan, math.nan)) == "[empty]"


def test_the_empty_interval():
    empty = Interval(math.nan, math.nan)
    assert (empty.is_empty, empty.defined, empty.width) == (True, False, 0.0)
    assert -empty == empty
    assert 0.0 not in empty
    assert empty in Interval(1.0, 2.0)


@pytest.mark.parametrize("number", [Fraction(1, 3), Decimal("0.1"), 2**53 + 1, np.int64(2**53 + 1), 10**400])
def test_ends_that_are_no_doubles_are_rounded_outward(number):
    lo, hi = Interval(number, number)
    assert lo < (int(number) if isinstance(number, np.integer) else number) < hi == math.nextafter(lo, math.inf)


def test_a_subclass_with_more_fields_is_normalised_too():
    @dataclasses.dataclass(frozen=True)
    class Tagged(Interval):
        tag: str = ""

    third = Tagged(Fraction(1, 3), Fraction(1, 3), tag="a third")
    assert third.lo < Fraction(1, 3) < third.hi and Tagged(math.nan, 1.0).is_empty and not Tagged(2.0, 1.0).defined


def test_a_width_is_the_least_double_above_the_exact_one():
    rng = random.Random(0)
    for lo, hi in (sorted(awkward.double(rng) for _ in range(2)) for _ in range(5000)):
        if math.isfinite(width := Interval(lo, hi).width):
            assert math.nextafter(width, -1) < Fraction(hi) - Fraction(lo) <= width, (lo, hi)


def test_width_is_rounded_up():
    assert Interval(-1e-30, 1.0).width == math.nextafter(1.0, 2.0)
    assert Interval(-LARGEST, LARGEST).width == math.inf


def test_doubles_around_are_neighbours_or_the_number_itself():
    rng = random.Random(0)
    for _ in range(2000):
        value = Fraction(rng.randint(-99, 99), rng.randint(1, 12)) * Fraction(2) ** rng.randint(-1100, 1050)
        lo, hi = doubles_around(value)
        assert lo == value == hi or lo < value < hi == math.nextafter(lo, math.inf)
