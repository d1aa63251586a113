"""From a column's cells to exact numbers, whatever the decimal mark."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

from kantor.runtime.errors import KantorError

SIGNS = str.maketrans("−–\xa0\u2009\u202f’０１２３４５６７８９．", "--   '0123456789.")
_PLAIN = str.maketrans(",dD", ".ee")  # Fortran writes 2.8D+00


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{grouping} '][0-9]{{3}})+"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eEdD][-+]?[0-9]{{1,9}})?")


_NUMBERS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_GROUPING = {".": re.compile("[, ']"), ",": re.compile("[. ']")}


def is_number(cell: str) -> bool:
    return bool(_fitting(cell))


def possible_marks(column: Sequence[str], all_cells: Iterable[str], usual: str) -> list[str]:
    """The decimal marks that a column may have. `usual` is the one that goes with the file's separator."""
    if marks := _evidence(column):
        return marks
    other = ".,".replace(usual, "")
    marks = _evidence(all_cells)
    # Other columns may hold dates or lists, so against the separator's custom they never make 1.250 mean 1250.
    if marks == [other] and any(usual in cell for cell in column):
        return [usual, other]
    return marks or ([usual, other] if any(other in cell for cell in column) else [usual])


def number(cell: str, marks: Sequence[str]) -> Decimal:
    cell = _in_ascii(cell)
    values = {
        Decimal(_GROUPING[mark].sub("", cell).translate(_PLAIN)) for mark in marks if _NUMBERS[mark].fullmatch(cell)
    }
    if len(values) == 1:
        return values.pop()
    if values:
        choices = f"{min(values, key=abs)} or {max(values, key=abs)}"
        raise KantorError(f'{cell} may be {choices}; give decimal = "." or decimal = "," beside the column')
    if _fitting(cell):
        raise KantorError(f"{cell} does not fit the decimal mark '{marks[0]}' of the other numbers")
    raise KantorError(f"{cell[:40]!r} is no number" if cell else "the cell is empty")


def _in_ascii(cell: str) -> str:
    return cell if cell.isascii() else cell.translate(SIGNS)


def _fitting(cell: str) -> list[str]:
    """The decimal marks with which a cell is a number. Both fit 1,234."""
    return [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(_in_ascii(cell))]


def _evidence(cells: Iterable[str]) -> list[str]:
    return next((marks for cell in cells if not cell.isdigit() and len(marks := _fitting(cell)) == 1), [])
