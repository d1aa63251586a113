"""What holds for every named method: refusals, limits, callbacks and Ctrl-C."""

import math
import signal
from types import ModuleType

import numpy as np
import pytest

import kantor
from kantor.runtime.solvers.methods import METHODS

NAMED = [name for name in METHODS if name != "auto"]
F = kantor.compile("exp(x) - 2*x + sin(3*x)/9")
BOX = [(0, 2)]
each_method = pytest.mark.parametrize("method", NAMED)


@each_method
def test_a_callback_sees_each_step_and_can_stop(method):
    seen = []
    result = kantor.minimize(F, BOX, method, callback=lambda now: seen.append(now) or now.nit == 1)
    assert result.status == "interrupted" and result.nit == len(seen) == 1
    assert seen[0].fun == pytest.approx(F(seen[0].x))


@each_method
def test_ctrl_c_returns_what_was_found(method):
    result = kantor.minimize(F, BOX, method, callback=lambda _: signal.raise_signal(signal.SIGINT))
    assert result.status == "interrupted" and result.fun == pytest.approx(F(result.x))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@each_method
@pytest.mark.parametrize("limit", [{"max_evals": 0}, {"max_evals": 1}, {"max_evals": 5}, {"max_time": 0}])
def test_limits(method, limit):
    result = kantor.minimize(F, BOX, method, **limit)
    assert result.status == "limit" and result.nfev <= limit.get("max_evals", 1)


@each_method
def test_a_saved_module_is_solved_or_refused(method):
    module = ModuleType("saved")
    exec(F.source("mean-value"), module.__dict__)
    if method in ("hansen", "quadratic", "alpha-bb", "newton"):
        with pytest.raises(kantor.KantorError, match=r"second derivatives.*use method"):
            kantor.minimize(module, BOX, method)
    else:
        result = kantor.minimize(module, BOX, method, atol=1e-2, xtol=1e-2)
        assert result.fun == pytest.approx(F(np.linspace(0, 2, 999)[:, None]).min(), abs=1e-2)


def test_a_callable_may_change_its_argument_and_return_any_real():
    def f(x):
        value = np.array([(x[0] - 0.3) ** 2], dtype=np.float32)
        x[:] = 99
        return value

    assert kantor.minimize(f, [(0, 1)], "golden").x == pytest.approx([0.3])


def test_an_error_in_a_callable_is_the_users():
    with pytest.raises(ZeroDivisionError):
        kantor.minimize(lambda x: 1 / 0, BOX, "direct")


TWO, LINE = [(0, 1), (0, 1)], [(-math.inf, math.inf)]


@pytest.mark.parametrize(
    ("method", "f", "box", "options", "message"),
    [
        ("golden", "x + y", TWO, {}, "one variable, not 2; use method 'auto'"),
        ("golden", sum, TWO, {}, "one variable, not 2; use method 'direct'"),
        ("quadratic", "x + y", TWO, {}, "one variable.*'hansen'"),
        ("sym-direct", "x - x*y + y^2", TWO, {}, "symmetric.*permuted.*'direct'"),
        ("sym-transform", sum, [(0, 1), (0, 2)], {}, "bounds differ.*'direct'"),
        ("disimpl", "x - y", TWO, {"symmetric": True}, "symmetric.*'direct'"),
        ("disimpl", sum, [(0, 1)] * 9, {}, "9! simplices.*'direct'"),
        ("parabola", "x", BOX, {}, "no bracket.*'golden'"),
        ("cubic", "-x^2", [(-1, 1)], {}, "no bracket.*'golden'"),
        ("direct", "x^2", LINE, {}, "finite box.*'auto'"),
        ("fibonacci", "x^2", LINE, {}, "finite box.*'auto'"),
        ("hansen", math.fsum, BOX, {}, "Python float.*\n.*'direct'"),
        ("newton", math.fsum, BOX, {}, "Python float.*\n.*'direct'"),
        ("grid", "x", BOX, {"xtol": 1e-12}, "points.*'golden'"),
        ("newton", "x^2", BOX, {"x0": 3}, "outside the box"),
        ("secant", "x^2", BOX, {"x1": 0}, "two different"),
        ("secant", "x^2", BOX, {"x1": "a"}, "x1 must be"),
        ("midpoint", "x", BOX, {"parts": 1}, "parts must be"),
        ("midpoint", "x", BOX, {"form": "slop"}, "did you mean 'slope'"),
        ("hansen", "x", BOX, {"newton": "no"}, "True or False"),
        ("hansen", "x", BOX, {"newtn": False}, "did you mean 'newton'"),
        ("direct", "x", BOX, {"size": "area"}, "'diagonal' or 'side'"),
        ("direct", "x", BOX, {"eps": -1}, "eps must be"),
        ("direct", lambda x: None, BOX, {}, "one number, not None"),
        ("direct", lambda x: x, TWO, {}, "one number"),
    ],
)
def test_refusals_say_why(method, f, box, options, message):
    with pytest.raises(kantor.KantorError, match=message):
        kantor.minimize(f, box, method, **options)
