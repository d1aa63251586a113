"""Live progress of a long search, on standard error if that is a terminal."""

import contextlib
import math
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from kantor.render.tables import cell
from kantor.runtime.solvers.outcome import Progress

from .printing import console, is_terminal

if TYPE_CHECKING:
    from rich.console import RenderableType
    from rich.live import Live

_QUIET_SECONDS = 0.4
_REDRAW_SECONDS = 0.1


@contextlib.contextmanager
def live_progress(args: Namespace) -> Iterator[Callable[[Progress], None] | None]:
    """A callback for the searches made inside, or None if nothing is to be shown. It leaves no trace."""
    if args.no_progress or not is_terminal(sys.stderr):
        yield None
        return
    live: Live | None = None
    drawn_at = 0.0

    def show(progress: Progress) -> None:
        nonlocal live, drawn_at
        # A short search never pays for importing rich.
        if progress.seconds < _QUIET_SECONDS or 0 <= progress.seconds - drawn_at < _REDRAW_SECONDS:
            return
        if live is None:
            from rich.live import Live

            live = Live(console=console(sys.stderr), auto_refresh=False, transient=True, redirect_stdout=False)
            live.start()
        live.update(_picture(progress), refresh=True)
        drawn_at = progress.seconds

    try:
        yield show
    finally:
        if live is not None:
            live.stop()


def _picture(progress: Progress) -> "RenderableType":
    from rich.table import Table

    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim")
    grid.add_column(overflow="fold")
    if progress.bounds is not None:
        grid.add_row("bounds", cell(progress.bounds))
        grid.add_row("gap", f"{progress.bounds.width:.3g}")
    elif not math.isnan(progress.fun):
        grid.add_row("best value", f"{cell(progress.fun)}, not proven")
    grid.add_row("boxes", f"{progress.boxes:,} held, {progress.nfev:,} evaluations")
    grid.add_row("time", f"{progress.seconds:.1f} s; Ctrl-C stops and reports")
    return grid
