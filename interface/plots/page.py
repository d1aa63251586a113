"""A comparison as one web page that needs no other file, no network and no script."""

import base64
from functools import partial
from html import escape

from kantor import plots
from kantor.boxes import point_of
from kantor.comparison import Comparison
from kantor.render.html import table_html
from kantor.render.tables import Table, printable
from kantor.runtime.errors import KantorError
from kantor.runtime.interval import Interval
from kantor.study.stages import stage_text
from kantor.version import __version__

from . import enclosures
from .scene import Scene

_MOST_CHARACTERS = 100_000
_MOST_VARIABLES = 50

_REWRITTEN = {
    "horner": "Horner's scheme",
    "single": "Single occurrence",
    "derivative": "Derivatives",
    "slope": "Slopes",
}
_CODE = {"python": "Python module", "native": "Native instruction tape"}

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1b1f24; background: #fff; }
main { max-width: 64rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.5rem; }
h2 { font-size: 1.15rem; margin-top: 2.2rem; border-bottom: 1px solid #d8dde3; }
h3 { font-size: 0.95rem; margin: 1rem 0 0.3rem; }
pre { margin: 0 0 0.8rem; padding: 0.6rem 0.8rem; max-height: 30rem; overflow: auto; background: #f4f6f8;
      border-radius: 4px; font: 13px/1.45 ui-monospace, monospace; white-space: pre-wrap; overflow-wrap: anywhere; }
.kantor { overflow-x: auto; }
table { border-collapse: collapse; margin: 0.6rem 0; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 0.25rem 0.7rem; }
thead th { border-bottom: 1px solid #1b1f24; white-space: nowrap; }
thead + tbody td { white-space: nowrap; }
tbody tr:nth-child(even) { background: #f4f6f8; }
img { display: block; max-width: 100%; margin: 1.2rem auto; }
summary { cursor: pointer; margin: 0.4rem 0; font-weight: 600; }
ul, footer { color: #59636e; font-size: 14px; }
footer { margin-top: 2.5rem; }
"""


def comparison_page(comparison: Comparison) -> str:
    f = comparison.function
    rewritten = (f"<h3>{title}</h3>{_stage(comparison, stage)}" for stage, title in _REWRITTEN.items())
    code = (
        f"<details{' open' * (stage == 'python')}><summary>{title}</summary>{_stage(comparison, stage)}</details>"
        for stage, title in _CODE.items()
    )
    sections = {
        "Formula": [_verbatim(f.text), table_html(_box_table(comparison))],
        "Enclosures": [comparison._repr_html_()],
        "Pictures": _pictures(comparison),
        "Rewritten forms": rewritten,
        "Generated code": code,
    }
    body = "\n".join(f"<h2>{title}</h2>\n" + "\n".join(parts) for title, parts in sections.items())
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>Enclosures of {escape(printable(f.text[:80]))}</title>
<style>{_STYLE}</style>
</head>
<body><main>
<h1>Enclosure forms compared</h1>
{body}
<footer>Made by kantor {__version__}. Bounds are rounded outward.</footer>
</main></body>
</html>
"""


def _box_table(comparison: Comparison) -> Table:
    names = comparison.function.variables
    region = comparison.function._region(comparison.box)
    columns = {"variable": names, "bounds": list(map(Interval, region.lo[:, 0], region.hi[:, 0]))}
    if comparison.center is not None:
        columns["centre"] = point_of(comparison.center, names, "centre")[0][:, 0].tolist()
    title = f"The first {_MOST_VARIABLES} of {len(names):,} variables:" if len(names) > _MOST_VARIABLES else ""
    return Table(list(columns), list(zip(*columns.values(), strict=True))[:_MOST_VARIABLES], title)


def _stage(comparison: Comparison, stage: str) -> str:
    center = comparison.center if stage == "slope" else None
    try:
        return _verbatim(stage_text(comparison.function, stage, box=comparison.box, center=center))
    except KantorError as error:
        return f"<p>Not available: {escape(printable(str(error)))}</p>"


def _verbatim(text: str) -> str:
    lines = [printable(line) for line in text[:_MOST_CHARACTERS].splitlines()]
    if len(text) > _MOST_CHARACTERS:
        lines.append(f"... and {len(text) - _MOST_CHARACTERS:,} more characters, which `kantor show` prints")
    return "<pre>" + escape("\n".join(lines)) + "</pre>"


def _pictures(comparison: Comparison) -> list[str]:
    scene = Scene(comparison.function, comparison.box)
    if not plots.available():
        return [f"<p>None, because {escape(plots.MISSING)}.</p>"]
    if not (scene.finite and scene.free):
        return ["<p>None, because the box is infinite or a single point.</p>"]
    forms = [row.form for row in comparison]
    excess = partial(enclosures.excess, scene=scene, comparison=comparison)
    drawings: dict[str, plots.Drawing] = {"Each form's excess against the width of the box": excess}
    if len(scene.free) == 1:
        over_pieces = partial(enclosures.enclosures, scene=scene, forms=forms)
        drawings = {"Each form's enclosures over subintervals": over_pieces, **drawings}
    images = {alt: base64.b64encode(plots.render(drawing, "svg")).decode() for alt, drawing in drawings.items()}
    return [f'<img alt="{escape(alt)}" src="data:image/svg+xml;base64,{image}">' for alt, image in images.items()]
