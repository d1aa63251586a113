"""The command line.

A command is a module, imported only when it runs. Its docstring and `EXAMPLES` make its help,
`add_arguments(parser)` declares its own options, and `run(args)` returns the exit status.
"""

import atexit
import contextlib
import gc
import importlib
import io
import sys
import warnings
from collections.abc import Sequence

from kantor.cli.output.status import Status, complain, failure
from kantor.cli.output.stream import Output
from kantor.runtime.errors import KantorError, suggestion

from .arguments import VERSION, command_parser, parse

COMMANDS = {
    "minimize": ("optimize", "the global minimum, proven, and where it lies"),
    "maximize": ("optimize", "the global maximum, proven, and where it lies"),
    "range": ("range", "the true range over a box, to a tolerance"),
    "roots": ("roots", "every solution of a system of equations, each proven"),
    "pave": ("pave", "the set that constraints describe, as boxes, and its volume"),
    "enclose": ("enclose", "bounds over a box from one evaluation of one form"),
    "compare": ("compare", "the enclosure forms, or the solvers, side by side"),
    "show": ("show", "a stage of the compiler: graph, rewritten formula or code"),
    "plot": ("plot", "a picture of the enclosures or of a search"),
}
"""Each command's module and summary."""

_OBJECTS_BETWEEN_COLLECTIONS = 200_000
_HELP = """\
usage: kantor COMMAND FORMULA [NAME=BOUNDS ...] [options]
       kantor COMMAND FILE [options]
       kantor MODEL.nl -AMPL [KEY=VALUE ...]

Guaranteed bounds and proven global optima of formulas.

commands:
{commands}

options:
  -h, --help  show this help; after a command, that command's help
  --version   show the version

examples:
  kantor minimize "x^4 - 4*x^2" x=-8..10
  kantor minimize examples/branin.toml --json
  kantor maximize "x*y" x=0..4 y=0..4 --subject-to "x + 2*y <= 5" --integer y
  kantor range "u^2/r" u=11.9..12.1 r=4.7+-5%
  kantor roots "x^2 + y^2 == 1" "y == x^2" x=-2..2 y=-2..2
  kantor compare "3*x^2 - 6*x + 4" x=0..2

exit status: 0 done, 2 bad input, 3 infeasible, undecided or short of the tolerance, 130 interrupted"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    if argv is None:
        # What is loaded lives as long as the process, so searching it for garbage only delays the start and the exit.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    with contextlib.redirect_stdout(sys.stdout and Output(sys.stdout)), warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: complain(str(message), "warning")
        try:
            status = _dispatch(list(sys.argv[1:] if argv is None else argv))
            print(end="", flush=True)
        except (Exception, KeyboardInterrupt) as error:
            status = failure(error)
    return int(status)


def _dispatch(words: list[str]) -> int:
    if words[:1] == ["help"]:
        words = [*words[1:2], "--help"]
    if words[:1] in (["--version"], ["-v"]):
        print(VERSION)
        return Status.DONE
    if "-AMPL" in words and (words[1:2] == ["-AMPL"] or words[0] not in COMMANDS):
        from . import ampl

        return ampl.run(words)
    if not words or words[0] in ("-h", "--help"):
        commands = "\n".join(f"  {name:10}  {summary}" for name, (_, summary) in COMMANDS.items())
        print(_HELP.format(commands=commands), file=sys.stdout if words else sys.stderr)
        return Status.DONE if words else Status.BAD_INPUT
    # Options may stand before the command too.
    name = next((word for word in words if word in COMMANDS), words[0]) if words[0].startswith("--") else words[0]
    if name not in COMMANDS:
        hint = suggestion(name, COMMANDS) or f"; the commands are {', '.join(COMMANDS)}"
        raise KantorError(f"unknown command {name!r}{hint}")
    words.remove(name)
    command = importlib.import_module(f"{__name__}.commands.{COMMANDS[name][0]}")
    parser = command_parser(name, command.__doc__ or "", command.EXAMPLES)
    command.add_arguments(parser)
    try:
        args = parse(parser, words)
    except SystemExit:  # The parser has printed its help.
        return Status.DONE
    return int(command.run(args))
