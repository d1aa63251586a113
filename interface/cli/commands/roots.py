"""Find every solution of a system of equations in a box. Each is proven to be the only one in a narrow box, and no
solution lies outside those and the undecided boxes. A formula without a sign is to be 0."""

from argparse import ArgumentParser, Namespace

from kantor.cli import set_commands
from kantor.sets import roots

EXAMPLES = """
    kantor roots "x^3 - x" x=-2..2
    kantor roots "x^2 + y^2 == 1" "y == x^2" x=-2..2 y=-2..2 --subject-to "x >= 0"
    kantor roots examples/arm.toml --json
"""


def add_arguments(parser: ArgumentParser) -> None:
    set_commands.add_arguments(parser, "EQUATION", "the most width of a root's box (1e-8)", "the roots")


def run(args: Namespace) -> int:
    return set_commands.run(args, roots)
