"""Whole searches under constraints, against exact fractions."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from kantor.runtime.solvers.parallel import threads
from kantor.runtime.solvers.search import coordinator
from support.cases import ROUNDS
from support.planted import Planted, Sphere


def test_planted_optima():
    solved, count = 0, 36 * ROUNDS
    for seed in range(count):
        problem, sign = Planted(seed), (1, -1)[seed // 6 % 2]
        problem.check_true(result := problem.solve(sign, max_evals=20_000, workers=1), sign)
        solved += result.status == "solved"
    print(f"{solved} of {count} solved")
    # A box may leave one feasible point, which is no double and so has no proof.
    assert solved >= 0.7 * count


@pytest.fixture(scope="module")
def sphere():
    return Sphere()


def test_threads(sphere, monkeypatch):
    monkeypatch.setattr(threads, "_LONG_SEARCH", 0)
    monkeypatch.setattr(threads, "_LEAST_SHARE", 1)
    names = set()
    result = sphere.solve(workers=2, callback=lambda _: names.update(t.name for t in threading.enumerate()))
    sphere.check_solved(result)
    assert any(name.startswith("kantor") for name in names)


def test_an_executor(sphere, monkeypatch):
    class Keeping(ThreadPoolExecutor):
        def submit(self, *task):
            futures.append(super().submit(*task))
            return futures[-1]

    futures = []
    monkeypatch.setattr(coordinator, "_SECONDS_AT_HOME", 0.0)
    with Keeping(1) as executor:
        sphere.check_solved(sphere.solve(executor=executor))
    assert futures and not any(future.exception() for future in futures if not future.cancelled())


@pytest.mark.parametrize("limit", [{"max_evals": 0}, {"max_evals": 20}, {"max_evals": 300}, {"max_time": 0}], ids=str)
def test_a_limit_leaves_true_bounds(sphere, limit):
    sphere.check_true(result := sphere.solve(**limit))
    assert result.status == "limit"


def test_ctrl_c_leaves_true_bounds(sphere):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = sphere.solve(callback=lambda progress: progress.nit == 3 and signal.raise_signal(signal.SIGINT))
    finally:
        signal.signal(signal.SIGINT, before)
    sphere.check_true(result)
    assert result.status == "interrupted"
