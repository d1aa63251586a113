"""The contractors of the lifted space lose no feasible point, by exact fractions."""

import functools

import numpy as np
import pytest

from kantor.runtime.solvers.budget import Budget
from kantor.runtime.solvers.contractors import propagation
from kantor.runtime.solvers.contractors.propagation import Propagation, Shaving
from kantor.runtime.solvers.contractors.relaxation import Relaxation
from kantor.runtime.solvers.search.boxes import Boxes
from kantor.runtime.solvers.search.context import Context
from kantor.runtime.solvers.search.cuts import bisect
from support.cases import ROUNDS
from support.eagerness import make_eager
from support.planted import Planted, above, exactly, holds

pytestmark = pytest.mark.usefixtures("quiet_floats")


@functools.cache
def prepared(seed):
    """The model, and boxes with the values of their feasible points."""
    problem, cases = Planted(2000 + seed), []
    for width in (2, 0.3, 1e-6, 1e-14):
        box = problem.around(problem.point, width)
        inner = np.clip(problem.around(problem.point, width / 3), *np.array(box).T[:, :, None]).tolist()
        if problem.integers:
            inner[0] = [problem.point[0]] * 2
        points = [tuple(problem.point), *problem.feasible_points(box), *problem.feasible_points(inner)]
        cases.append((box, {point: exactly(problem.objective, point) for point in points}))
    return problem, problem.model(), cases


def check(contractor, seed):
    """Returns how many of the batches were narrowed."""
    (problem, model, cases), narrowed = prepared(seed), 0
    for k, (box, values) in enumerate(cases):
        context, boxes = Context(model, Budget()), bisect(Boxes.new(*np.array(box).T[:, :, None]), times=2)
        if (seed + k) % 2:
            # With a best value, every point that is as low must stay.
            context.best.adopt(above(max(values.values())), np.array(problem.point, dtype=float))
        before = (boxes.hi - boxes.lo).sum()
        left = contractor(boxes, context)
        found = np.stack([np.vstack([left.lo, left.lower]), np.vstack([left.hi, left.upper])]).T.tolist()
        for point, value in values.items():
            assert any(holds(sides, (*point, value)) for sides in found), (problem, box, point)
        narrowed += (left.hi - left.lo).sum() < 0.9 * before
    return narrowed


@pytest.mark.parametrize("contractor", [Propagation(), Shaving(), Relaxation()], ids=lambda own: own.name)
def test_no_feasible_point_is_lost(contractor):
    assert sum(check(contractor, seed) for seed in range(6 * ROUNDS)) >= 8 * ROUNDS


@pytest.mark.parametrize(
    "change",
    [
        (propagation.propagate, "np.ceil(below[integers])", "np.floor(below[integers]) + 1"),
        (propagation._shaved, "marks[:-1], marks[1:]", "marks[:-1], 0.5 * marks[:-1] + 0.5 * marks[1:]"),
    ],
)
def test_a_loss_would_be_noticed(change, monkeypatch):
    make_eager(monkeypatch, *change)
    with pytest.raises(AssertionError):
        for seed in range(6):
            check(Shaving(), seed)
