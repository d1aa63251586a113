"""One application of each classical bound and reduction, on random boxes, against Arb."""

import random

import numpy as np
import pytest

import kantor
from kantor.runtime.solvers.boxes import Boxes
from kantor.runtime.solvers.classical.alpha_bb import _AlphaBB
from kantor.runtime.solvers.classical.hansen import quadratic_test
from kantor.runtime.solvers.classical.lipschitz import _Cones, _SawTooth
from kantor.runtime.solvers.classical.search import Classical
from kantor.runtime.solvers.classical.skorik import _Skorik
from kantor.runtime.solvers.region import Region
from kantor.runtime.solvers.task import Task
from support import oracle
from support.formulas import ENTIRE, EVERYTHING, NAMES, random_box, random_formula, random_points


def cases(seed, size, count=50):
    """A task, its box as a batch, and points with their true values."""
    rng, names = random.Random(seed), NAMES[:size]
    for _ in range(count):
        tree = random_formula(rng, names, rng.randint(2, 7), rng.choice(((), ENTIRE, EVERYTHING)))
        box = random_box(rng, size)
        task = Task(kantor.compile(str(tree), variables=names)._objective, Region.exactly(*zip(*box, strict=True)))
        values = {x: oracle.value(tree, dict(zip(names, x, strict=True))) for x in random_points(rng, box, 16)}
        if values := {x: value for x, value in values.items() if oracle.is_value(value)}:
            yield task, Boxes.new(task.region.lo, task.region.hi), values


def enclosed(boxes, x, value):
    """Whether some box holds the point, and every such box's bounds hold its value."""
    inside = boxes.where(((x >= boxes.lo.T) & (x <= boxes.hi.T)).all(axis=1))
    return len(inside) and all(oracle.holds(ends, value) for ends in zip(inside.lower, inside.upper, strict=True))


@pytest.mark.parametrize(("search", "size"), [(_SawTooth, 1), (_Cones, 2), (_AlphaBB, 1), (_AlphaBB, 2), (_AlphaBB, 3)])
@np.errstate(all="ignore")
def test_bounds_hold_every_value(search, size):
    for task, boxes, values in cases(size, size):
        search(task, "natural", True).bound(boxes)
        assert all(enclosed(boxes, *sample) for sample in values.items())


@pytest.mark.parametrize("size", [1, 2, 3])
@np.errstate(all="ignore")
def test_the_quadratic_test_keeps_every_point_as_low_as_the_best(size):
    dropped = 0
    for task, boxes, values in cases(10 + size, size):
        search = Classical(task, "natural", True)
        search.best.value = level = sorted(map(float, values.values()))[len(values) // 3]
        kept = quadratic_test(search, boxes)
        assert all(enclosed(kept, x, value) for x, value in values.items() if value <= level)
        dropped += sum(not enclosed(kept, *sample) for sample in values.items())
    assert dropped > 10


@np.errstate(all="ignore")
def test_skoriks_reduction_keeps_every_point_as_low_as_its_level():
    dropped = 0
    for task, boxes, values in cases(20, 1, count=100):
        search = _Skorik(task, "natural", False)
        kept = search.pruned(boxes)
        level = search.trace_row()["M"]
        assert all(enclosed(kept, x, value) for x, value in values.items() if value <= level)
        dropped += sum(not enclosed(kept, *sample) for sample in values.items())
    assert dropped > 100
