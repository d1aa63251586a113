"""Contractors for constraints. They work in the lifted space, where the objective's value is one more side."""

import os
from dataclasses import dataclass

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array, Bounds
from kantor.runtime.model.model import Fact
from kantor.runtime.solvers.linear.ranges import narrowed
from kantor.runtime.solvers.search.boxes import Boxes
from kantor.runtime.solvers.search.context import Context
from kantor.runtime.solvers.search.contractor import Contractor, Keeps

E = lambda k, d: float(os.environ.get(k, d))
_MOST_SWEEPS, _MOST_ROUNDS = 8, int(E("R", 3))
_SHRUNK = 0.9


def _lifted(boxes: Boxes, context: Context) -> Bounds:
    lo, hi = np.full((2, context.lifted.size, len(boxes)), [[[-np.inf]], [[np.inf]]])
    lo[: len(boxes.lo)], hi[: len(boxes.lo)] = boxes.lo, boxes.hi
    # No minimiser is higher than the best point.
    lo[-1], hi[-1] = np.minimum(boxes.lower, context.best.value), context.best.value
    return lo, hi


def _propagate(lo: Array, hi: Array, columns: Array, context: Context) -> Array:
    """These boxes in place, each for as long as it shrinks. Returns those that are not empty."""
    integers, size, going = list(context.model.integers), len(context.region), columns
    for _ in range(_MOST_SWEEPS):
        if not len(going := going[~np.isnan(lo[0, going])]):
            break
        before = hi[:size, going] - lo[:size, going]
        below, above = context.lifted.propagated(lo[:, going], hi[:, going])
        if integers:
            is_empty = np.isnan(below[0])
            below[integers], above[integers] = np.ceil(below[integers]), np.floor(above[integers])
            below[0, is_empty | (below > above).any(axis=0)] = np.nan
        lo[:, going], hi[:, going] = below, above
        going = going[(above[:size] - below[:size] < _SHRUNK * before).any(axis=0)]
    return np.asarray(columns[~np.isnan(lo[0, columns])])


@dataclass(frozen=True)
class Relaxation(Contractor):
    """Propagation and linear programmes in turn, for as long as a box shrinks. It sets the smear and the cut."""

    name, keeps, needs = "relaxation", Keeps.MINIMIZERS, (Fact.OBJECTIVE,)

    def __call__(self, boxes: Boxes, context: Context) -> Boxes:
        lifted, size = context.lifted, len(boxes.lo)
        context.course.bounded += len(boxes)
        lo, hi = _lifted(boxes, context)
        going = _propagate(lo, hi, np.arange(len(boxes)), context)
        points, weights, best = (
            outward.middle(lo, hi),
            np.zeros((len(lifted.column_of_row), len(boxes))),
            _best(context),
        )
        for _ in range(_MOST_ROUNDS):
            if not len(going):
                break
            box = lo[:, going], hi[:, going]
            rows = lifted.rows(*box, (_within(best, *box), _within(points[:, going], *box)))
            lo[:, going], hi[:, going], points[:, going], weights[:, going], pivots = narrowed(
                lifted.pattern, rows, box, lifted.arguments if E("O", 1) else lifted.arguments[:0], lifted.is_native
            )
            context.remarks["pivots"] = context.remarks.get("pivots", 0) + pivots
            context.remarks["lps"] = context.remarks.get("lps", 0) + len(going)
            ratios = np.fmin((hi[:, going] - lo[:, going]) / (box[1] - box[0]), 1.0)
            ratios[np.isinf(box[1] - box[0]) & np.isfinite(hi[:, going] - lo[:, going])] = 0.0
            has_shrunk = (ratios[lifted.arguments].sum(axis=0) < E("S", 0.85) * len(lifted.arguments)) | (
                ratios[-1] < 0.6
            )
            going = np.intersect1d(_propagate(lo, hi, going, context), going[has_shrunk])

        is_left = ~np.isnan(lo[0])
        boxes.lo[:], boxes.hi[:], boxes.lower[:], boxes.upper[:] = lo[:size], hi[:size], lo[-1], hi[-1]
        if len(boxes := self.kept(boxes, is_left, context)):
            lo, hi = lo[:, is_left], hi[:, is_left]
            points = np.where(np.isfinite(points[:, is_left]), points[:, is_left], outward.middle(lo, hi))
            _rate(boxes, lo, hi, points, weights[:, is_left], context)
            points = np.clip(points[:size], boxes.lo, boxes.hi)
            context.best.offer(points)
            context.remarks["relaxed"] = points[:, boxes.lower.argmin()]
        return boxes


def _within(points: Array, lo: Array, hi: Array) -> Array:
    return np.where(np.isfinite(points), np.clip(points, lo, hi), outward.middle(lo, hi))


def _best(context: Context) -> Array:
    """About the best point, lifted; NaN if there is none."""
    lo, hi = np.full((2, context.lifted.size, 1), [[[-np.inf]], [[np.inf]]])
    if (witness := context.best.witness) is None:
        return np.full_like(lo, np.nan)
    lo[: len(context.region)], hi[: len(context.region)] = witness
    return outward.middle(*context.lifted.propagated(lo, hi))


def _rate(boxes: Boxes, lo: Array, hi: Array, points: Array, weights: Array, context: Context) -> None:
    """A side is worth dividing by how much the bound suffers from the parts in which it occurs."""
    lifted, size, region = context.lifted, len(boxes.lo), context.region
    prices = np.zeros_like(points)
    np.add.at(prices, lifted.column_of_row, np.abs(weights))
    defects = lifted.defects(points) * lifted.under.any(axis=0)[:, None]

    def shares(amounts: Array) -> Array:
        amounts = np.nan_to_num(amounts, nan=0.0, posinf=1e300)
        return np.asarray(amounts / (amounts.max(axis=0) + 1e-300))

    width = boxes.hi - boxes.lo
    if "root" not in context.remarks:
        context.remarks["root"] = width[:, :1].copy()
    root = context.remarks["root"] if E("W", 0) == 0 else region.hi - region.lo
    relative = np.fmin(width / np.minimum(root, E("K", 1) * (1 + outward.magnitude(boxes.lo, boxes.hi))), 2.0) * (
        width > 0
    )
    blame = shares(prices * defects) + E("V", 0.1) * shares(defects / (hi - lo)) + 1e-3
    part = relative ** E("P", 1)
    blame /= lifted.under.T @ part + 1e-300
    boxes.smear[:] = (
        shares(part * (lifted.under @ (blame * lifted.under.any(axis=0)[:, None])))
        + E("F", 0.1) * shares(relative * lifted.under.any(axis=1)[:, None])
        + 1e-6 * relative
    )
    x = np.clip(points[:size], boxes.lo, boxes.hi)
    cuts = np.clip(np.nan_to_num((x - boxes.lo) / width, nan=0.5), 0.5 - E("C", 0.2), 0.5 + E("C", 0.2))
    if integers := list(context.model.integers):
        distance = np.abs(x[integers] - np.rint(x[integers]))
        boxes.smear[integers] += E("I", 1) * (1 + distance) * (distance > 1e-6)
        cuts[integers] = (np.minimum(np.floor(x[integers]), boxes.hi[integers] - 1) + 0.5 - boxes.lo[integers]) / width[
            integers
        ]
        cuts[integers] = np.where((distance > 1e-6) & (cuts[integers] > 0), cuts[integers], 0.4921)
    boxes.cut[:] = cuts[boxes.smear.argmax(axis=0), np.arange(len(boxes))]
