"""The interval rules. Each is written once, over lane operations that NumPy runs and LLVM traces."""

from . import auxiliary, basic, exponential, inverse_trigonometric, powers, reverse, trigonometric
from .rule import RULES, Pair, Rule

__all__ = [
    "RULES",
    "Pair",
    "Rule",
    "auxiliary",
    "basic",
    "exponential",
    "inverse_trigonometric",
    "powers",
    "reverse",
    "trigonometric",
]
