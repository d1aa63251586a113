"""The parser that every command starts from."""

import argparse
import re
import textwrap
from collections.abc import Sequence
from typing import NoReturn

from kantor.runtime.errors import KantorError, suggestion
from kantor.version import __version__

VERSION = f"kantor {__version__}"

_OPTION = re.compile(r"-[ho]|--[A-Za-z][\w-]*(=.*)?", re.DOTALL)

_BOUNDS = """\
bounds (exact, and each end may be a constant formula or inf):
  x=-8..10   x=[-8,10]   t=0..2*pi   r=4.7+-0.2   r=4.7+-5%   c=3"""


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise KantorError(f"{message}; see `{self.prog} --help`")


def command_parser(name: str, description: str, examples: str) -> Parser:
    """A parser with what all commands take: the problem, `backend` and `json`."""
    parser = Parser(
        prog=f"kantor {name}",
        usage=f"kantor {name} FORMULA [NAME=BOUNDS ...] [options]\n       kantor {name} FILE [options]",
        description=description,
        epilog=f"{_BOUNDS}\n\nexamples:\n{textwrap.indent(textwrap.dedent(examples).strip(), '  ')}",
        formatter_class=lambda prog: argparse.RawDescriptionHelpFormatter(prog, max_help_position=26),
        allow_abbrev=False,
    )
    parser.set_defaults(command=name)
    parser.add_argument("--version", action="version", version=VERSION, help=argparse.SUPPRESS)
    parser.register("type", None, _unshielded)
    add = parser.add_argument_group("input").add_argument
    add("inputs", nargs="*", metavar="FORMULA | FILE", help="a formula, a problem file, or - for standard input")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="give a parameter a value; may be repeated")
    add(
        "--subject-to",
        action="append",
        default=[],
        metavar="TEXT",
        help='a constraint, as "x + y <= 1"; may be repeated',
    )
    add("--integer", action="append", default=[], metavar="NAMES", help="variables that are integers, as n or n,m")
    add("--problem", metavar="NAME", help="take only this problem of the file")
    add("--backend", default="auto", metavar="NAME", help="auto (the default), native or python")
    parser.add_argument("--json", action="store_true", help="print one JSON object a line for each problem")
    return parser


def parse(parser: Parser, words: Sequence[str]) -> argparse.Namespace:
    """Options may stand anywhere, and a formula or a value may start with a minus."""
    end = words.index("--") if "--" in words else len(words)
    shielded = [word if _OPTION.fullmatch(word) else _shielded(word) for word in words[:end]]
    args, unknown = parser.parse_known_intermixed_args([*shielded, *map(_shielded, words[end + 1 :])])
    if unknown:
        name = unknown[0].partition("=")[0]
        known = re.findall(r"--[a-z][\w-]*", parser.format_help())
        hint = suggestion(name, known) or f"; see `{parser.prog} --help`"
        raise KantorError(f"{parser.prog} has no option {name}{hint}")
    return args


def _shielded(word: str) -> str:
    # argparse takes any word that starts with a minus for an option.
    return f" {word}" if word.startswith("-") else word


def _unshielded(word: str) -> str:
    return word[1:] if word.startswith(" -") else word
