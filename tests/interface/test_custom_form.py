"""A form of the user's own, in `enclose`, `compare` and the solvers."""

import numpy as np
import pytest

import kantor
from kantor.runtime import intervals as iv

BOX = {"x": (0, 3)}
QUARTIC = "x^4 - 4*x^2"


def from_the_corner(f, lo, hi):
    """The mean-value form about the lower corner."""
    total = iv.interval(*f.closure()(lo, lo))
    lower, upper = f.gradient_closure()(lo, hi)
    for k in range(len(f.variables)):
        offset = iv.sub(iv.interval(lo[:, k], hi[:, k]), iv.interval(lo[:, k], lo[:, k]))
        total = iv.add(total, iv.mul(iv.interval(lower[:, k], upper[:, k]), offset))
    return total


def test_it_encloses_and_is_compared():
    f = kantor.compile(QUARTIC)
    expected = f.enclose(BOX, "mean-value", [0])
    assert f.enclose(BOX, from_the_corner) == expected
    comparison = kantor.compare(f, BOX, ["natural", from_the_corner], sweep=True)
    row = comparison["from_the_corner"]
    assert (row.enclosure, row.custom, row.unsound) == (expected, True, False)
    assert row.order == pytest.approx(2, abs=0.1)
    assert "rests on" in comparison.text()


@pytest.mark.parametrize(("solve", "optimum"), [(kantor.minimize, -4), (kantor.maximize, 45)])
@pytest.mark.parametrize("method", ["auto", "moore-skelboe", "hansen"])
def test_it_serves_a_solver_which_says_what_the_proof_rests_on(solve, optimum, method):
    calls = []

    def counted(f, lo, hi):
        calls.append(len(lo))
        result = from_the_corner(f, lo, hi)
        lo[:] = hi[:] = 99  # The solver's own boxes must not move.
        return result

    result = solve(QUARTIC, BOX, method=method, form=counted)
    assert calls and result.success and optimum in result.bounds
    assert "your own form" in result.message


def test_nan_is_not_taken_for_a_proof_that_there_is_no_value():
    assert tuple(kantor.compile("sqrt(x)").enclose([(-1, 4)], from_the_corner)) == (0, 2)


def test_a_form_that_misses_values_is_refused_or_marked():
    def at_the_ends(f, lo, hi):
        return np.minimum(f(lo), f(hi)), np.maximum(f(lo), f(hi))

    with pytest.raises(kantor.KantorError, match="'at_the_ends' is no enclosure"):
        kantor.minimize(QUARTIC, BOX, method="moore-skelboe", form=at_the_ends)
    comparison = kantor.compare(QUARTIC, BOX, [at_the_ends])
    assert comparison[0].unsound and comparison[0].excess is None and -4 in comparison.range


@pytest.mark.parametrize(
    "returned", [None, 1.0, (1, 2, 3), ([0, 0], [1, 1]), (["a"], ["b"]), ([1j], [2j]), ([9], [-9])]
)
def test_what_is_no_interval_is_refused(returned):
    with pytest.raises(kantor.KantorError, match="the form '<lambda>'"):
        kantor.compile(QUARTIC).enclose(BOX, lambda f, lo, hi: returned)
