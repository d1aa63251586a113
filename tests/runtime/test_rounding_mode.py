"""The thread's floating-point mode is never left changed, and a changed one is refused."""

from fractions import Fraction

import numpy as np
import pytest

import kantor
from kantor.runtime import intervals as iv
from kantor.runtime.arithmetic.doubled import nearest_double
from support.machines import FLOAT_MODES, control_bits, float_mode

LO, HI = np.full((300, 1), 0.1), np.full((300, 1), 0.3)


@pytest.mark.parametrize("formula", ["x + 1", "sin(x + 1)", "sin(x) + 1", "x"])
def test_the_mode_is_the_same_after_native_code(formula):
    before = control_bits()
    enclose = kantor.compile(formula, backend="native").closure()
    enclose(LO, HI)
    assert control_bits() == before
    with pytest.raises(kantor.KantorError):
        enclose(HI, LO)
    assert control_bits() == before


@pytest.mark.parametrize("mode", FLOAT_MODES)
@pytest.mark.parametrize("backend", ["python", "native"])
def test_closures_refuse_another_mode_and_leave_it(mode, backend):
    enclose = kantor.compile("exp(x) + 1", backend=backend).closure()
    expected = enclose(LO, HI)
    with float_mode(mode):
        before = control_bits()
        with pytest.raises(kantor.KantorError, match="does not round to nearest"):
            enclose(LO, HI)
        assert control_bits() == before
    np.testing.assert_array_equal(enclose(LO, HI), expected)


@pytest.mark.parametrize("mode", FLOAT_MODES)
def test_nothing_is_computed_in_another_mode_to_be_kept_for_later(mode):
    x, f = iv.interval(1, 2), kantor.compile("x + 1e-310", backend="native")
    for action in (f.closure, lambda: iv.constant("1e-310"), lambda: iv.exp(x), lambda: iv.interval(1, 2)):
        with float_mode(mode), pytest.raises(kantor.KantorError, match="does not round to nearest"):
            action()


@pytest.mark.parametrize("mode", FLOAT_MODES)
def test_coefficients_do_not_depend_on_the_mode_at_import(mode):
    exact = [Fraction(sign, k) for k in range(3, 40) for sign in (1, -1)]
    with float_mode(mode):
        found = list(map(nearest_double, exact))
    assert found == list(map(float, exact))
