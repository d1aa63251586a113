import itertools

import pytest

import kantor
from kantor.runtime import stopping
from kantor.runtime.solvers import budget
from kantor.runtime.solvers.auto import driver

CHAIN = "sum(sin(3*x[i]*x[i + 1] + i) + x[i]^2/9 for i in 1..3)"


@pytest.mark.parametrize("formula", [CHAIN, "sin(3*x[1]*x[2]) + sqrt(x[1] + 1)/9"])
def test_a_search_that_stops_in_any_pass_has_true_bounds_and_leaves_the_function_whole(formula, monkeypatch):
    solved = kantor.minimize(formula, {"x": (-2, 2)})
    for passes in (k * k for k in itertools.count()):
        f, calls = kantor.compile(formula), itertools.count()

        def stoppable(check, *args, calls=calls, passes=passes, **options):
            def counted():
                check.__self__.interrupted |= next(calls) == passes
                check()

            return stopping.stoppable(counted, *args, **options)

        with monkeypatch.context() as patched:
            for module in (budget, driver):
                patched.setattr(module, "stoppable", stoppable)
            result = kantor.minimize(f, {"x": (-2, 2)}, workers=1)
        if result.status == "solved":
            break
        assert result.status == "interrupted"
        assert result.bounds.lo <= solved.bounds.hi and solved.bounds.lo <= result.bounds.hi
        assert kantor.minimize(f, {"x": (-2, 2)}, workers=1).bounds.text(5) == solved.bounds.text(5)
    assert passes > 9
