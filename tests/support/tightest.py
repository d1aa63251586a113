"""The tightest interval for each rule, from MPFR at the points where a range can end.

Intervals are pairs of floats, and the empty one is NaN at both ends.
"""

import functools
import itertools
import math

import gmpy2
from gmpy2 import mpfr

from support.machines import EMPTY

INF = math.inf
ENTIRE = (-INF, INF)

_DOWN, _UP = gmpy2.ieee(64), gmpy2.ieee(64)
_DOWN.round, _UP.round = gmpy2.RoundDown, gmpy2.RoundUp
_FINE = gmpy2.context(precision=200)


def is_empty(a):
    return math.isnan(a[0])


def hull(*intervals):
    present = [a for a in intervals if not is_empty(a)]
    return (min(a[0] for a in present), max(a[1] for a in present)) if present else EMPTY


def meet(a, b):
    lo, hi = max(a[0], b[0]), min(a[1], b[1])
    return EMPTY if is_empty(a) or is_empty(b) or lo > hi else (lo, hi)


def at(function, *point):
    """The doubles around the value of one of MPFR's functions; empty if it has none."""
    return tuple(float(getattr(context, function)(*map(mpfr, point))) for context in (_DOWN, _UP))


def _corners(function, *sides):
    return hull(*(at(function, *point) for point in itertools.product(*sides)))


def _below_zero(a):
    """The ends of the negative part. The sign of a zero says from where MPFR takes a limit."""
    return [a[0], a[1] if a[1] < 0 else -0.0] if a[0] < 0 else []


def _above_zero(a):
    return [a[0] if a[0] > 0 else 0.0, a[1]] if a[1] > 0 else []


def _nonzero(a):
    return _below_zero(a) + _above_zero(a)


def _turning_points(a):
    return _nonzero(a) + ([0.0] if a[0] <= 0 <= a[1] else [])


def _monotone(function, domain=ENTIRE):
    """Of a function that is monotone on each side of 0."""
    return lambda a: _corners(function, _turning_points(meet(a, domain)))


def _logarithm(function):
    return lambda a: _corners(function, _above_zero(a))


def _power(a, n):
    return _corners("pow", _turning_points(a) if n > 0 else _nonzero(a), [n])


def _pow(a, b):
    at_zero = (0.0, 0.0) if a[0] <= 0 <= a[1] and b[1] > 0 else EMPTY
    return hull(at_zero, _corners("pow", _above_zero(a), _turning_points(b)))


def _atan2(y, x):
    points = itertools.product(_turning_points(y), _turning_points(x))
    return hull(*(at("atan2", *point) for point in points if any(point)))


def _right_angles(a):
    """The k for which k pi/2 lies in a bounded interval; four of them at most."""
    first, last = (_FINE.div(mpfr(2 * end), _FINE.const_pi()) for end in a)
    return range(int(_FINE.rint_ceil(first)), int(_FINE.rint_floor(last)) + 1)[:4]


def is_vast_angle(a):
    return max(-a[0], a[1]) > 2.0**40


def _wave(function, values):
    def tightest(a):
        if is_empty(a) or is_vast_angle(a):
            return a if is_empty(a) else (-1.0, 1.0)
        return hull(_corners(function, a), *((values[k % 4],) * 2 for k in _right_angles(a)))

    return tightest


def _tan(a):
    has_pole = not is_empty(a) and (is_vast_angle(a) or any(k % 2 for k in _right_angles(a)))
    return ENTIRE if has_pole else _corners("tan", a)


def _cot(a):
    if is_empty(a) or a == (0, 0):
        return EMPTY
    has_pole = is_vast_angle(a) or a[0] < 0 < a[1] or any(k and k % 2 == 0 for k in _right_angles(a))
    return ENTIRE if has_pole else _corners("cot", _nonzero(a))


def _on_open(function, lo, hi):
    """Of a rising function that is infinite at the edges of its domain."""
    return lambda a: _corners(function, meet(a, (lo, hi))) if a[0] < hi and a[1] > lo else EMPTY


def _rounded(fine):
    return float(_DOWN.plus(fine)), float(_UP.plus(fine))


@functools.cache
def sinc_turning_point(k):
    x = pole = _FINE.mul(k + 0.5, _FINE.const_pi())
    for _ in range(14 if k < 99 else 4):
        x = _FINE.sub(pole, _FINE.atan(_FINE.div(1, x)))
    return x


def _sinc(a):
    def value(x):
        if x < 2.0**-60:
            return (math.nextafter(1, 0) if x else 1.0, 1.0)
        return _rounded(_FINE.div(_FINE.sin(x), x))

    if is_empty(a):
        return a
    lo, hi = TIGHTEST["abs"](a)
    if is_vast_angle((lo, lo)):
        return -at("div", 1, lo)[1], at("div", 1, lo)[1]
    hi, first = INF if is_vast_angle(a) else hi, max(1, int(lo / math.pi) - 1)
    points = [lo, hi, *map(sinc_turning_point, range(first, first + 5))] if lo < hi else [lo]
    return hull(*(value(x) for x in points if lo <= x <= hi and x < INF))


@functools.cache
def gamma_turning_point(pole):
    """The first above this pole."""
    if not pole:
        return mpfr("1.4616321449683623412626595423257", 200)
    # By the reflection formula. Each step gains a digit or more.
    x, pi = mpfr(pole + 0.5), _FINE.const_pi()
    for _ in range(14 if pole > -99 else 4):
        x = _FINE.add(pole, _FINE.div(_FINE.atan2(pi, _FINE.digamma(_FINE.sub(1, x))), pi))
    return x


def _lgamma_at(x):
    return tuple(float(context.lgamma(mpfr(x, 200))[0]) for context in (_DOWN, _UP))


def _gamma_points(a):
    """The ends that are no poles, and the turning points where the size may be least."""
    first = min(0, math.floor(max(a[0], -(2.0**52))))
    turns = [gamma_turning_point(pole) for pole in {first, min(0, first + 1), 0}] if a[0] < a[1] else []
    return [
        x for x in (*a, *turns) if a[0] <= x <= a[1] and (x > 0 or (x > -INF and not gmpy2.is_integer(mpfr(x, 200))))
    ]


def _is_pole(x):
    return x <= 0 and (x == -INF or x.is_integer())


def _is_around_a_pole(a):
    return a[0] < 0 and (a[0] < -(2.0**52) or a[1] > math.floor(a[0]) + 1)


@functools.cache
def _lgamma(a):
    if is_empty(a) or (a[0] == a[1] and _is_pole(a[0])):
        return EMPTY
    lo, hi = hull(*map(_lgamma_at, _gamma_points(a)))
    if a[0] < -(2.0**52):
        # Beside a pole this far out, the least value is ln(1/|x|!) to many digits.
        lo = -_lgamma_at(-a[0])[0]
    return lo, INF if _is_around_a_pole(a) or any(map(_is_pole, a)) else hi


def _gamma(a):
    if is_empty(_lgamma(a)) or _is_around_a_pole(a):
        return EMPTY if is_empty(_lgamma(a)) else ENTIRE
    lo, hi = hull(*(tuple(float(way.gamma(mpfr(x, 200))) for way in (_DOWN, _UP)) for x in _gamma_points(a)))
    return (lo, hi) if not any(map(_is_pole, a)) else (lo, INF) if hi > 0 else (-INF, hi)


def _xlogx(a):
    def value(x):
        return _rounded(_FINE.mul(x, _FINE.log(x)) if x else mpfr(0))

    lowest = _FINE.exp(-1)
    return hull(*(value(mpfr(x)) for x in _above_zero(a)), value(lowest) if a[0] < lowest < a[1] else EMPTY)


def _div(a, b):
    return _corners("div", _turning_points(a), _nonzero(b))


def _mul(a, b):
    return _corners("mul", _turning_points(a), _turning_points(b))


def _mul_rev(factor, result, a):
    if factor[0] <= 0 <= factor[1] and result[0] <= 0 <= result[1]:
        return a
    sides = (_below_zero(factor), _above_zero(factor))
    return hull(*(meet(a, _corners("div", _turning_points(result), side)) for side in sides))


def _abs_rev(result, a):
    lo, hi = meet(result, (0.0, INF))
    return hull(meet(a, (lo, hi)), meet(a, (-hi, -lo)))


def _branch(switch, below, above):
    sides = [side for side, reached in ((below, switch[0] <= 0), (above, switch[1] >= 0)) if reached]
    return ENTIRE if any(map(is_empty, sides)) else hull(*sides)


def _exact(function):
    """Of a function that rounds nothing and is monotone on each side of 0."""
    return lambda *sides: hull(*((function(*x),) * 2 for x in itertools.product(*map(_turning_points, sides))))


def _integer(rounding):
    return _exact(lambda x: x if math.isinf(x) else float(rounding(x)))


def _condition(holds):
    return lambda a: (0.0, 0.0) if is_empty(a) or not holds(*a) else (1.0, 1.0)


def _unless_empty(tightest):
    return lambda a: a if is_empty(a) else tightest(*a)


TIGHTEST = {
    "neg": _exact(lambda x: -x),
    "abs": _exact(abs),
    "min": _exact(min),
    "max": _exact(max),
    "sign": _exact(lambda x: float((x > 0) - (x < 0))),
    "floor": _integer(math.floor),
    "ceil": _integer(math.ceil),
    "add": lambda a, b: _corners("add", a, b),
    "sub": lambda a, b: _corners("sub", a, b),
    "mul": _mul,
    "scale": _mul,
    "div": _div,
    "sqr": lambda a: _power(a, 2),
    "sqrt": _monotone("sqrt", (0.0, INF)),
    "meet": meet,
    "hull": hull,
    "abs_rev": _abs_rev,
    "mul_rev": _mul_rev,
    "is_positive": _condition(lambda lo, hi: lo > 0),
    "is_nonnegative": _condition(lambda lo, hi: lo >= 0),
    "is_nonzero": _condition(lambda lo, hi: not lo <= 0 <= hi),
    "is_bounded": _condition(lambda lo, hi: math.isfinite(lo) and math.isfinite(hi)),
    "both": lambda p, q: (float(bool(p[0] and q[0])),) * 2,
    "either": lambda p, q: (float(bool(p[0] or q[0])),) * 2,
    "when": lambda p, a, b: a if p[0] and not is_empty(a) else b,
    "branch": _branch,
    "piece": lambda switch, below, otherwise: hull(*[below] * (switch[0] < 0), *[otherwise] * (switch[1] >= 0)),
    "impulse": _unless_empty(lambda lo, hi: (0.0, INF if lo <= 0 <= hi else 0.0)),
    "at_least": _unless_empty(lambda lo, hi: (lo, INF)),
    "lower_end": _unless_empty(lambda lo, hi: (lo, hi if math.isinf(lo) else lo)),
    "upper_end": _unless_empty(lambda lo, hi: (lo if math.isinf(hi) else hi, hi)),
}
"""The rules that must give the tightest interval."""

NEARLY_TIGHTEST = {
    **{name: _monotone(name) for name in ("exp", "sinh", "cosh", "tanh", "atan", "expm1", "asinh", "cbrt", "erf")},
    **{name: _monotone(name, (-1.0, 1.0)) for name in ("asin", "acos")},
    **{name: _logarithm(name) for name in ("log", "log2", "log10")},
    "cube": lambda a: _power(a, 3),
    "fourth": lambda a: _power(a, 4),
    "fifth": lambda a: _power(a, 5),
    "pown": lambda a, n: _power(a, n[0]),
    "pow": _pow,
    "xlogx": _xlogx,
    "sin": _wave("sin", (0.0, 1.0, 0.0, -1.0)),
    "cos": _wave("cos", (1.0, 0.0, -1.0, 0.0)),
    "tan": _tan,
    "atan2": _atan2,
    "cot": _cot,
    "sinc": _sinc,
    "log1p": _on_open("log1p", -1.0, INF),
    "acosh": _monotone("acosh", (1.0, INF)),
    "atanh": _on_open("atanh", -1.0, 1.0),
    "hypot": lambda a, b: _corners("hypot", _turning_points(a), _turning_points(b)),
}
"""The rules that may exceed it by 8 ulps. For vast angles the entry is the function's whole range."""

LOOSER = {"erfc": _monotone("erfc"), "gamma": _gamma, "lgamma": _lgamma}
"""The rules with bounds of their own."""
