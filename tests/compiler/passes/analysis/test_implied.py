"""Which equalities follow from earlier ones, against ranks in exact arithmetic."""

import random

import pytest
from flint import fmpq_mat

from support.cases import ROUNDS
from support.planted import model_of

TERMS = ("x", "y", "x*y", "sin(x)", "1")


def implied(constraints):
    return model_of("x", constraints, {"x": (0, 1), "y": (0, 1)}).constraints.is_implied.tolist()


@pytest.mark.parametrize(
    ("constraints", "expected"),
    [
        (["x == 0.1", "3*x == 0.3"], [False, True]),
        (["x == 0.1", "x == 0.1000000000000000000001"], [False, False]),
        (["x <= y", "x == y", "x <= y"], [False, False, False]),
        (["pi*x == e*y", "pi*x == e*y"], [False, True]),
        (["pi*x == y", "3.141592653589793*x == y"], [False, False]),
        (["x*y == 0", "x == 0"], [False, False]),
        (["(sin(pi/6) - 1/2)*x == 0", "x == 0"], [None, False]),
    ],
)
def test_worked_cases(constraints, expected):
    assert all(wanted in (None, found) for found, wanted in zip(implied(constraints), expected, strict=True))


def test_an_equality_is_implied_if_it_does_not_raise_the_rank():
    for seed in range(30 * ROUNDS):
        rng, rows = random.Random(seed), []
        while len(rows) < 5:
            weights = [rng.randint(-2, 2) for _ in rows]
            row = [sum(w * earlier[j] for w, earlier in zip(weights, rows, strict=True)) for j in range(len(TERMS))]
            if rng.random() < 0.6:
                row = [a + rng.choice((0, 0, 1, -3)) for a in row]
            # Solvable ones only: the constant term is never divided by.
            row[-1] = row[0] - 2 * row[1] + row[3]
            rows += [row] * any(row)
        ranks = [0, *(fmpq_mat(rows[: k + 1]).rank() for k in range(len(rows)))]
        texts = [" + ".join(f"({a}/7)*{term}" for a, term in zip(row, TERMS, strict=True)) + " == 0" for row in rows]
        assert implied(texts) == [ranks[k] == ranks[k + 1] for k in range(len(rows))], texts
