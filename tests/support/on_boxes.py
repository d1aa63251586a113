"""Nodes evaluated on boxes, and boxes with huge, tiny and infinite ends."""

import math
from fractions import Fraction

import numpy as np
from flint import ctx

import kantor
from kantor.compiler.emit.backend import EMITTERS
from support.oracle import ball

_ENDS = [-math.inf, -1.7e308, -1e200, -700, -1, -1e-200, -5e-324, 0, 5e-324, 1e-170, 1, 40, 1e155, 1.7e308, math.inf]


def enclosures(f, nodes, boxes):
    """For each box, a mapping from the nodes to their intervals."""
    lo, hi = EMITTERS[f.backend](nodes, f._formula.variables)(*np.array(boxes, dtype=float).T.copy())
    return [dict(zip(nodes, map(kantor.Interval, a, b), strict=True)) for a, b in zip(lo.T, hi.T, strict=True)]


def sampled(case, ordinary, extreme, points=4):
    """Boxes of both kinds, each with some of its points."""
    rng, found = case.rng, [(box, case.points(box, points)) for box in case.boxes(ordinary)]
    for _ in range(extreme):
        spans = [sorted(rng.sample(range(len(_ENDS)), 2)) for _ in case.names]
        finite = [_ENDS[max(first, 1) : min(last + 1, len(_ENDS) - 1)] for first, last in spans]
        inside = [dict(zip(case.names, map(rng.choice, finite), strict=True)) for _ in range(points)]
        found.append(([(_ENDS[first], _ENDS[last]) for first, last in spans], inside))
    return found


def polynomial_at(terms, steps):
    """Ends that hold a sum of interval coefficients times exact monomials; None if a coefficient is empty."""
    if any(coefficient.is_empty for coefficient, _ in terms):
        return None
    lo = hi = 0
    for coefficient, factors in terms:
        if size := math.prod(steps[factor] for factor in factors):
            least, most = sorted(_times(end, size) for end in coefficient)
            lo, hi = _plus(lo, least), _plus(hi, most)
    return lo, hi


def _times(end, size):
    return Fraction(end) * size if math.isfinite(end) else end if size > 0 else -end


def _plus(a, b):
    return a if isinstance(a, float) else b if isinstance(b, float) else a + b


def lies_in(truth, ends):
    """As `oracle.holds`, for ends that are fractions or infinite."""
    if ends is None:
        return False
    with ctx.workprec(512):
        lo, hi = (end if isinstance(end, float) else ball(end) for end in ends)
        return not (truth < lo or truth > hi)
