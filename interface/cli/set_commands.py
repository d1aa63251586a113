"""What `kantor roots` and `kantor pave` share."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable

from kantor import plots
from kantor.cli.output.printing import print_fields, print_json, print_table
from kantor.cli.output.progress import live_progress
from kantor.cli.output.status import after_search
from kantor.problem import Problem
from kantor.render import sets
from kantor.runtime.errors import KantorError

from .file_names import path_for
from .pictures import add_plot_argument
from .problems import box_of, for_each
from .settings import add_long_search_arguments, add_set_search_arguments, checkpoint_of, long_search_settings

_JSON_FIELDS = ("status", "success", "message", "variables", "volume", "nfev", "nit", "seconds")


def add_arguments(parser: ArgumentParser, noun: str, width: str, drawn: str) -> None:
    parser.usage = (parser.usage or "").replace("FORMULA", f"{noun} ...")
    add_set_search_arguments(parser, width)
    add_long_search_arguments(parser)
    parser.add_argument("--csv", action="store_true", help="print every box as CSV, and the result on standard error")
    add_plot_argument(parser, f"{drawn}, in one or two variables")


def run(args: Namespace, find: Callable[..., sets.FoundSet]) -> int:
    if args.csv and args.json:
        raise KantorError("choose one of --csv and --json")

    def solve(problem: Problem) -> int:
        if args.csv and args.several:
            raise KantorError("--csv holds the boxes of one problem; choose it with --problem NAME")
        box = box_of(problem)
        if args.plot:
            from kantor.plots.sets import draw, scene_of

            scene = scene_of(problem)
        with live_progress(args) as show:
            result = find(problem, box, callback=show, **settings, **checkpoint_of(problem, args))
        _print(problem, result, args)
        if args.plot:
            plots.save(lambda figure: draw(figure, scene, result), path_for(args.plot, problem, args))
        return after_search(result.status)

    with long_search_settings(args) as settings:
        return for_each(args, solve)


def _print(problem: Problem, result: sets.FoundSet, args: Namespace) -> None:
    if args.json:
        fields = {name: getattr(result, name) for name in _JSON_FIELDS if hasattr(result, name)}
        print_json({"name": problem.name, **fields, **sets.boxes_by_field(result)})
    elif args.csv:
        print(sets.full_table(result).csv(), end="")
        print(*next(iter(sets.summary(result).items())), file=sys.stderr)
    else:
        print_fields(sets.summary(result), sound=result.success)
        for table in sets.tables(result):
            print()
            print_table(table)
