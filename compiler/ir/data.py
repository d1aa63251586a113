"""Lists of exact numbers, kept as arrays so that a million of them cost little."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from kantor.runtime.batches import Array
from kantor.runtime.doubles import doubles_around

_LARGEST_EXPONENT = 400


@dataclass(frozen=True, eq=False)
class Numbers:
    exact: Array
    """Doubles, integers, decimal text as bytes, or Python's own numbers."""
    ends: Array
    """(2, count): the nearest doubles below and above each."""

    @staticmethod
    def of(values: Sequence[Any] | Array) -> "Numbers | None":
        """None unless all are finite numbers of a moderate size."""
        if isinstance(values, np.ndarray) and values.dtype.kind in "iuf" and values.itemsize <= 8:
            doubles = values.astype(np.float64)
            if type(values) is np.ndarray and (np.abs(doubles) < (np.inf if values.dtype.kind == "f" else 2**53)).all():
                return Numbers(doubles, np.broadcast_to(doubles, (2, len(doubles))))
        items = [item.item() if isinstance(item, np.floating | np.integer) else item for item in values]
        if not all(map(_is_plain, items)):
            return None
        return Numbers(np.array(items, dtype=object), np.array(list(map(doubles_around, items))).T)

    def __len__(self) -> int:
        return len(self.exact)

    def __getitem__(self, place: int) -> Any:
        """A Python number."""
        item = self.exact.item(place)
        return Decimal(item.decode()) if isinstance(item, bytes) else item

    def at(self, places: Array) -> "Numbers":
        is_run = (np.diff(places) == 1).all()
        chosen = slice(places[0], places[-1] + 1) if is_run else places
        return Numbers(self.exact[chosen], self.ends[:, chosen])


def _is_plain(item: object) -> bool:
    if isinstance(item, Decimal):
        return item.is_finite() and abs(item.adjusted()) < _LARGEST_EXPONENT
    return type(item) in (int, Fraction) or (type(item) is float and item - item == 0)


@dataclass(frozen=True, eq=False)
class Column:
    """The value of a leaf that is another number in each row of a loop."""

    label: str
    numbers: Numbers

    @staticmethod
    def computed(ends: Array) -> "Column":
        """Of which only the ends are known."""
        return Column("computed from the data", Numbers(ends[0, :0], ends))
