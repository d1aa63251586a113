"""HTML for Jupyter and for the comparison page. All text is escaped here."""

from collections.abc import Iterable, Mapping
from html import escape

from kantor.runtime.solvers.outcome import Outcome

from . import report
from .tables import Table, printable

# Jupyter sets cells flush right, and takes text between dollar signs for mathematics.
_LEFT, _RIGHT = ' style="text-align:left"', ' style="text-align:right"'
_LITERAL = ' class="kantor tex2jax_ignore mathjax_ignore"'


def table_html(table: Table) -> str:
    sides = [_RIGHT if numeric else _LEFT for numeric in table.numeric()]

    def row(tag: str, cells: Iterable[str]) -> str:
        pairs = zip(sides, cells, strict=True)
        return f"<tr>{''.join(f'<{tag}{side}>{escape(text)}</{tag}>' for side, text in pairs)}</tr>"

    title = f"<p>{escape(printable(table.title))}</p>" if table.title else ""
    head, body = row("th", map(printable, table.headers)), "\n".join(row("td", cells) for cells in table.cells())
    return f"<div{_LITERAL}>{title}<table><thead>{head}</thead>\n<tbody>{body}</tbody></table></div>"


def fields_html(fields: Mapping[str, str]) -> str:
    rows = (
        f"<tr><th{_LEFT}>{escape(printable(label))}</th><td{_LEFT}>{escape(printable(text))}</td></tr>"
        for label, text in fields.items()
    )
    return f"<div{_LITERAL}><table><tbody>{''.join(rows)}</tbody></table></div>"


def result_html(result: Outcome) -> str:
    boxes = table_html(report.boxes_table(result)) if result.certified and result.minimizers else ""
    is_more_than_a_point = any(side.width for side in result.witness or ())
    return fields_html(report.summary(result, is_more_than_a_point)) + boxes


def notes_html(notes: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(note)}</li>" for note in notes)
    return items and f"<ul{_LITERAL}>{items}</ul>"
