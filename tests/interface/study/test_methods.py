import csv

import pytest

import kantor
from kantor.study.methods import compare_methods

BOX = {"x": (-1, 2), "y": (-1, 2)}
F = kantor.compile("(x - 0.3)^2 + sin(3*y) + x*y/4")


def test_each_method_gets_a_row_that_says_what_it_proved():
    comparison = compare_methods(F, BOX, ["hansen", "lipschitz", "direct", "golden"], max_evals=2000, max_time=60)
    hansen, lipschitz, direct, golden = comparison.rows
    assert [row.proof for row in comparison.rows] == ["proven", "bounds only", "not proven", ""]
    assert hansen.value in hansen.bounds and hansen.value in lipschitz.bounds
    assert direct.value == pytest.approx(hansen.value, abs=1e-4) and direct.evaluations == 2000
    assert golden.status == "does not fit" and "one variable" in golden.note
    table = list(csv.DictReader(comparison.table().csv().splitlines()))
    assert float(table[0]["value"]) == hansen.value and "not proven" in str(comparison)


def test_an_option_goes_to_the_methods_that_have_it():
    def evaluations(**options):
        return [
            row.evaluations
            for row in compare_methods("x^4 - x", [(0, 1)], ["midpoint", "golden"], max_time=60, **options).rows
        ]

    plain, thirds = evaluations(), evaluations(parts=3)
    assert plain[0] != thirds[0] and plain[1] == thirds[1]


def test_a_problem_brings_its_goal():
    problem = kantor.Problem("top", kantor.compile("1 - x^2"), {"x": (-1, 2)}, "maximize")
    assert compare_methods(problem, methods=["golden"]).rows[0].value == pytest.approx(1)


def test_an_interrupt_ends_the_comparison():
    comparison = compare_methods(F, BOX, ["direct", "hansen"], callback=lambda _: True)
    assert comparison.interrupted and len(comparison.rows) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"methods": ["drect"]}, "did you mean 'direct'"),
        ({"methods": ["direct"], "parts": 3}, "option 'parts'"),
        ({"box": {"x": (0, 1)}}, "variable 'y'"),
        ({"goal": "best"}, "goal"),
    ],
)
def test_bad_input_is_an_error_and_not_a_row(arguments, message):
    with pytest.raises(kantor.KantorError, match=message):
        compare_methods(F, **{"box": BOX} | arguments)


def test_a_checkpoint_is_refused(tmp_path):
    with pytest.raises(kantor.KantorError, match="no checkpoint"):
        compare_methods("x^2", [(0, 1)], checkpoint=tmp_path / "run.ckpt")
