"""A column of exact numbers from a data file: text as spreadsheets and instruments write it, or NumPy's .npy."""

import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from kantor.files.encoding import CODE_PAGES, decode, read_bytes
from kantor.runtime.errors import KantorError

from . import layout, npy, numerals
from .reading import Reading, Sheet


def read_column(
    path: Path,
    column: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    separator: str | None = None,
) -> list[Any]:
    """The numbers under a heading, or in a column counted from 1.

    The other keys settle what the file leaves open. `header` is a line, or False if there are no headings.
    """
    if column is None and path.suffix.lower() != ".npy":
        raise KantorError('the key \'column\' is missing, as in { file = "data.csv", column = "a" }')
    content = read_bytes(path)
    if column is None or content.startswith(npy.MAGIC):
        if (decimal, encoding, header, separator) != (None,) * 4:
            raise KantorError(f"{path} is a NumPy array, which takes no key but 'column'")
        return npy.read_column(content, column, str(path))
    sheets = []
    for text in _texts(content, str(path), encoding):
        declared = re.match(r'"?sep=(.)"?\n', text)  # Excel's
        sheets.append(sheet := Sheet(str(path), text, header, separator or (declared[1] if declared else None)))
        if reading := layout.find(sheet, column):
            return _numbers(reading, column, decimal)
    raise KantorError(f"{path} has no column {column!r}{layout.missing_column_hint(sheets[0], column)}")


def _texts(content: bytes, name: str, encoding: str | None) -> Iterator[str]:
    """Where the code page is a guess, the heading that is asked for tells which it is."""
    text, guess = decode(content, name, encoding)
    yield text
    for code_page in CODE_PAGES if guess else ():
        yield "\n".join(content.decode(code_page, "replace").splitlines())


def _numbers(reading: Reading, column: str | int, decimal: str | None) -> list[Decimal]:
    if not reading.rows:
        raise KantorError(f"{reading.sheet.name}: the column {column!r} is empty")
    reading.check()
    usual = "," if reading.separator == ";" and len(reading.first.cells) > 1 else "."
    all_cells = (cell for row in reading.rows for cell in row.cells)
    marks = [decimal] if decimal else numerals.possible_marks(reading.cells, all_cells, usual)
    numbers = []
    for row, cell in zip(reading.rows, reading.cells, strict=True):
        try:
            numbers.append(numerals.number(cell, marks))
        except KantorError as error:
            advice = ""
            if (cell or row.line == reading.first.line) and not any(map(numerals.is_number, row.cells)):
                advice = f"; if the data starts below this line, give header = {row.line} and the column by its number"
            raise KantorError(f"{reading.sheet.name}, line {row.line}, column {column!r}: {error}{advice}") from None
    return numbers
