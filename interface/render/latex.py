"""Tables for LaTeX."""

import re

from kantor.runtime.interval import Interval

from .tables import Table

_ESCAPES = str.maketrans(
    {char: f"\\{char}" for char in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    # After a row's closing \\, these two would be read as its options.
    | {"[": "{[}", "*": "{*}"}
)


def latex_table(table: Table) -> str:
    numeric = table.numeric()
    header = [text.translate(_ESCAPES) for text in table.headers]
    rows = [
        [
            _cell(text, is_number or isinstance(value, Interval))
            for value, text, is_number in zip(*row, numeric, strict=True)
        ]
        for row in zip(table.rows, table.cells(), strict=True)
    ]
    first, *lines = (" & ".join(row) + r" \\" for row in [header, *rows])
    alignment = "".join("r" if is_number else "l" for is_number in numeric)
    return "\n".join(
        [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", first, r"\hline", *lines, r"\hline", r"\end{tabular}"]
    )


def _cell(text: str, is_math: bool) -> str:
    if not (is_math and text):
        return text.translate(_ESCAPES)
    text = re.sub(r"(?<=\d)e\+?(-?)0*(\d+)", r"\\cdot 10^{\1\2}", text.replace("[empty]", r"\emptyset"))
    return "$" + re.sub(r",(?=\d)", "{,}", text).replace("inf", r"\infty") + "$"
