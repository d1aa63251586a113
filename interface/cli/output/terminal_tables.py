"""Tables for a terminal. They fit its width without ever breaking a word or a number."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable

from kantor.render.tables import Table, printable

_GAP = 2
_NARROWEST_PROSE = 24


@dataclass
class _Column:
    header: str
    cells: Sequence[str]
    numeric: bool

    def __post_init__(self) -> None:
        texts = [self.header, *self.cells]
        self.width = max(map(cell_len, texts))
        longest_word = max((cell_len(word) for text in texts for word in text.split()), default=0)
        is_prose = any(text.count(" ") > 3 for text in texts)
        self.least = min(self.width, max(longest_word, _NARROWEST_PROSE * is_prose))


def print_fitted(table: Table, console: Console) -> None:
    """Empty columns are left out, and those that do not fit follow below, beside the first again."""
    cells = zip(*table.cells(), strict=True)
    columns = map(_Column, map(printable, table.headers), cells, table.numeric())
    room = console.width
    for k, group in enumerate(_groups([column for column in columns if any(column.cells)], room)):
        widths = _fitted(group, room)
        shown = RichTable(
            box=box.SIMPLE_HEAD, show_edge=False, padding=(0, _GAP - 1, 0, 0), pad_edge=False, border_style="dim"
        )
        for column, width in zip(group, widths, strict=True):
            shown.add_column(column.header, justify="right" if column.numeric else "left", width=width)
        for row in zip(*(column.cells for column in group), strict=True):
            shown.add_row(*row)
        console.line(min(k, 1))
        console.width = max(room, _total(widths))
        console.print(shown)


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _groups(columns: Sequence[_Column], room: int) -> Iterator[list[_Column]]:
    group: list[_Column] = []
    for column in columns:
        if len(group) > 1 and _total([member.least for member in (*group, column)]) > room:
            yield group
            group = group[:1]
        group.append(column)
    yield group


def _fitted(columns: Sequence[_Column], room: int) -> list[int]:
    """Narrow the columns with the most to give, so that as few as possible wrap."""
    widths = [column.width for column in columns]
    for k in sorted(range(len(columns)), key=lambda k: columns[k].least - columns[k].width):
        widths[k] = max(columns[k].least, widths[k] - max(0, _total(widths) - room))
    return widths
