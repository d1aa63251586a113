"""The interval rules. Each is written once, over lane operations that NumPy runs and LLVM traces."""

from . import (
    auxiliary,
    basic,
    error_function,
    exponential,
    gamma,
    inverse_hyperbolic,
    inverse_trigonometric,
    powers,
    reverse,
    roots,
    sinc,
    trigonometric,
)
from .rule import RULES, Pair, Rule

__all__ = [
    "RULES",
    "Pair",
    "Rule",
    "auxiliary",
    "basic",
    "error_function",
    "exponential",
    "gamma",
    "inverse_hyperbolic",
    "inverse_trigonometric",
    "powers",
    "reverse",
    "roots",
    "sinc",
    "trigonometric",
]
