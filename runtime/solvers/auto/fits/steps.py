"""Linear least squares within bounds, for many boxes at once. Nothing here needs to be right."""

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array, Bounds
from kantor.runtime.doubles import LARGEST
from kantor.runtime.model.fit import Fit

_RIDGE = 1e-14


def amplitudes(fit: Fit, lo: Array, hi: Array) -> tuple[Bounds, Bounds]:
    """The boxes with amplitudes in place of the linear variables, and the scales."""
    scales, lo, hi = fit.scales(lo, hi), lo.copy(), hi.copy()
    own = lo[fit.linear], hi[fit.linear]
    is_plain = (scales[0] == 1) & (scales[1] == 1)
    lo[fit.linear], hi[fit.linear] = np.where(is_plain, own, outward.product(own, scales))
    return (lo, hi), scales


def variables(fit: Fit, points: Array) -> Array:
    """About the points whose amplitudes these have."""
    points = points.copy()
    points[fit.linear] /= fit.scales(points, points)[0]
    return np.asarray(np.nan_to_num(points))


def projected(fit: Fit, lo: Array, hi: Array, point: Array, limits: Bounds) -> Array:
    """The points with their best amplitudes within the limits. The boxes decide which rows count."""
    point, own = point.copy(), (limits[0][fit.linear], limits[1][fit.linear])
    if len(fit.linear):
        point[fit.linear] = 0.0
        point[fit.linear] = best_step(fit.linear_normal(lo, hi, point), *own)
    return point


def linearized_best(fit: Fit, box: Bounds) -> tuple[Array, Array, Array, Array]:
    """Two steps of Gauss and Newton on the residuals made linear in t about the middle of the boxes.

    Returns the middles with the first step's amplitudes, its shift of t, the second step and its normal matrices.
    """
    lo, hi = box
    point = projected(fit, lo, hi, outward.middle(lo, hi), box)
    shift = best_step(fit.normal(lo, hi, point, np.zeros_like(point)), lo - point, hi - point)
    point[fit.linear] = np.clip(point[fit.linear] + shift[fit.linear], -LARGEST, LARGEST)
    shift[fit.linear] = 0.0
    normal = fit.normal(lo, hi, point, shift)
    return point, shift, best_step(normal, lo - point - shift, hi - point - shift), normal


def best_step(normal: Array, lo: Array, hi: Array, damping: Array | float = 0.0) -> Array:
    """The finite step in [lo, hi], (n, N), of least |r + r' step|, by active sets. `damping` shortens it."""
    size = len(lo)
    normal = np.where(np.isfinite(normal).all(axis=(1, 2), keepdims=True), normal, 0.0)
    lengths = np.sqrt(normal.diagonal(axis1=1, axis2=2)[:, :size])
    lengths = np.where(lengths > 1e-150, lengths, 1.0)
    gram = normal[:, :size, :size] / lengths[:, :, None] / lengths[:, None, :]
    gram[:, range(size), range(size)] += (_RIDGE + damping * np.ones_like(lo)).T
    slope, least, most = normal[:, :size, size] / lengths, lo.T * lengths, hi.T * lengths
    step = np.clip(_solved(gram, -slope), least, most)
    steps, left, is_held = step.copy(), np.arange(len(slope)), (step <= least) | (step >= most)
    for _ in range(3 * size):
        target = _solved(np.where(is_held[:, :, None], np.eye(size), gram), np.where(is_held, step, -slope))
        # Towards the best step in the free variables, until one of them meets its bound and is held.
        inside = np.where(is_held, step, np.clip(target, least, most))
        shares = np.where(is_held | (inside == target), 1.0, (inside - step) / (target - step))
        share = np.asarray(shares.min(axis=1, keepdims=True))
        steps[left] = step = np.where(shares == share, inside, step + share * (target - step) * ~is_held)
        # If none does, the one is let go that is pulled inside most.
        pull = ((gram @ step[:, :, None])[:, :, 0] + slope) * ((step >= most) * 1.0 - (step <= least)) * is_held
        worst = np.asarray(pull.max(axis=1, keepdims=True))
        is_held = np.where(share < 1, is_held | (shares == share), is_held & ((pull < worst) | (pull <= 0)))
        if not (goes_on := ((share < 1) | (worst > 0))[:, 0]).any():
            break
        left, is_held = left[goes_on], is_held[goes_on]
        step, gram, slope, least, most = (each[goes_on] for each in (step, gram, slope, least, most))
    return np.clip(np.clip(np.nan_to_num((steps / lengths).T), lo, hi), -LARGEST, LARGEST)


def _solved(matrices: Array, targets: Array) -> Array:
    try:
        return np.linalg.solve(matrices, targets[:, :, None])[:, :, 0]
    except np.linalg.LinAlgError:
        return np.zeros_like(targets)
