"""Constraints as closures over batches of boxes, and the relaxations of a problem that has them."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from kantor.runtime.batches import Array, Bounds

from .objective import Objective


class Constraints(ABC):
    """m functions, each of which must have a value, and be at most 0 or, for an equality, within `ctol` of 0."""

    texts: tuple[str, ...]
    is_equality: Array
    ctol: float
    """Its decimal may be no double, so proofs allow for a spacing on either side."""

    @abstractmethod
    def values(self, lo: Array, hi: Array) -> Bounds:
        """(m, N) twice: the whole line unless the function is proven defined."""

    @abstractmethod
    def jacobian(self, lo: Array, hi: Array) -> Bounds:
        """(m, n, N) twice. An entry is the whole line unless the function is proven Lipschitz along that variable."""

    @abstractmethod
    def violating(self, lo: Array, hi: Array) -> Bounds:
        """(m, n, N) twice: for each function, a box around the points where it is positive, or one with a NaN."""

    @property
    @abstractmethod
    def incidence(self) -> Array:
        """(2, entries): each function, with each variable that occurs in it."""

    @abstractmethod
    def lifted(self, objective: Objective | None) -> "Lifted": ...

    @property
    @abstractmethod
    def is_implied(self) -> Array:
        """The equalities that hold exactly wherever the other equalities do, and they have a value."""

    @property
    @abstractmethod
    def fingerprint(self) -> str:
        """A digest of the functions, their kinds and `ctol`. Checkpoints hold it, so it must never change."""

    @property
    @abstractmethod
    def cost(self) -> int:
        """About how many native interval operations the values take."""


class Pattern(NamedTuple):
    """The entries of row i are starts[i] to starts[i + 1], and `columns` says where each stands."""

    starts: Array
    columns: Array


class Lifted(ABC):
    """A problem with a column for each variable, then for each nonlinear part, and last for the objective's value.

    A feasible point *lifts* to the values that the columns have there.
    """

    size: int
    pattern: Pattern
    """Of `rows`. The first row defines the objective's column."""
    column_of_row: Array
    """The column whose definition each row relaxes, or -1."""
    arguments: Array
    """The columns whose ranges decide how tight the rows are."""
    under: Array
    """(n, size): whether each variable occurs in the definition of each nonlinear column."""

    @abstractmethod
    def propagated(self, lo: Array, hi: Array) -> Bounds:
        """(size, N) twice: boxes that hold every lifted point of these. lo[0] is NaN if there is none."""

    @abstractmethod
    def rows(self, lo: Array, hi: Array, points: Bounds) -> Bounds:
        """Coefficients, and then an offset for each row, such that 0 lies in offset + coefficients . z.

        That holds at each lifted point z of the box, of every row without a NaN. Tangents touch near the two `points`.
        """

    @abstractmethod
    def defects(self, points: Array) -> Array:
        """About how far each column lies from what its definition makes of the others."""
