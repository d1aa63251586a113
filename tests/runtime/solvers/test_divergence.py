"""What a search says of a bound that stays infinite."""

import math

import pytest

import kantor

UNIT = (-1, 1)


@pytest.mark.parametrize(
    ("formula", "box", "clause"),
    [
        ("sin(x)/x^2", [UNIT], "sin(x)/x^2 has no finite bound around x = 0"),
        ("tan(x) + y^2", [(0, 3), UNIT], "tan(x) has no finite bound around x = 1.5708"),
        ("1/x^2 - 1/(y - 0.3)^2", [UNIT, UNIT], "1/(y - 0.3)^2 has no finite bound around y = 0.3"),
        ("sin(x)/x + log(y)", [UNIT, UNIT], "log(y) has no finite bound around y = 0"),
        ("1/x - 1/sin(x)", [UNIT], "1/x has no finite bound around x = 0"),
        ("x*y/(x^2 + x*y + y^2)", [UNIT, UNIT], "x*y/(x^2 + x*y + y^2) has no finite bound around x = 0, y = 0"),
        ("2*x + y", [(-math.inf, 0), UNIT], "2*x has no finite bound around x = -inf"),
        ("sum(x[i] for i in 1..99) + 1/(x[7] - 1/2)", {"x": UNIT}, "has no finite bound around x[7] = 0.5"),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_message_names_the_subformula_and_the_place(formula, box, clause, sign):
    solve, text = (kantor.minimize, formula) if sign > 0 else (kantor.maximize, f"-({formula})")
    assert solve(text, box, max_evals=50_000).message.endswith(clause)


def test_a_finite_bound_blames_nothing():
    result = kantor.minimize("1/(x^2 + 1) + sin(50*x)", [(-9, 9)], max_evals=10)
    assert result.status == "limit" and "finite" not in result.message


@pytest.mark.parametrize(
    "formula",
    [
        "x*y + y*z",
        "x^4 + x*y + y*z",
        "x^2 + y^2 + z^2 - 2.1*x*y + y*z/100",
        "x^2 + sin(x*y) + sin(y*z) + z/10",
        "x*exp(y) + y*z",
    ],
)
def test_a_fall_along_a_ray_is_found_at_once(formula):
    result = kantor.minimize(formula, [(-math.inf, math.inf)] * 3, max_evals=5000)
    assert result.status == "unbounded" and result.nit == 1 and result.fun < -1e280


@pytest.mark.parametrize(
    "formula", ["(x + 2*y)^4 + y^4 - 1e100*x*y", "x^2/1e300 - x + y^2", "1e300*(atan(x) + x*y/(1 + x^2 + y^2))"]
)
def test_a_long_fall_that_ends_is_not_called_unbounded(formula):
    assert kantor.minimize(formula, [(-math.inf, math.inf)] * 2, max_evals=2000).status != "unbounded"
