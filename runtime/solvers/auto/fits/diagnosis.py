"""What the data leaves open in a fit. These are diagnoses for a message, and prove nothing."""

from collections.abc import Iterable

import numpy as np

from kantor.runtime.batches import Array, Bounds
from kantor.runtime.model.fit import Fit
from kantor.runtime.model.model import Model

_FLAT, _LEAST_SHARE, _NEAR = 1e-13, 1e-2, 1e-9


def diagnosis(model: Model, x: Array, held: Bounds | None) -> str:
    """Clauses of a message. `held` are the boxes that are left of a search that has not closed its gap."""
    region, point = model.region, x[:, None]
    is_free, margin = (region.inner_lo < region.inner_hi)[:, 0], _NEAR * np.abs(point)
    at_lower, at_upper = (is_free & touches[:, 0] for touches in region.touched_by(point - margin, point + margin))

    def named(which: Iterable[bool], one: str, several: str) -> str:
        *others, last = [name for name, chosen in zip(model.variables, which, strict=True) if chosen] or [""]
        return f"; {', '.join(others)} and {last} {several}" if others else f"; {last} {one}" * bool(last)

    clauses = [
        named(
            _redundant(model.fit, point, is_free),
            "is redundant: the fit does not change with it",
            "are redundant: they can change together, and the fit stays the same",
        ),
        named(at_lower, "is at its lower bound", "are at their lower bounds"),
        named(at_upper, "is at its upper bound", "are at their upper bounds"),
    ]
    if held:
        is_unbounded = np.isinf(held[1] - held[0]).any(axis=1)
        clauses.append(
            named(is_unbounded, "may run off to infinity: give it bounds", "may run off to infinity: give them bounds")
        )
    return "".join(clauses)


def _redundant(fit: Fit, point: Array, is_free: Array) -> Array:
    """The variables that take part in a direction along which the residuals stand still."""
    steps = 1e-7 * np.abs(point) + 1e-100
    around = np.hstack([point, point + np.diag(steps[:, 0])])
    if not np.isfinite(around).all():
        return np.zeros_like(is_free)
    scales, amplitudes, chain = fit.scales(around, around)[0], point.copy(), np.eye(len(point))
    amplitudes[fit.linear] *= scales[:, :1]
    # An amplitude moves with the variables of its scale.
    chain[fit.linear] += amplitudes[fit.linear] * np.log(scales[:, 1:] / scales[:, :1]) / steps.T
    if not np.isfinite(chain).all():
        return np.zeros_like(is_free)
    gram = chain.T @ fit.normal(amplitudes, amplitudes, amplitudes, np.zeros_like(point))[0, :-1, :-1] @ chain
    lengths = np.sqrt(np.maximum(gram.diagonal(), 1e-300))
    gram = np.where(np.outer(is_free, is_free), gram / np.outer(lengths, lengths), np.eye(len(point)))
    if not np.isfinite(gram).all():
        return np.zeros_like(is_free)
    curvatures, axes = np.linalg.eigh(gram)
    return np.asarray((np.abs(axes[:, curvatures < _FLAT]) > _LEAST_SHARE).any(axis=1))
