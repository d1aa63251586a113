"""Enclose the true range of a formula over a box, each end to a tolerance, by searching for both."""

from argparse import ArgumentParser, Namespace

from kantor import report
from kantor.optimize import extremes
from kantor.problem import Problem

from .enclose import domain_note
from .optimize import result_fields
from .output import print_fields, print_json
from .problems import box_of, for_each
from .progress import live_progress
from .settings import add_search_arguments, search_settings
from .status import after_search

EXAMPLES = """
    kantor range "u^2/r" u=11.9..12.1 r=4.7+-5%
    kantor range "x^3 - 5*x^2 + 2*x + 1" x=0..5 --atol 1e-10 --json
"""


def add_arguments(parser: ArgumentParser) -> None:
    add_search_arguments(parser)


def run(args: Namespace) -> int:
    settings = search_settings(args)

    def search(problem: Problem) -> int:
        with live_progress(args) as show:
            bounds, searches = extremes(problem, box_of(problem), callback=show, **settings)
        # The search that fared worst speaks for both.
        last = max(searches, key=lambda search: after_search(search.status))
        message = "both ends are proven to the tolerance" if last.success else last.message
        if args.json:
            outcome = {"status": last.status, "success": last.success, "certified": True, "message": message}
            ends = dict(zip(("minimum", "maximum"), [*map(result_fields, searches), None], strict=False))
            print_json({"name": problem.name, **outcome, "bounds": bounds, "defined": bounds.defined, **ends})
            return after_search(last.status)
        doubt = "" if last.success or bounds.is_empty else ", but perhaps wider than the true range"
        fields = {"range": f"{bounds}, proven{doubt}"}
        for label, end in zip(("lowest at", "highest at"), searches, strict=False):
            if point := report.best_point(end):
                fields[label] = point
        fields |= domain_note(bounds) | {"status": f"{last.status}: {message}", "search": report.effort(searches)}
        print_fields(fields, sound=last.success)
        return after_search(last.status)

    return for_each(args, search)
