"""Levenberg and Marquardt's descent from several starts at once, with the linear variables solved for at each step."""

import numpy as np

from kantor.runtime.batches import Array
from kantor.runtime.model.fit import Fit
from kantor.runtime.solvers.bounding.incumbent import Incumbent

from .steps import amplitudes, best_step, projected, variables

_ROUNDS, _ROUNDS_FOR_ALL, _LEAST_GAIN = 60, 4, 1e-11


def descend(fit: Fit, best: Incumbent, starts: Array, damping: float) -> None:
    """Offer the lowest point that it reaches."""
    region = best.region
    is_damped = ~np.isin(np.arange(len(starts)), fit.linear)[:, None]

    def settled(points: Array) -> tuple[Array, Array, Array, Array]:
        """The points with their best amplitudes, the room around them, and their normal matrices."""
        lo, hi = points.copy(), points.copy()
        lo[fit.linear], hi[fit.linear] = region.lo[fit.linear], region.hi[fit.linear]
        (lo, hi), _ = amplitudes(fit, lo, hi)
        points = projected(fit, points, points, points, (lo, hi))
        lo, hi = np.where(is_damped, region.lo, lo), np.where(is_damped, region.hi, hi)
        return points, lo - points, hi - points, fit.normal(points, points, points, False).T

    def values(state: tuple[Array, ...]) -> Array:
        lower, upper = best.objective.value(*[variables(fit, state[0])] * 2)
        return np.fmin(upper, np.inf)

    state = settled(starts)
    value, dampings = values(state), np.full(starts.shape[1], damping)
    for turn in range(_ROUNDS if is_damped.any() else 0):
        points, below, above, normal = state
        step = best_step(normal.T, below, above, dampings * is_damped)
        extended = np.vstack([step, np.ones(len(value))])
        promised = normal[-1, -1] - np.einsum("in,ijn,jn->n", extended, normal, extended)
        lowest = value.argmin()
        if not promised[lowest] > _LEAST_GAIN * normal[-1, -1, lowest] and (turn >= _ROUNDS_FOR_ALL or len(value) == 1):
            break
        trial = settled(
            np.clip(points + step, np.where(is_damped, region.lo, -np.inf), np.where(is_damped, region.hi, np.inf))
        )
        is_better = (tried := values(trial)) < value
        state = tuple(np.where(is_better, new, old) for new, old in zip(trial, state, strict=True))
        value, dampings = np.minimum(value, tried), np.where(is_better, dampings / 8, np.maximum(8 * dampings, 1e-9))
        if turn >= _ROUNDS_FOR_ALL:
            kept = np.argsort(value)[: (len(value) + 1) // 2]
            state, value, dampings = tuple(each[..., kept] for each in state), value[kept], dampings[kept]
    best.offer(variables(fit, state[0][:, [value.argmin()]]))
