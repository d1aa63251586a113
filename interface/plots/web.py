"""The parts of a web page that needs no other file, no network and no script."""

import base64
from collections.abc import Mapping, Sequence
from html import escape

from kantor import plots
from kantor.render.tables import printable
from kantor.version import __version__

_MOST_CHARACTERS = 100_000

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
.matrix th, .matrix td { padding: 0.2rem 0.3rem; font-size: 12px; vertical-align: bottom; }
.matrix th + th { writing-mode: vertical-rl; }
.matrix td:first-child { white-space: normal; }
tbody tr:nth-child(even) { background: #f4f6f8; }
figure { margin: 1.6rem 0; }
img { display: block; max-width: 100%; margin: 0 auto 0.4rem; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0.2rem 1rem; }
dt { font-weight: 600; }
dd { margin: 0; }
summary { cursor: pointer; margin: 0.4rem 0; font-weight: 600; }
ul, dl, figcaption, footer { color: #59636e; font-size: 14px; }
footer { margin-top: 2.5rem; }
"""


def page(title: str, heading: str, sections: Mapping[str, Sequence[str]]) -> str:
    """The sections' parts are HTML already. A section without any is left out."""
    body = "\n".join(f"<h2>{escape(name)}</h2>\n" + "\n".join(parts) for name, parts in sections.items() if parts)
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{escape(printable(title))}</title>
<style>{_STYLE}</style>
</head>
<body><main>
<h1>{escape(heading)}</h1>
{body}
<footer>Made by kantor {__version__}. Bounds are rounded outward.</footer>
</main></body>
</html>
"""


def glossary(meanings: Mapping[str, str]) -> str:
    return f"<dl>{''.join(f'<dt>{escape(word)}</dt><dd>{escape(text)}</dd>' for word, text in meanings.items())}</dl>"


def folded(title: str, content: str, is_open: bool = False) -> str:
    return f"<details{' open' * is_open}><summary>{escape(title)}</summary>{content}</details>"


def verbatim(text: str) -> str:
    lines = [printable(line) for line in text[:_MOST_CHARACTERS].splitlines()]
    if len(text) > _MOST_CHARACTERS:
        lines.append(f"... and {len(text) - _MOST_CHARACTERS:,} more characters, which `kantor show` prints")
    return "<pre>" + escape("\n".join(lines)) + "</pre>"


def figures(drawings: Mapping[str, plots.Drawing]) -> list[str]:
    """Each drawing above its caption, whose first sentence also stands in for it."""
    if not plots.available():
        return [f"<p>None, because {escape(plots.MISSING)}.</p>"]
    images = {text: base64.b64encode(plots.render(drawing, "svg")).decode() for text, drawing in drawings.items()}
    return [
        f'<figure><img alt="{escape(text.partition(".")[0])}" src="data:image/svg+xml;base64,{image}">'
        f"<figcaption>{escape(text)}</figcaption></figure>"
        for text, image in images.items()
    ]
