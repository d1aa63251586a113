"""What the searches for sets report; docs/roots.md describes the fields."""

from dataclasses import dataclass

from kantor.runtime.batches import Bounds
from kantor.runtime.interval import Interval


@dataclass(frozen=True, kw_only=True, eq=False)
class Found:
    status: str
    message: str
    variables: tuple[str, ...]
    nfev: int
    nit: int
    seconds: float

    @property
    def success(self) -> bool:
        return self.status == "solved"


@dataclass(frozen=True, kw_only=True, eq=False)
class FoundRoots(Found):
    roots: list[tuple[Interval, ...]]
    undecided: list[tuple[Interval, ...]]


@dataclass(frozen=True, kw_only=True, eq=False)
class FoundPaving(Found):
    inner: Bounds
    boundary: Bounds
    volume: Interval
