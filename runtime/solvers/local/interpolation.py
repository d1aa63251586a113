"""Methods that shrink a bracket towards the minimum of an interpolating polynomial."""

import math

from kantor.runtime.errors import Stopped, Unfit
from kantor.runtime.solvers.outcome import Outcome
from kantor.runtime.solvers.task import Task
from kantor.runtime.solvers.uncertified import Steps, follow, goal_of

from .elimination import GOLDEN
from .line import Line, between
from .stationary import kind_of, usable_end

_PATIENCE = 5
"""Interpolation may creep up from one side. If so many steps have not halved the bracket, a plain cut does."""


def parabola(task: Task) -> Outcome:
    line = Line(task, "parabola")
    return follow(line, _parabola(line, line.start(line.middle)))


def _parabola(line: Line, m: float) -> Steps:
    a, b = line.a, line.b
    fa, fm, fb = line.value(a), line.value(m), line.value(b)
    if fm > min(fa, fb):
        raise _no_bracket(line, "parabola", f"the value at {m:.9g} must be no worse than at both ends; give such an x0")
    widths: list[float] = []
    while b - a > 2 * (tolerance := line.tolerance(m)):
        left, right = (m - a) * (fb - fm), (b - m) * (fa - fm)
        x = m + 0.5 * ((b - m) * right - (m - a) * left) / (left + right) if left + right else math.nan
        far = b if b - m >= m - a else a
        if _creeps(widths, b - a) or not a < x < b:
            x = between(m, far, GOLDEN)
        elif abs(x - m) < max(tolerance / 2, 1e-6 * abs(far - m)):
            # The vertex may fall on m by chance, and so near a point would say nothing new.
            x = m + math.copysign(max(tolerance / 2, 0.01 * abs(far - m)), far - m)
        value = line.value(x)
        triple = sorted([(a, fa), (m, fm), (x, value), (b, fb)])
        (a, fa), (m, fm), (b, fb) = triple[:3] if (value < fm) == (x < m) else triple[1:]
        yield line.row(a, b, x, value)
    return line.bracketed()


def cubic(task: Task) -> Outcome:
    line = Line(task, "cubic")
    return follow(line, _cubic(line))


def _cubic(line: Line) -> Steps:
    (a, ga), (b, gb) = (usable_end(line, *ends, lambda g: abs(g) > 0) for ends in ((line.a, line.b), (line.b, line.a)))
    fa, fb = line.value(a), line.value(b)
    if a < b and line.fun < math.inf and not ga < 0 < gb:
        way = "fall" if line.task.sign > 0 else "rise"
        raise _no_bracket(line, "cubic", f"the function must {way} from both ends into the box; narrow it")
    widths: list[float] = []
    while b - a > (tolerance := line.tolerance(between(a, b, 0.5))):
        z = 3 * (fa - fb) / (b - a) + ga + gb
        w = math.hypot(z, math.sqrt(abs(ga * gb)))
        x = b - (b - a) * (gb + w - z) / (gb - ga + 2 * w)
        if _creeps(widths, b - a) or not a <= x <= b:
            x = between(a, b, 0.5)
        # A step of half the tolerance past the minimum brings the other end in.
        x = min(max(x, a + tolerance / 2), b - tolerance / 2)
        slope = line.derivative(x)
        if slope == 0 and kind_of(line, x, tolerance) > 0:
            yield line.row(x, x, x, line.move_to(x)) | {"derivative": slope}
            break
        if slope == 0:
            # At a maximum or an inflection, only a point beside it shows which end to replace.
            slope = line.derivative(x := between(x, b, 0.01))
        if math.isnan(slope):
            raise Stopped("failed", f"the function has no finite derivative at {x:.9g}; try method 'golden'")
        value = line.move_to(x)
        if slope < 0:
            a, fa, ga = x, value, slope
        else:
            b, fb, gb = x, value, slope
        yield line.row(a, b, x, value) | {"derivative": slope}
    return line.bracketed()


def _creeps(widths: list[float], width: float) -> bool:
    widths.append(width)
    return len(widths) > _PATIENCE and width > widths[-1 - _PATIENCE] / 2


def _no_bracket(line: Line, method: str, rule: str) -> Unfit:
    return Unfit(f"method '{method}' has no bracket for a {goal_of(line.task)}: {rule}, or use method 'golden'")
