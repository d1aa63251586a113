"""A column of exact numbers from a CSV file, as spreadsheets and instruments write them."""

import csv
import io
import re
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from kantor.runtime.errors import KantorError, suggestion

from .encoding import CODE_PAGES, decode, read_bytes

# A file of one column fits every delimiter, and the first of these leaves its decimal commas whole.
_DELIMITERS = ";\t,| "
_HEADER_LINES = 200
_SIGNS = str.maketrans("−–\xa0\u2009\u202f’０１２３４５６７８９．", "--   '0123456789.")
_COMMENT = re.compile(r"#(\s|$|[-+.,]?[0-9])")  # but not a spreadsheet's #N/A
_SUMMARY = re.compile(r"(grand |sub)?totals?|sum|summe|gesamt|mean|average|итого|всего", re.IGNORECASE)


def _number_pattern(mark: str, separator: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{separator} '][0-9]{{3}})+"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]{{1,9}})?")


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


class _Row(NamedTuple):
    line: int
    cells: list[str]


class _Header(NamedTuple):
    delimiter: str
    row: _Row
    position: int


def read_column(path: Path, column: str, decimal: str | None = None, encoding: str | None = None) -> list[Decimal]:
    """The numbers under the heading `column`. `decimal` is "." or ",", where the file leaves that open."""
    content = read_bytes(path)
    text, guess = decode(content, str(path), encoding)
    header = _find_header(text, column, path)
    # The heading that is asked for tells which code page the file is in.
    for code_page in CODE_PAGES if guess else ():
        if header is None and (header := _find_header(other := _recoded(content, code_page), column, path)):
            text = other
    if header is None:
        raise KantorError(f"{path} has no column '{column}'{_headings_hint(text, column, path)}")
    rows = [
        row
        for row in _rows(text, header.delimiter, path)
        if row.line > header.row.line and not _COMMENT.match(row.cells[0])
    ]
    if not rows:
        raise KantorError(f"{path}: the column '{column}' is empty")
    cells = [_cell(row, header, path) for row in rows]
    marks = [decimal] if decimal else _marks(cells, rows, header.delimiter)
    return [
        _number(cell, marks, f"{path}, line {row.line}, column '{column}'")
        for row, cell in zip(rows, cells, strict=True)
    ]


def _recoded(content: bytes, code_page: str) -> str:
    return "\n".join(content.decode(code_page, "replace").splitlines())


def _rows(text: str, delimiter: str, path: Path) -> list[_Row]:
    """Those that are not blank."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [_Row(reader.line_num, [cell.translate(_SIGNS).strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise KantorError(f"{path}, line {reader.line_num}: {error}") from None
    return [row for row in rows if any(row.cells)]


def _opening(text: str) -> str:
    return "\n".join(text.split("\n", _HEADER_LINES)[:_HEADER_LINES])


def _heading(cell: str) -> str:
    """NumPy writes its header as a comment."""
    return " ".join(cell.translate(_SIGNS).lstrip("#").split())


def _find_header(text: str, column: str, path: Path) -> _Header | None:
    """The row that has the heading, by preference one with numbers under it: a title may hold the same word."""
    found = []
    for delimiter in _DELIMITERS:
        rows = _rows(re.sub(r"(?m)^# +", "#", _opening(text)), delimiter, path)
        for row, below in zip(rows, [*rows[1:], _Row(0, [])], strict=False):
            if positions := _matches(row, _heading(column)):
                has_number = any(map(_fitting, below.cells[positions[0] : positions[0] + 1]))
                rank = (has_number, delimiter != " ", len(row.cells) > 1, -row.line)
                found.append((rank, _Header(delimiter, row, positions[0]), len(positions)))
    if not found:
        return None
    _, header, count = max(found, key=lambda candidate: candidate[0])
    if count > 1:
        raise KantorError(f"{path}, line {header.row.line}: {count} columns are called '{column}'")
    return header


def _matches(row: _Row, column: str) -> list[int]:
    headings = list(enumerate(map(_heading, row.cells)))
    exact = [k for k, heading in headings if heading == column]
    return exact or [k for k, heading in headings if heading.casefold() == column.casefold()]


def _headings_hint(text: str, column: str, path: Path) -> str:
    rows = [row.cells for delimiter in _DELIMITERS[:-1] for row in _rows(_opening(text), delimiter, path)]
    worded = [cells for cells in rows if not any(re.fullmatch(r"[-+0-9.,;eE\s]+", cell) for cell in cells)]
    worded.reverse()  # headings stand below titles
    if not worded:
        return "; it needs a row of headings"
    headings = [_heading(cell)[:40] for cell in max(worded, key=len)]
    return suggestion(column, headings) or f"; its headings are {', '.join(map(repr, headings[:12]))}"


def _cell(row: _Row, header: _Header, path: Path) -> str:
    width = max(k + 1 for k, cell in enumerate(header.row.cells) if cell)
    place = f"{path}, line {row.line}"
    if any(row.cells[width:]):
        advice = "; decimal commas need ';' between cells" * (header.delimiter == ",")
        raise KantorError(f"{place}: there are more cells than the {width} headings{advice}")
    if header.delimiter == " " and not all([*row.cells, ""][:width]):
        raise KantorError(f"{place}: there are fewer cells than the {width} headings")
    if _SUMMARY.fullmatch(row.cells[0].rstrip(":")):
        raise KantorError(f"{place}: the row '{row.cells[0]}' is a summary, not data; remove it")
    return row.cells[header.position] if header.position < len(row.cells) else ""


def _fitting(cell: str) -> list[str]:
    """The decimal marks with which a cell is a number. Both fit 1,234."""
    return [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(cell)]


def _evidence(cells: Iterable[str]) -> list[str]:
    return next((marks for cell in cells if len(marks := _fitting(cell)) == 1), [])


def _marks(cells: list[str], rows: list[_Row], delimiter: str) -> list[str]:
    """The decimal marks that the column may have."""
    if marks := _evidence(cells):
        return marks
    usual, other = ",." if delimiter == ";" and len(rows[0].cells) > 1 else ".,"
    marks = _evidence(cell for row in rows for cell in row.cells)
    # Other columns may hold dates or lists, so against the delimiter's custom they never make 1.250 mean 1250.
    if marks == [other] and any(usual in cell for cell in cells):
        return [usual, other]
    return marks or ([usual, other] if any(other in cell for cell in cells) else [usual])


def _number(cell: str, marks: list[str], place: str) -> Decimal:
    values = {
        Decimal(re.sub(rf"[^-+0-9eE{mark}]", "", cell).replace(",", "."))
        for mark in marks
        if _NUMBERS[mark].fullmatch(cell)
    }
    if len(values) == 1:
        return values.pop()
    if values:
        choices = f"{min(values, key=abs)} or {max(values, key=abs)}"
        raise KantorError(f'{place}: {cell} may be {choices}; give decimal = "." or decimal = "," beside the column')
    if _fitting(cell):
        raise KantorError(f"{place}: {cell} does not fit the decimal mark '{marks[0]}' of the other numbers")
    raise KantorError(f"{place}: {repr(cell[:40]) + ' is no number' if cell else 'the cell is empty'}")
