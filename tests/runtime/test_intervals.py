from fractions import Fraction

import numpy as np
import pytest

from kantor import KantorError
from kantor.runtime import intervals as iv
from kantor.runtime.arithmetic import RULES


def listed(a):
    return np.asarray(a.lo).tolist(), np.asarray(a.hi).tolist()


def test_intervals_from_arrays_broadcast_and_mix_with_numbers():
    x = iv.interval([-1, 2], 3)
    assert listed(iv.sub(iv.mul(2, iv.sqr(x)), "1/2")) == ([-0.5, 7.5], [17.5, 17.5])
    assert listed(iv.pown(x, 7)) == ([-1, 128], [2187, 2187])
    assert listed(iv.add(x, np.int64(1))) == listed(iv.add(x, np.float32(1))) == ([0, 3], [4, 4])


def test_an_interval_keeps_its_ends_when_the_arrays_change():
    lo, hi = np.zeros(2), np.ones(2)
    x = iv.interval(lo, hi)
    lo += 5
    assert listed(x) == ([0, 0], [1, 1])


def test_exact_numbers_are_enclosed():
    for a in (iv.constant("0.1"), iv.constant(1, 10), iv.interval(Fraction(1, 10), Fraction(1, 10))):
        assert listed(a) == (np.nextafter(0.1, 0), 0.1)
    assert listed(iv.constant(0.1)) == (0.1, 0.1)


def test_empty_results_can_be_made_into_intervals_again():
    root = iv.sqrt(iv.interval([-2, 4], [-1, 9]))
    np.testing.assert_array_equal(iv.add(iv.interval(*root), 1), [[np.nan, 3], [np.nan, 4]])


def test_ends_has_a_row_for_each_box():
    lo, hi = np.zeros((3, 2)), np.ones((3, 2))
    x, _ = iv.variables(lo, hi, 2)
    assert iv.ends(iv.PI, lo)[0].tolist() == [np.pi] * 3
    assert iv.ends([x, iv.constant(2)], lo)[1].tolist() == [[1, 2]] * 3


@pytest.mark.parametrize("name", sorted(RULES.keys() & iv.__all__))
def test_every_operation_takes_single_intervals_as_it_takes_arrays(name):
    operation, others = getattr(iv, name), [2] * (RULES[name].arity - 1)
    single, several = (operation(iv.interval(lo, 0.75), *others) for lo in (0.25, [0.25]))
    np.testing.assert_array_equal(np.hstack(single), np.hstack(several))


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: iv.interval([0, 2], [1, 1]), r"\[2.0, 1.0\] is no interval"),
        (lambda: iv.interval(np.nan, 1), "no interval"),
        (lambda: iv.interval(np.inf, np.inf), "no interval"),
        (lambda: iv.interval([0, 0], [1, 1, 1]), "shapes"),
        (lambda: iv.constant("one"), "no finite real number"),
        (lambda: iv.constant(np.inf), "no finite real number"),
        (lambda: iv.constant(1, 0), "no finite real number"),
        (lambda: iv.sin(np.zeros(3)), "interval\\(lo, hi\\) makes one"),
        (lambda: iv.sin(iv.PI + iv.PI), "not tuple"),
        *((lambda n=n: iv.pown(iv.PI, n), "pown takes") for n in (0, 2.5, 1001, iv.interval([2, 3], [2, 3]))),
    ],
)
def test_bad_input(action, message):
    with pytest.raises(KantorError, match=message):
        action()


def test_a_rule_that_trusts_its_arguments_is_not_offered():
    assert not hasattr(iv, "scale")
