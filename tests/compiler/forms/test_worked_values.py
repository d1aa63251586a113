"""The textbook values of each form, on both back ends."""

import math

import pytest

import kantor

pytestmark = pytest.mark.parametrize("backend", ["native", "python"])

CUBIC = "x^3 - 3*x^2 + 4*x + 2"

ENCLOSURES = [
    ("x - x", (0, 1), {"natural": (-1, 1), "single": (0, 0)}),
    ("x*x", (-1, 2), {"natural": (-2, 4), "single": (0, 4)}),
    ("x^2", (-1, 2), {"natural": (0, 4)}),
    ("(x + 1)*(x - 1)", (-2, 2), {"natural": (-9, 3), "single": (-1, 3)}),
    ("x^2 - 5*x + 6", (0, 2), {"natural": (-4, 10), "single": (0, 6)}),
    ("3*x^2 - 6*x + 4", (0, 2), {"natural": (-8, 16), "horner": (-8, 4), "single": (1, 4), "quadratic": (1, 4)}),
    ("x^4 - 4*x^2", (3, 4), {"natural": (17, 220)}),
    ("x^4 - 4*x^2", (2, 3), {"natural": (-20, 65), "single": (0, 45)}),
    (CUBIC, (0, 2), {"natural": (-10, 18), "horner": (-2, 10), "lipschitz": (-24, 32), "best": (2, 6)}),
    (CUBIC, (0, 2), {"mean-value": (0, 8), "slope": (2, 6), "bicentered": (2, 6), "bicentered-slope": (2, 6)}),
    (CUBIC, (0, 2), {"bernstein": (2, 6), "monotonic": (2, 6), "taylor-model": (2, 6)}),
    ("3*x^2 - 6*x + 4", (0, 2), {"bernstein": (-2, 4), "affine": (1, 4)}),
    ("x^2", (1, 5), {"bicentered": (1, 25)}),
    ("x^3 - 5*x^2 + 2*x + 1", (0, 5), {"natural": (-124, 136), "taylor2": (-51.5, 63.5)}),
]

CENTERED = [
    (CUBIC, (0, 2), "mean-value", {0: (2, 10), 1: (0, 8), 2: (-2, 6)}),
    (CUBIC, (0, 2), "slope", {0: (2, 10), 1: (2, 6), 2: (-2, 6)}),
    ("x^2", (1, 5), "mean-value", {1: (1, 41), 3: (-11, 29), 5: (-15, 25)}),
    ("x^2", (1, 5), "slope", {1: (1, 25), 3: (-7, 25), 5: (-15, 25), 0: (1, 25)}),
]


@pytest.mark.parametrize(("text", "side", "expected"), ENCLOSURES)
def test_enclosures(backend, text, side, expected):
    f = kantor.compile(text, backend=backend)
    assert {form: tuple(f.enclose([side], form)) for form in expected} == expected


@pytest.mark.parametrize(("text", "side", "form", "expected"), CENTERED)
def test_chosen_centres_alone_and_in_a_batch(backend, text, side, form, expected):
    f = kantor.compile(text, backend=backend)
    assert {c: tuple(f.enclose([side], form, [c])) for c in expected} == expected
    lo, hi = f.closure(form)(*([[end]] * len(expected) for end in side), center=[[c] for c in expected])
    assert list(zip(lo, hi, strict=True)) == list(expected.values())


def test_derivatives_slopes_and_lipschitz_constants(backend):
    f, box = kantor.compile(CUBIC, backend=backend), [(0, 2)]
    assert f.gradient(box) == [kantor.Interval(1, 4)]
    assert f.slope(box, [0]) == [kantor.Interval(1.75, 4)]
    assert (f.lipschitz(box), f.lipschitz(box, "gradient")) == ([28], [4])
    assert kantor.compile("x^4 - 4*x^2", backend=backend).hessian([(-0.5, 0.5)]) == [[kantor.Interval(-8, -5)]]


def test_ranges(backend):
    assert tuple(kantor.compile(CUBIC, backend=backend).range([(0, 2)])) == pytest.approx((2, 6), abs=1e-6)
    found = kantor.compile("x^3 - 5*x^2 + 2*x + 1", backend=backend).range([(0, 5)])
    assert tuple(found) == pytest.approx((-11.0606725872, 11), abs=1e-6)


def test_skoriks_parabolas(backend):
    found = kantor.compile("sin(3*x) + cos(x)", backend=backend).enclose([(-2, 2)], "quadratic")
    # f'' lies in [-10, 9 - cos 2], and the parabolas through f(0) = 1 with slope 3 peak at the ends.
    assert tuple(found) == pytest.approx((-25, 7 + 2 * (9 - math.cos(2))))


def test_kinks_have_generalised_gradients_and_unbounded_curvature(backend):
    f = kantor.compile("max(x, -x) + 1", backend=backend)
    assert f.gradient([(-2, 2)]) == f.gradient([(0, 0)]) == [kantor.Interval(-1, 1)]
    assert f.hessian([(-2, 2)])[0][0].hi == math.inf
    assert f.hessian([(1, 2)]) == [[kantor.Interval(0, 0)]]


@pytest.mark.parametrize("text", ["exp(x)", "log(x)", "sqrt(x)", "x^1.5", "1/x", "x^-3", "cosh(x)", "atan(x)", "2^x"])
def test_convex_and_concave_functions_have_sharp_slopes(backend, text):
    f = kantor.compile(text, backend=backend)
    secants = sorted((f([end]) - f([2])) / (end - 2) for end in (1, 4))
    assert tuple(f.slope([(1, 4)], [2])[0]) == pytest.approx(secants, rel=1e-12)


def test_slopes_are_half_as_wide_as_derivatives_on_small_boxes(backend):
    f, box = kantor.compile("sin(x) + exp(x^2)", backend=backend), [(1.999, 2.001)]
    assert f.slope(box, [2])[0].width / f.gradient(box)[0].width == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("text", ["sqrt(x)", "x^0.5", "sign(x)", "1/x", "floor(x)", "asin(x)", "log(x)"])
@pytest.mark.parametrize("method", ["tree", "gradient"])
def test_what_is_not_lipschitz_has_an_infinite_constant(backend, text, method):
    assert kantor.compile(f"{text} + 2*y", backend=backend).lipschitz([(0, 1), (0, 1)], method) == [math.inf, 2]
