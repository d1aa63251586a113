"""Bounding a sum of squares by duality, over all values of its linear variables at once.

For any vector u, |r| >= u . r / |u|. With u the residual of the linearised fit on the box, that is sharp, and in
u . r the linear variables and most of the curvature cancel.
"""

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array, Bounds
from kantor.runtime.model.fit import Dual, Fit
from kantor.runtime.model.model import Fact
from kantor.runtime.outward import down, enlarged, up
from kantor.runtime.solvers.contractors.ellipsoids import stretches
from kantor.runtime.solvers.contractors.value import ValueTest
from kantor.runtime.solvers.search.boxes import Boxes
from kantor.runtime.solvers.search.context import Context

from .descent import descend
from .steps import amplitudes, best_step, projected, variables

_OFFERED = 4


class Duality(ValueTest):
    """The value test on that bound. It narrows the linear variables, and leaves a smear only on the others."""

    needs = (Fact.FIT, Fact.PLAIN_BOX)

    def __call__(self, boxes: Boxes, context: Context) -> Boxes:
        fit, best, lo, hi = context.fit, context.best, boxes.lo, boxes.hi
        limits, scales = amplitudes(fit, lo, hi)
        point = projected(fit, lo, hi, outward.middle(lo, hi), limits)
        step = best_step(fit.normal(lo, hi, point, False), limits[0] - point, limits[1] - point)
        dual = fit.dual(lo, hi, point, step)
        context.course.bounded += len(boxes)
        _try_lowest(fit, point + step, dual, context)

        own = point[fit.linear]
        shifts = down(limits[0][fit.linear] - own), up(limits[1][fit.linear] - own)
        allowed, reach = up(best.value - fit.constant[0]), _Reach(dual)
        # At a point as low as the best, r lies this near to 0; and then, as |r - u|^2 = |r|^2 - 2 u.r + u.u, to u.
        shifts = reach.narrowed(shifts, allowed, dual.residual)
        shifts = reach.narrowed(shifts, up(up(allowed + dual.size[1]) - 2 * _product(dual, shifts)[0]), dual.miss)
        least, most = _product(dual, shifts)
        square = down(np.maximum(least, 0.0) * down(np.maximum(least, 0.0) / dual.size[1]))
        boxes.record(down(np.maximum(square, 0.0) + fit.constant[0]), _highest(dual, shifts, most) + fit.constant[1])

        lo[fit.linear], hi[fit.linear] = _unscaled((lo[fit.linear], hi[fit.linear]), own, shifts, scales)
        _set_smear(boxes, fit, dual)
        return super().__call__(self.kept(boxes, (lo <= hi).all(axis=0), context), context)


def _product(dual: Dual, shifts: Bounds) -> Bounds:
    """Encloses u . r, where the amplitudes differ from the point's by these shifts."""
    lower, upper = outward.product(dual.of_basis, shifts)
    return outward.total_down(np.vstack([dual.product[0], lower])), -outward.total_down(
        -np.vstack([dual.product[1], upper])
    )


def _root(square: Array) -> Array:
    return up(np.sqrt(np.maximum(square, 0.0)))


class _Reach:
    """How far the amplitudes can shift while r stays near a vector v.

    r = r(z, t) + basis(c) s + (basis(t) - basis(c)) s for the shifts s. So the length L of basis(c) s is at most
    |r - v| + |r(z, t) - v| + sum of drift[k] |s[k]|, and each |s[k]| is at most stretch[k] L.
    """

    def __init__(self, dual: Dual) -> None:
        self.stretch, self.drift = _root(stretches(outward.ball(*dual.gram))).T, _root(dual.drift)

    def narrowed(self, shifts: Bounds, allowed: Array, at_point: Array) -> Bounds:
        """`allowed` and `at_point` are at least |r - v|^2 and |r(z, t) - v|^2."""
        roundings, known = 2 * len(self.drift), up(_root(allowed) + _root(at_point))
        direct = up(known + enlarged((self.drift * outward.magnitude(*shifts)).sum(axis=0), roundings))
        slack = down(1.0 - enlarged((self.drift * self.stretch).sum(axis=0), roundings))
        radius = up(self.stretch * np.minimum(direct, np.where(slack > 0, up(known / slack), np.inf)))
        return np.maximum(shifts[0], -radius), np.minimum(shifts[1], radius)


def _highest(dual: Dual, shifts: Bounds, most: Array) -> Array:
    """At least |r|^2, which is 2 u.r - u.u + |r - u|^2."""
    lengths = _root(dual.gram[1].diagonal(axis1=1, axis2=2).T) + _root(dual.drift)
    apart = enlarged(_root(dual.miss) + (lengths * outward.magnitude(*shifts)).sum(axis=0), 3 * len(lengths) + 1)
    return np.where(dual.is_whole, up(up(2 * most - dual.size[0]) + up(apart * apart)), np.inf)


def _unscaled(sides: Bounds, point: Array, shifts: Bounds, scales: Bounds) -> Bounds:
    """What is left of the linear variables, whose amplitudes have these shifts. A scale's enclosure may reach 0."""
    lo, hi = down(point + shifts[0]), up(point + shifts[1])
    lower, upper = (
        down(lo / np.where(lo < 0, abs(scales[0]), scales[1])),
        up(hi / np.where(hi > 0, abs(scales[0]), scales[1])),
    )
    return np.maximum(sides[0], lower), np.minimum(sides[1], np.where(lo <= hi, upper, -np.inf))


def _set_smear(boxes: Boxes, fit: Fit, dual: Dual) -> None:
    width = boxes.hi - boxes.lo
    width[fit.linear] = 0.0
    smear = np.where(width > 0, dual.bending * width, 0.0)
    is_telling = np.isfinite(smear).all(axis=0) & smear.any(axis=0) & dual.is_whole
    relative = np.fmin(width / outward.magnitude(boxes.lo, boxes.hi), 4.0) * (width > 0)
    boxes.smear[:] = np.where(is_telling, smear, relative)


def _try_lowest(fit: Fit, points: Array, dual: Dual, context: Context) -> None:
    best, promise = context.best, np.where(dual.is_whole, dual.size[1] + fit.constant[1], np.inf)
    if promise.min() < best.value:
        lowest, before = np.argsort(promise)[:_OFFERED], best.value
        best.offer(variables(fit, np.nan_to_num(points[:, lowest])))
        if best.value < before - 1e-9 * abs(best.value):
            descend(fit, best, best.x[:, None], damping=1e-9)
