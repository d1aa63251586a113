"""Pictures. A drawing is a function that fills a matplotlib Figure; matplotlib is imported only to render one."""

import importlib.util
import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from kantor.runtime.errors import KantorError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawing: TypeAlias = Callable[["Figure"], None]

FORMATS = ("png", "svg", "pdf")
PIECES = 6
"""How many subintervals a picture of enclosures has, unless told."""
MISSING = "pictures need matplotlib; install it with `pip install matplotlib`, or install kantor with its extra `plot`"

_STYLE: Any = {
    # Users' text stays text.
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "figure.titlesize": 10,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#555555",
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "savefig.dpi": 130,
    "svg.hashsalt": "kantor",
}


def available() -> bool:
    return importlib.util.find_spec("matplotlib") is not None


def render(drawing: Drawing, format: str) -> bytes:
    try:
        import matplotlib
        from matplotlib.figure import Figure
    except ImportError as error:
        raise KantorError(f"{MISSING} ({error})") from None
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure, content = Figure(layout="constrained"), io.BytesIO()
        drawing(figure)
        figure.savefig(content, format=format)
    return content.getvalue()


def save(drawing: Drawing, path: Path) -> None:
    path.write_bytes(render(drawing, path.suffix[1:].lower()))
