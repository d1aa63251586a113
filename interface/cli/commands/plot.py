"""Draw a picture of a formula's enclosures, or of a search for its optimum.

kinds:
  enclosures  one variable: the graph inside each form's enclosures of subintervals
  excess      each form's excess over the true range against the box's width, on log axes
  search      one or two variables: the boxes or cells of a search, and the optimisers
  parabolas   one variable: the steps of Skorik's method, with its two parabolas
  fit         a sum over data: the data, the best curve and the residuals
  bounds      the bounds of a search against time

The default is `enclosures` for a bare formula in one variable, `fit` for a fit, `search` for other
problems in one or two variables, and `bounds` for more."""

from argparse import ArgumentParser, Namespace
from typing import Any

from kantor import plots
from kantor.cli import pictures, values
from kantor.cli.file_names import path_for
from kantor.cli.output.printing import print_fields, print_json
from kantor.cli.output.status import Status, after_search
from kantor.cli.problems import box_of, for_each
from kantor.cli.searching import drawn_search
from kantor.cli.settings import add_search_arguments, search_settings
from kantor.compiler.forms.catalog import form_named
from kantor.function import FORMS
from kantor.plots.scene import Scene
from kantor.problem import Problem, warn_of_whole_box
from kantor.render import report
from kantor.runtime.errors import KantorError

from .enclose import add_center_argument
from .optimize import result_fields

EXAMPLES = """
    kantor plot examples/branin.toml -o search.png
    kantor plot "sin(3*x) + x*cos(x)" x=-2..2 --forms natural,slope,quadratic -o forms.svg
    kantor plot "sin(3*x) + cos(x)" x=-2..2 --kind parabolas -o parabolas.pdf
"""

_KINDS = ("enclosures", "excess", "search", "parabolas", "fit", "bounds")
_MOST_PIECES = 10_000


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("picture").add_argument
    add("-o", "--output", type=pictures.picture_file, required=True, metavar="FILE", help="a .png, .svg or .pdf file")
    add("--kind", choices=_KINDS, metavar="KIND", help="one of the kinds above")
    add("--forms", metavar="A,B,...", help="the forms to draw (all of them)")
    add("--pieces", type=int, metavar="COUNT", help=f"how many subintervals to enclose ({plots.PIECES})")
    add("--maximize", action="store_true", help="search for the maximum, where no file sets the goal")
    add_center_argument(parser)
    add_search_arguments(parser)


def run(args: Namespace) -> int:
    settings = search_settings(args)

    def plot(problem: Problem) -> int:
        kind = args.kind or _default_kind(problem, args, settings)
        _refuse_unused(kind, args, settings)
        path, status = path_for(args.output, problem, args), Status.DONE
        fields: dict[str, Any] = {"name": problem.name, "picture": str(path)}
        lines = {"picture": str(path)}
        if kind in ("enclosures", "excess"):
            warn_of_whole_box(problem, "the picture")
            center, pieces = values.point(args.center), _pieces(args.pieces)
            drawing = pictures.forms_drawing(problem, _forms(args.forms or args.form), center, kind, pieces)
        else:
            goal = "maximize" if args.maximize else problem.goal or "minimize"
            result, drawing = drawn_search(problem, goal, settings, args, kind)
            status, fields = after_search(result.status), fields | result_fields(problem, result)
            lines = report.summary(result, problem._is_constrained) | lines
        plots.save(drawing, path)
        if args.json:
            print_json(fields)
        else:
            print_fields(lines)
        return status

    return for_each(args, plot)


def _default_kind(problem: Problem, args: Namespace, settings: dict[str, Any]) -> str:
    """Empty for whichever picture of a search fits."""
    if args.center:
        return "excess"
    searches = problem.goal or problem._is_constrained or args.maximize or settings.keys() - {"form"}
    if searches and not args.forms and args.pieces is None:
        return ""
    if len(Scene(problem.function, box_of(problem)).free) == 1 or args.pieces is not None:
        return "enclosures"
    return "excess" if args.forms else ""


def _refuse_unused(kind: str, args: Namespace, settings: dict[str, Any]) -> None:
    given = {name for name in ("forms", "pieces", "center", "maximize") if getattr(args, name)} | set(settings)
    used = {"enclosures": {"forms", "form", "pieces"}, "excess": {"forms", "form", "center"}}
    if unused := given - used.get(kind, {"maximize", *settings}):
        raise KantorError(f"the picture '{kind or 'search'}' has no use for '{min(unused).replace('_', '-')}'")


def _forms(listed: str | None) -> list[str]:
    names = [name.strip() for name in listed.split(",")] if listed else list(FORMS)
    for name in names:
        form_named(name)
    return list(dict.fromkeys(names))


def _pieces(count: int | None) -> int:
    if count is not None and not 1 <= count <= _MOST_PIECES:
        raise KantorError(f"--pieces must be from 1 to {_MOST_PIECES:,}, not {count}")
    return count or plots.PIECES
