"""Print a stage of the compiler: the graph, a rewritten formula, derivatives, slopes, the Lipschitz tree or code.
Bounds are optional; with them, formulas come with their enclosures. Constraints follow the objective."""

from argparse import ArgumentParser, Namespace

from kantor.cli import values
from kantor.cli.output.printing import print_json
from kantor.cli.problems import box_of, for_each
from kantor.problem import Problem
from kantor.study.stages import COMMENTS, STAGES, stage_text

from .enclose import add_center_argument

EXAMPLES = """
    kantor show "3*x^2 - 6*x + 4" --stage single
    kantor show "x^3 - 3*x^2 + 4*x + 2" x=0..2 --stage lipschitz
    kantor show "x*sin(y)" --stage python --form mean-value
"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--stage", default="dag", metavar="NAME", help=f"one of {', '.join(STAGES)}; the default is dag"
    )
    parser.add_argument("--form", metavar="NAME", help="the form whose graph or code to print; the default is natural")
    add_center_argument(parser)


def run(args: Namespace) -> int:
    center = values.point(args.center)

    def show(problem: Problem) -> None:
        box = box_of(problem) if problem.box else None
        text = stage_text(problem.function, args.stage, args.form, box, center, problem.constraints, problem.integers)
        if args.json:
            print_json({"name": problem.name, "stage": args.stage, "text": text})
        else:
            print(text)

    return for_each(args, show, comment=COMMENTS.get(args.stage, ""))
