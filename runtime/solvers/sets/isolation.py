"""From the small boxes that a search leaves to roots, each proven to exist and to be the only one in its box."""

from typing import NamedTuple

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array, Bounds
from kantor.runtime.doubles import EPSILON, two_to
from kantor.runtime.model.constraints import Constraints
from kantor.runtime.model.model import Model
from kantor.runtime.solvers.bounding.existence import distance_from_identity
from kantor.runtime.solvers.bounding.points import shortened
from kantor.runtime.solvers.contractors.equations import about_inverse
from kantor.runtime.solvers.search.merging import groups, hulls

_INFLATIONS, _MERGINGS, _NUMBERS_AT_ONCE = 8, 4, 2**20
_TINY = two_to(-500)


class Isolated(NamedTuple):
    roots: Bounds
    on_an_edge: Bounds
    """Each holds one solution of the equations, which may lie outside the box or break an inequality."""
    unproven: Bounds


def isolated(model: Model, lo: Array, hi: Array) -> Isolated:
    """Every feasible point of these boxes lies in one that is returned."""
    constraints = model.relations
    is_proven = np.zeros(lo.shape[1], dtype=bool)
    for turn in range(_MERGINGS if lo.shape[1] else 0):
        labels = groups(lo, hi)
        if turn and labels.max() + 1 == len(labels):
            break
        # Two boxes that meet may hold the same root, so their hull needs a proof of its own.
        lo, hi = hulls(lo, hi, labels)
        is_proven = np.zeros(lo.shape[1], dtype=bool)
        if turn + 1 < _MERGINGS and constraints.is_equality.sum() == len(lo):
            for part in np.array_split(np.arange(lo.shape[1]), 1 + lo.size * len(lo) // _NUMBERS_AT_ONCE):
                is_proven[part], lo[:, part], hi[:, part] = around_only_root(constraints, lo[:, part], hi[:, part])
    unproven = lo[:, ~is_proven], hi[:, ~is_proven]
    lo, hi = _at_exact_points(model, lo[:, is_proven], hi[:, is_proven])
    lower, upper = (ends[~constraints.is_equality] for ends in constraints.values(lo, hi))
    region = model.region
    is_inside = ((lo >= region.inner_lo) & (hi <= region.inner_hi)).all(axis=0) & (upper <= 0).all(axis=0)
    # The one solution in such a box is not feasible.
    is_outside = ((hi < region.lo) | (lo > region.hi)).any(axis=0) | (lower > 0).any(axis=0)
    in_doubt = ~is_inside & ~is_outside
    return Isolated((lo[:, is_inside], hi[:, is_inside]), (lo[:, in_doubt], hi[:, in_doubt]), unproven)


def around_only_root(constraints: Constraints, lo: Array, hi: Array) -> tuple[Array, Array, Array]:
    """Which boxes are proven to lie in one with exactly one root; those give way to a close box around it."""
    rows, center, lo, hi = constraints.is_equality, outward.middle(lo, hi), lo.copy(), hi.copy()

    def slopes(lo: Array, hi: Array) -> outward.Ball:
        return outward.ball(*(ends[rows].transpose(2, 0, 1) for ends in constraints.jacobian(lo, hi)))

    inverse = about_inverse(np.nan_to_num(slopes(center, center).center))
    values = outward.ball(*(ends[rows].T[:, :, None] for ends in constraints.values(center, center)))
    step_lo, step_hi = (ends[:, :, 0].T for ends in outward.matrix_product(inverse, values).ends)
    least, step = outward.reach(lo, hi, center), outward.magnitude(step_lo, step_hi)
    is_proven, needed = np.zeros(lo.shape[1], dtype=bool), step
    for _ in range(_INFLATIONS):
        radius = np.maximum(least, 2 * needed + 4 * EPSILON * np.abs(center) + _TINY)
        if not len(open_ := np.flatnonzero(~is_proven & (np.abs(center) + radius < 1e300).all(axis=0))):
            break
        wide = outward.down(center - radius)[:, open_], outward.up(center + radius)[:, open_]
        defect, spread = distance_from_identity(inverse[open_], slopes(*wide)), np.full_like(radius, np.inf)
        spread[:, open_] = outward.enlarged((defect @ radius.T[open_, :, None])[:, :, 0].T, 2 * len(lo))
        # Krawczyk: x - inverse g(x) maps the box of this radius into its interior, and is a contraction there.
        holds = np.asarray(((needed := outward.up(step + spread)) < radius).all(axis=0))
        lo[:, holds] = outward.down(center - outward.up(step_hi + spread))[:, holds]
        hi[:, holds] = outward.up(center - outward.down(step_lo - spread))[:, holds]
        # There is no second root only as far as the proof reaches.
        lo[:, holds] = np.maximum(lo[:, holds], wide[0][:, holds[open_]])
        hi[:, holds] = np.minimum(hi[:, holds], wide[1][:, holds[open_]])
        is_proven |= holds
    return is_proven, lo, hi


def _at_exact_points(model: Model, lo: Array, hi: Array) -> Bounds:
    """A root on an edge can be proven feasible only if it is a double, which is then likely to be a round one."""
    point = np.clip(shortened(outward.middle(lo, hi), 24), lo, hi)
    for mark in (0.0, model.region.inner_lo, model.region.inner_hi):
        point = np.where((lo <= mark) & (mark <= hi), mark, point)
    lower, upper = (ends[model.relations.is_equality] for ends in model.relations.values(point, point))
    # The box holds only one root.
    is_root = ((lower == 0) & (upper == 0)).all(axis=0)
    return np.where(is_root, point, lo), np.where(is_root, point, hi)
