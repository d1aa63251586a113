"""Linear least squares within bounds, by active sets. Nothing here needs to be right."""

from math import isfinite, isnan, sqrt
from typing import NamedTuple

import numpy as np

from kantor.runtime.batches import Array, Flags, FloatRows, Floats
from kantor.runtime.doubles import LARGEST
from kantor.runtime.native.compiled import compiled

_RIDGE = 1e-14


class _Scaled(NamedTuple):
    """One problem, in variables whose columns have the length 1, and room to work on it."""

    gram: FloatRows
    factor: FloatRows
    lengths: Floats
    slope: Floats
    least: Floats
    most: Floats
    step: Floats
    target: Floats
    is_held: Flags


def best_step(normal: Array, lo: Array, hi: Array, damping: Array | float = 0.0) -> Array:
    """The finite step in [lo, hi], (n, N), of least |r + r' step|. `damping` shortens it."""
    size, steps = len(lo), np.empty(lo.shape)
    room = _Scaled._make([*np.empty((2, size, size)), *np.empty((6, size)), np.empty(size, dtype=bool)])
    _solve_each(normal.reshape(-1, size + 1), lo, hi, np.full(lo.shape, _RIDGE + damping), room, steps)
    return steps


@compiled
def _solve_each(
    normals: FloatRows, lo: FloatRows, hi: FloatRows, ridges: FloatRows, s: _Scaled, steps: FloatRows
) -> None:
    size = len(lo)
    for box in range(lo.shape[1]):
        _load(normals[box * (size + 1) :], s)
        for i in range(size):
            s.gram[i, i] += ridges[i, box]
            s.least[i], s.most[i], s.is_held[i] = lo[i, box] * s.lengths[i], hi[i, box] * s.lengths[i], False
        _aim(s)
        for i in range(size):
            s.step[i] = _inside(s, i)
            s.is_held[i] = s.step[i] <= s.least[i] or s.step[i] >= s.most[i]
        for _ in range(3 * size):
            _aim(s)
            if not (_advance(s) or _let_go(s)):
                break
        for i in range(size):
            step = 0.0 if isnan(s.step[i]) else s.step[i] / s.lengths[i]
            steps[i, box] = min(max(min(max(step, lo[i, box]), hi[i, box]), -LARGEST), LARGEST)


def _load(normal: FloatRows, s: _Scaled) -> None:
    """A normal matrix that is not finite counts as 0."""
    size, is_finite = len(s.step), True
    for i in range(size + 1):
        for j in range(size + 1):
            is_finite = is_finite and isfinite(normal[i, j])
    for i in range(size):
        s.lengths[i] = sqrt(normal[i, i]) if is_finite and normal[i, i] > 1e-300 else 1.0
    for i in range(size):
        s.slope[i] = normal[i, size] / s.lengths[i] if is_finite else 0.0
        for j in range(size):
            s.gram[i, j] = normal[i, j] / s.lengths[i] / s.lengths[j] if is_finite else 0.0


def _aim(s: _Scaled) -> None:
    """Set the target to the best step in the free variables, by elimination."""
    size, factor, target = len(s.step), s.factor, s.target
    for i in range(size):
        target[i] = s.step[i] if s.is_held[i] else -s.slope[i]
        for j in range(size):
            factor[i, j] = 0.0 if s.is_held[i] or s.is_held[j] else s.gram[i, j]
            target[i] -= s.gram[i, j] * s.step[j] if s.is_held[j] and not s.is_held[i] else 0.0
    for i in range(size):
        factor[i, i] = 1.0 if s.is_held[i] else max(factor[i, i], 0.1 * _RIDGE)
        for j in range(i + 1, size):
            multiple = factor[i, j] / factor[i, i]
            target[j] -= multiple * target[i] if multiple != 0.0 else 0.0
            for k in range(j, size):
                factor[j, k] -= multiple * factor[i, k]
    for i in reversed(range(size)):
        for j in range(i + 1, size):
            target[i] -= factor[i, j] * target[j] if factor[i, j] != 0.0 else 0.0
        target[i] /= factor[i, i]


def _inside(s: _Scaled, i: int) -> float:
    return float(min(max(s.target[i], s.least[i]), s.most[i]))


def _share(s: _Scaled, i: int) -> float:
    """Of the way to the target, at which a variable meets its bound."""
    inside = _inside(s, i)
    return 1.0 if s.is_held[i] or inside == s.target[i] else float((inside - s.step[i]) / (s.target[i] - s.step[i]))


def _advance(s: _Scaled) -> bool:
    """Towards the target. True if a variable meets its bound on the way, and is then held."""
    share = 1.0
    for i in range(len(s.step)):
        share = min(share, _share(s, i))
    for i in range(len(s.step)):
        if not s.is_held[i]:
            arrives = _share(s, i) == share
            s.step[i] = _inside(s, i) if arrives else s.step[i] + share * (s.target[i] - s.step[i])
            s.is_held[i] = arrives and share < 1.0
    return share < 1.0


def _let_go(s: _Scaled) -> bool:
    """Of the held variable that is pulled inside most, if any is."""
    chosen, most = -1, 0.0
    for i in range(len(s.step)):
        slope = s.slope[i]
        for j in range(len(s.step)):
            slope += s.gram[i, j] * s.step[j]
        pull = (slope if s.step[i] >= s.most[i] else 0.0) - (slope if s.step[i] <= s.least[i] else 0.0)
        if s.is_held[i] and pull > most:
            chosen, most = i, pull
    if chosen >= 0:
        s.is_held[chosen] = False
    return chosen >= 0
