"""A column of exact numbers from a data file: text as spreadsheets and instruments write it, or NumPy's .npy."""

import re
from pathlib import Path

from kantor.compiler.ir.data import Numbers
from kantor.runtime.errors import KantorError

from . import layout, npy, numerals
from .file import DataFile
from .reading import Reading, Sheet


def read_column(
    path: Path,
    column: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    separator: str | None = None,
    opened: dict[tuple[Path, str | None], DataFile] | None = None,
) -> Numbers:
    """The numbers under a heading, or in a column counted from 1.

    The other keys settle what the file leaves open. `header` is a line, or False if there are no headings.
    Columns that are given the same `opened` share the work on a file.
    """
    if column is None and path.suffix.lower() != ".npy":
        raise KantorError('the key \'column\' is missing, as in { file = "data.csv", column = "a" }')
    opened = {} if opened is None else opened
    if (file := opened.get((path, encoding))) is None:
        file = opened[path, encoding] = DataFile(path, encoding)
    if column is None or file.is_array:
        if (decimal, encoding, header, separator) != (None,) * 4:
            raise KantorError(f"{path} is a NumPy array, which takes no key but 'column'")
        return npy.read_column(file.content, column, str(path))
    first = None
    for text in file.texts():
        declared = re.fullmatch(r'"?sep=(.)"?', text.lines[1]) if b"\n" in text.lines.blocks[0] else None  # Excel's
        sheet = Sheet(str(path), text, header, separator or (declared[1] if declared else None))
        if reading := layout.find(sheet, column):
            return _numbers(reading, column, decimal)
        first = first or sheet
    raise KantorError(f"{path} has no column {column!r}{layout.missing_column_hint(first or sheet, column)}")


def _numbers(reading: Reading, column: str | int, decimal: str | None) -> Numbers:
    if not reading.rows:
        raise KantorError(f"{reading.sheet.name}: the column {column!r} is empty")
    reading.check()
    cells, table = reading.cells(), reading.table
    usual = "," if reading.separator == ";" and len(reading.first.cells) > 1 else "."
    marks = [decimal] if decimal else numerals.possible_marks(list(cells.samples), lambda: table.marks, usual)
    for places, cell in zip(cells.groups, cells.samples, strict=True):
        try:
            numerals.plain_text(cell, marks)
        except KantorError as error:
            row, advice = table.row(places[0]), ""
            if (cell or row.line == reading.first.line) and not any(map(numerals.is_number, row.cells)):
                advice = f"; if the data starts below this line, give header = {row.line} and the column by its number"
            raise KantorError(f"{reading.sheet.name}, line {row.line}, column {column!r}: {error}{advice}") from None
    return Numbers.of_texts(numerals.plain_texts(cells, marks), cells.groups)
