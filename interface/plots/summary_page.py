"""The summary of many problems as one web page."""

from functools import partial

from kantor.render.html import notes_html, table_html
from kantor.render.tables import Table
from kantor.study.summary import MEANINGS, Summary

from . import web
from .cost import excess_against_cost

_CAPTION = "Each form's excess against its median time. Lower is tighter, and further left is cheaper."


def summary_page(summary: Summary) -> str:
    omissions = notes_html(summary.omissions())
    sections = {summary.title: [omissions]}
    if summary.rows:
        sections = {
            summary.title: [table_html(summary.table()), web.glossary(MEANINGS), omissions],
            "Picture": web.figures({_CAPTION: partial(excess_against_cost, summary=summary)}),
            "Excess on each problem": [f'<div class="matrix">{table_html(_by_problem(summary))}</div>'],
            "The summary for other programs": [
                web.folded("CSV", web.verbatim(summary.flat_table().csv())),
                web.folded("LaTeX", web.verbatim(summary.latex())),
            ],
        }
    return web.page(summary.title, "Enclosure forms compared", sections)


def _by_problem(summary: Summary) -> Table:
    rows = [[name, *map(_two_digits, each.values())] for name, each in summary.excesses.items()]
    return Table(["problem", *(row.form for row in summary.rows)], rows, "In widths of the problem's true range:")


def _two_digits(value: float) -> str:
    """6400 rather than 6.4e+03."""
    return f"{float(f'{value:.2g}'):g}"
