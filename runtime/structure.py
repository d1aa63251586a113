"""How a function is a sum of terms in few variables each: plain data, for the solvers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .batches import Array, Bounds, Kernel
from .objective import Objective


@dataclass(frozen=True)
class Family:
    """Terms that are one formula with different variables and constants, and so are evaluated together."""

    variables: Array
    """(arity, terms): the numbers of each term's variables, ascending."""
    constants: Bounds
    """(constants, terms) twice."""
    survey: Kernel
    """From a term's variables and constants to its enclosure, its value at the box's centre (with no upper
    end unless proven defined), that centre, and its gradient, guarded as `Objective.gradient` is."""


@dataclass(frozen=True)
class Structure:
    """f = outer(sum of the terms), where the terms are defined exactly where their sum is."""

    terms: Sequence[tuple[int, ...]]
    """Each term's variables. No two terms have the same."""
    families: Callable[[Sequence[int]], list[Family]]
    """These terms, compiled."""
    part: Callable[[Sequence[int]], Objective]
    """The sum of these terms, as a function of their variables in ascending order."""
    outer: Objective
    """A function of one variable, the sum."""
