"""The NumPy functions that can be traced, besides ufuncs. Any other might treat objects unlike floats, unnoticed."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from kantor.compiler.frontend.calls import called
from kantor.compiler.ir import pieces

from . import refusals
from .values import (
    FUNCTIONS,
    Value,
    Values,
    condition,
    converted,
    counted,
    each,
    is_condition,
    number,
    objects,
    recording_in,
    wrapped,
)

_ON_OBJECTS = (
    *("shape", "ndim", "size", "result_type", "copy", "real", "reshape", "ravel", "squeeze", "expand_dims"),
    *("atleast_1d", "atleast_2d", "transpose", "swapaxes", "moveaxis", "broadcast_to", "broadcast_arrays", "meshgrid"),
    *("concatenate", "stack", "hstack", "vstack", "column_stack", "append", "insert", "delete", "split", "array_split"),
    *("take", "flip", "roll", "tile", "repeat", "diag", "diagonal", "triu", "tril", "fill_diagonal"),
    *("dot", "vdot", "inner", "outer", "tensordot", "einsum", "kron", "cross", "trace", "convolve"),
    *("diff", "ediff1d", "trapezoid", "polyval"),
)
"""These only move entries, or use the operators on them."""
_STATISTICS = ("mean", "average", "var", "std")
_METHODS = ("sum", "prod", "cumsum", "cumprod", "min", "max", "any", "all")
"""An array's methods of these names reduce by a ufunc."""


def _plain(thing: Any) -> Any:
    if type(thing) in (list, tuple):
        return type(thing)(map(_plain, thing))
    return objects(thing) if isinstance(thing, Value | Values) else thing


def _on_objects(function: Callable[..., Any], *args: Any, **options: Any) -> Any:
    return function(*map(_plain, args), **{key: _plain(value) for key, value in options.items()})


def _statistic(function: Callable[..., Any], a: Any, *args: Any, **options: Any) -> Any:
    return _on_objects(function, counted(a), *args, **options)


def _by_method(name: str, a: Any, *args: Any, **options: Any) -> Any:
    return getattr(wrapped(objects(a)), name)(*args, **options)


def _chosen(holds: Any, yes: Any, no: Any) -> Any:
    if type(holds) is not Value:
        return yes if holds else no
    recording = holds.recording
    if is_condition(yes) and is_condition(no):
        return Value(recording, pieces.chosen(*[condition(recording, part) for part in (holds, yes, no)]), True)

    def piece(side: Any) -> Any:
        if type(side) is Value or not isinstance(side, float) or np.isfinite(side):
            return number(recording, side)
        nowhere_defined = recording.graph.number(-1).apply("sqrt")
        return nowhere_defined if np.isnan(side) else recording.deferred(refusals.INFINITE_PIECE)

    return Value(recording, pieces.chosen(condition(recording, holds), piece(yes), piece(no)))


def _where(holds: Any, *sides: Any) -> Any:
    if sides:
        return each(_chosen, holds, *sides)
    if recording := recording_in(holds):
        recording.refuse(refusals.MASK)
    return objects(holds).nonzero()


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for holds, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = _where(holds, choice, default)
    return default


def _piecewise(x: Any, condlist: Any, funclist: Any, *args: Any, **options: Any) -> Any:
    """Unlike in `select`, the last condition that holds wins."""
    x, conditions = wrapped(objects(x)), objects(condlist)
    conditions = conditions[None] if conditions.ndim == 0 or (conditions.ndim == 1 and x.ndim) else conditions
    sides = [side(x, *args, **options) if callable(side) else side for side in funclist]
    default = sides.pop() if len(sides) == len(conditions) + 1 else 0.0
    return _select(conditions[::-1], sides[::-1], default)


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    a = wrapped(objects(a))
    for limited, limit in ((np.maximum, a_min), (np.maximum, min), (np.minimum, a_max), (np.minimum, max)):
        a = a if limit is None else limited(a, limit)
    return a


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x = wrapped(counted(x))
    of_vectors = np.ndim(axis) == 0 and (axis is not None or x.ndim == 1)
    if ord in (None, "fro") or (of_vectors and ord == 2):
        return np.sqrt(np.sum(x**2, axis, keepdims=keepdims))
    if not of_vectors or ord == 0:
        raise TypeError(f"the {'vector' if of_vectors else 'matrix'} norm of order {ord!r} cannot be traced")
    if np.isinf(ord):
        return (np.max if ord > 0 else np.min)(abs(x), axis, keepdims=keepdims)
    return np.sum(abs(x) ** ord, axis, keepdims=keepdims) ** (1 / ord)


def _sinc(entry: Any) -> Any:
    if type(entry) is not Value:
        return np.sinc(entry)
    recording = entry.recording
    return Value(recording, called("sinc", [recording.graph.make("pi").apply("mul", number(recording, entry))]))


def _round(a: Any, decimals: int = 0) -> Any:
    if decimals < 0:
        return np.rint(wrapped(objects(a)) / 10**-decimals) * 10**-decimals
    return np.rint(wrapped(objects(a)) * 10**decimals) / 10**decimals


def _array(function: Callable[..., Any], object: Any, dtype: Any = None, **options: Any) -> Any:
    return function(converted(object, dtype), **options)


def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    return np.broadcast_to(converted(fill_value, dtype), shape).copy()


def _full_like(a: Any, fill_value: Any, dtype: Any = None, shape: Any = None) -> Any:
    entries = objects(a)
    if dtype is None:
        is_data = isinstance(a, np.ndarray) and a.dtype != object
        dtype = a.dtype if is_data else bool if entries.size and all(map(is_condition, entries.flat)) else float
    return _full(entries.shape if shape is None else shape, fill_value, dtype)


def _filled_like(fill_value: float, a: Any, *args: Any, **options: Any) -> Any:
    return _full_like(a, fill_value, *args, **options)


FUNCTIONS.update(
    {
        **{getattr(np, name): partial(_on_objects, getattr(np, name)) for name in _ON_OBJECTS},
        **{getattr(np, name): partial(_statistic, getattr(np, name)) for name in _STATISTICS},
        **{getattr(np, name): partial(_by_method, name) for name in _METHODS},
        **{each: partial(_array, each) for each in (np.array, np.asarray, np.asanyarray, np.ascontiguousarray)},
        np.amin: partial(_by_method, "min"),
        np.amax: partial(_by_method, "max"),
        np.where: _where,
        np.select: _select,
        np.piecewise: _piecewise,
        np.clip: _clip,
        np.linalg.norm: _norm,
        np.sinc: partial(each, _sinc),
        np.round: _round,
        np.around: _round,
        np.full: _full,
        np.full_like: _full_like,
        np.zeros_like: partial(_filled_like, 0.0),
        np.ones_like: partial(_filled_like, 1.0),
        np.empty_like: partial(_filled_like, np.nan),
    }
)

TRACEABLE = frozenset(FUNCTIONS)
