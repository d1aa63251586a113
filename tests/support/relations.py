"""Relations at a point, beside what Python makes of the same text."""

import math

import numpy as np
import pytest

from kantor.compiler.emit.floats import FloatFunction


def values_of(relations, point):
    column = np.array([*point.values()], dtype=float)[:, None]
    return [float(FloatFunction(f, [*map(f.graph.variable, point)])(column)[0]) for f, _, _ in relations]


def all_hold(relations, names, point):
    values = values_of(relations, dict(zip(names, point, strict=True)))
    return all(value == 0 if each.is_equality else value <= 0 for each, value in zip(relations, values, strict=True))


def assert_relations(relations, point, expected):
    """`expected` has each function's value, and whether it is an equality."""
    assert [each.is_equality for each in relations] == [is_equality for _, is_equality in expected]
    assert values_of(relations, point) == pytest.approx([value for value, _ in expected], 1e-9, 1e-9, nan_ok=True)


def python_value(text, names):
    try:
        value = eval(text, names)
    except (ValueError, ArithmeticError):
        return math.nan
    return math.nan if isinstance(value, complex) else value
