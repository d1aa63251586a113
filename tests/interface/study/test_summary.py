import math
from dataclasses import replace

import pytest

import kantor
from kantor.study.summary import Summary

FORMS = ["natural", "horner", "single", "best"]


@pytest.fixture(scope="module")
def comparisons():
    problems = {
        "parabola": ("3*x^2 - 6*x + 4", (0, 2)),  # widths 24, 12 and 3, of 3
        "hump": ("x - x^2", (0, 1)),  # 2, 1 and 0.25, of 0.25
        "tie": ("exp(x)", (0, 1)),
        "near a pole": ("1/(x^2 - 2*x + 2)", (0, 2)),  # natural and horner divide by 0
        "pole": ("1/x", (-1, 1)),
        "nowhere": ("sqrt(x)", (-2, -1)),
        "point": ("sin(x)", ("0.1", "0.1")),
    }
    return {name: kantor.compare(f, [side], FORMS, max_time=1) for name, (f, side) in problems.items()}


def test_the_figures_are_those_worked_by_hand(comparisons):
    natural, horner, single, best = Summary(comparisons, 7).rows
    assert natural[:7] == ("natural", 4, 7, 1, 1, 0, 1)
    assert horner[:7] == ("horner", 4, 3, 1, 1, 0, 1)
    assert single[:7] == ("single", 4, 0, 4, 4, 3, 0)
    assert best[:7] == ("best", 4, 0, 4, 4, 0, 0)
    assert natural.median_operations == (2 + 5) / 2 and 0 < natural.median_seconds < math.inf


def test_what_does_not_count_is_named(comparisons):
    rough = replace(comparisons["hump"], status="limit", range_error=0.01)
    summary = Summary({**comparisons, "rough": rough}, 10)
    assert summary.title == "Summary of 4 of 10 problems"
    assert summary.omissions() == [
        "left out, as no finite range was found: pole",
        "left out, as the formula has no value in the box: nowhere",
        "left out, as the range is too narrow to measure by: point",
        "left out, as the search for the range ended too early: rough",
        "not compared: 2 problems",
    ]


def test_neither_an_unsound_nor_an_unbounded_form_is_tightest():
    def cheat(f, lo, hi):
        return lo[:, 0] * 0 + 0.6, lo[:, 0] * 0 + 0.7

    summary = Summary({"a": kantor.compare("1/(x^2 - 2*x + 2)", [(0, 2)], ["natural", cheat])}, 1)
    assert [(row.median_excess, row.tightest) for row in summary.rows] == [(math.inf, 0)] * 2


def test_an_order_that_was_measured_on_few_problems_is_not_given(comparisons):
    def median_order(*orders):
        hump = comparisons["hump"]
        swept = {str(k): replace(hump, rows=(replace(hump[0], order=order),)) for k, order in enumerate(orders)}
        return Summary(swept, len(swept)).rows[0].median_order

    assert (median_order(1, None, 3), median_order(1, None, None)) == (2, None)
