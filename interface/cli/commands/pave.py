"""Cover the set that constraints describe with boxes that are proven inside it, and narrow ones on its boundary.
All else is proven outside, so its volume is enclosed."""

from argparse import ArgumentParser, Namespace

from kantor.cli import set_commands
from kantor.sets import pave

EXAMPLES = """
    kantor pave "1 <= x^2 + y^2 <= 4" x=-3..3 y=-3..3 --plot ring.png
    kantor pave examples/error_bars.toml --xtol 0.05 --csv
"""


def add_arguments(parser: ArgumentParser) -> None:
    set_commands.add_arguments(parser, "CONSTRAINT", "the most width of a box on the boundary (0.01)", "the boxes")


def run(args: Namespace) -> int:
    return set_commands.run(args, pave)
