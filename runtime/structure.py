"""How a function is a sum of terms in few variables each: what the solvers may ask of the compiler."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .batches import Array, Bounds
from .objective import Objective, Survey


class Group(NamedTuple):
    """Some terms, by number, as a function of these variables; they include all that the terms use."""

    variables: tuple[int, ...]
    terms: tuple[int, ...]


@dataclass(frozen=True)
class Family(ABC):
    """Groups whose sums are one formula with different constants, and so are evaluated in one batch."""

    members: Array
    """The groups' positions in the list that the family was made from."""

    @abstractmethod
    def survey(self, member: Array, lo: Array, hi: Array, center: Array) -> Survey:
        """Each box, about the given point of it, under the member of that number in the family."""


class Structure(ABC):
    """Over the box that it was made for, the function is a strictly increasing function of a sum."""

    terms: Sequence[tuple[int, ...]]
    """Each term's variables, ascending."""
    has_outer: bool
    """Whether that outer function does more than scale and shift."""

    @abstractmethod
    def outer(self, lo: float, hi: float) -> Bounds:
        """Encloses the function wherever the sum is in [lo, hi]."""

    @abstractmethod
    def families(self, groups: Sequence[Group]) -> list[Family]: ...

    @abstractmethod
    def part(self, group: Group) -> Objective: ...
