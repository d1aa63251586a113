"""The bounds on single rows, against exact fractions, and caught if they are made slightly too eager."""

import itertools
import math
import random

import numpy as np
import pytest
from gmpy2 import mpq

import kantor
from kantor.compiler.model.tilted import tilted_floor
from kantor.runtime import outward
from kantor.runtime.errors import Contradiction
from kantor.runtime.solvers.auto.tables.decomposition import decompose
from kantor.runtime.solvers.auto.tables.dominance import _at_edge
from kantor.runtime.solvers.auto.tables.messages import Messages
from kantor.runtime.solvers.auto.tables.minimizers import _choices
from kantor.runtime.solvers.auto.tables.multipliers import Costs
from kantor.runtime.solvers.auto.tables.rows import Layout, Tables
from kantor.runtime.solvers.auto.tables.search import TableSearch
from kantor.runtime.solvers.budget import Budget
from support.eagerness import make_eager
from support.exact_problems import ExactProblem, model_of

pytestmark = pytest.mark.usefixtures("quiet_floats")

GRAPHS = [
    [(0, 1), (1, 2), (2, 3)],
    [(0, 1), (0, 2), (0, 3), (3, 4)],
    [(0, 1), (1, 2), (2, 3), (0, 3)],
    [(0, 1), (1, 2), (0, 2), (2, 3), (2, 4)],
]
TERMS = [
    "3*(x - y)**2 + x*y",
    "x**3*y - 2*y**2 + x",
    "x*y",
    "abs(x - y) + x**2",
    "y/(4 + x) - abs(x*y)",
    "x*x - floor(x + y)",
    "min(x, y)",
]


def trials_of_messages():
    for seed in range(24):
        rng, scopes = random.Random(seed), GRAPHS[seed % len(GRAPHS)]
        size = 1 + max(map(max, scopes))
        found = decompose(scopes, size)
        tables = Tables.whole(Layout(found.bags, found.parents), np.zeros(size), np.ones(size))
        tables = tables.divided(np.array([rng.choice((2, 3)) for _ in range(size)] + [1]), tables.ends)
        tables, _ = tables.keeping(np.array([rng.random() < 0.9 for _ in range(len(tables))]))
        costs = [rng.uniform(-1, 1) * 10 ** rng.choice((0, 0, 3)) for _ in range(len(tables))]
        row_of = {tuple(key): row for row, key in enumerate(tables.keys.T.tolist())}
        exact = [math.inf] * len(tables)
        for cells in itertools.product(*(np.flatnonzero(tables.owner == x).tolist() for x in range(size + 1))):
            rows = [row_of.get((bag, *(cells[x] for x in own))) for bag, own in enumerate(tables.layout.slots.T)]
            for row in rows if None not in rows else []:
                exact[row] = min(exact[row], sum(mpq(costs[k]) for k in rows))
        for bound, least in zip(Messages(tables).completions(np.array(costs)).tolist(), exact, strict=True):
            yield bound > least, bound > min(least, 1e300) - 1e-9


class _Pair(ExactProblem):
    """One term in x0 and x1, beside a part of its own."""

    @property
    def formula(self):
        return self.terms[0].replace("x", "x0").replace("y", "x1") + " + x2"


def pairs():
    """A search, its tables, multipliers that about cancel the slopes, the rows of the pair, and its terms."""
    for seed, term in enumerate(TERMS):
        rng, model = np.random.default_rng(seed), model_of(_Pair([term], 1, [(-1.0, 1.5)] * 3, []))
        box = model.region.lo, model.region.hi
        structure = model.objective.structure(*box)
        found = decompose(structure.terms, 3)
        search = TableSearch(structure, found, model.region, box, Budget())
        tables = search.terms.evaluated(search.tables.divided(np.array([5, 6, 1, 1]), search.tables.ends))
        noise = rng.normal(size=(2, len(tables))) * rng.choice((0.01, 1), len(tables))
        multipliers = noise - outward.middle(*tables.gradient)
        costs = Costs(np.full(len(tables), -np.inf), multipliers)
        yield (
            search,
            tables,
            costs,
            np.flatnonzero(tables.bag == 1),
            eval(f"lambda x, y: {term}", {"floor": math.floor}),
        )


def grid(tables, cell):
    lo, hi = mpq(tables.lo[cell]), mpq(tables.hi[cell])
    return [lo + (hi - lo) * k / 4 for k in range(5)]


def tilt(tables, costs, row, place, at):
    return mpq(costs.multipliers[place, row]) * (at - mpq(tables.center[tables.cells[place, row]]))


def trials_of_curvature():
    for search, tables, costs, rows, term in pairs():
        search.terms.sharpen(tables, costs, rows)
        for row in rows:
            points = itertools.product(*(grid(tables, cell) for cell in tables.cells[:, row]))
            least = min(term(x, y) + tilt(tables, costs, row, 0, x) + tilt(tables, costs, row, 1, y) for x, y in points)
            yield float(costs.of_row[row]) > least, float(costs.of_row[row]) > least - 0.02


def trials_of_edges():
    rng = random.Random(0)
    for _, tables, costs, rows, term in pairs():
        for row, outer in itertools.product(rows, (0, 1)):
            cell = tables.cells[1 - outer, row]
            x = rng.choice((*tables.ends[:, cell], tables.center[cell], rng.uniform(*tables.ends[:, cell])))
            bound = _at_edge(tables, costs, np.full(4, x), np.array([row]), outer).item()
            most = max(
                (term(mpq(x), y) if outer else term(y, mpq(x))) + tilt(tables, costs, row, outer, y)
                for y in grid(tables, tables.cells[outer, row])
            )
            yield bound < most, bound < most + 0.1


def trials_of_choices():
    """An odd ring of signs is least where just one pair of neighbours is alike."""
    for size in random.Random(0).sample((5, 7, 9), 2):
        ring = " + ".join(f"x{k}*x{(k + 1) % size} - x{k}^2" for k in range(size))
        boxes = kantor.minimize(ring, {f"x{k}": (-1, 1) for k in range(size)}, workers=1).minimizers
        signs = itertools.product((-1, 1), repeat=size)
        for x in (x for x in signs if sum(x[k] * x[k - 1] for k in range(size)) == 2 - size):
            yield (
                not any(all(a in side for a, side in zip(x, box, strict=True)) for box in boxes),
                len(boxes) == 2 * size,
            )


def test_messages_give_the_least_sums_on_trees_and_rings():
    assert all(close and not false for false, close in trials_of_messages())


@pytest.mark.parametrize("trials", [trials_of_curvature, trials_of_edges, trials_of_choices])
def test_a_bound_holds_and_is_often_close(trials):
    false, close = zip(*trials(), strict=True)
    assert not any(false) and sum(close) >= 20


@pytest.mark.parametrize(
    ("trials", "function", "old", "new"),
    [
        (trials_of_messages, Messages.completions, "outward.down(costs - np.abs(costs) *", "(costs - 0 *"),
        (trials_of_messages, Messages.completions, "1 + last // run", "last // run"),
        (trials_of_curvature, tilted_floor, 'lack.apply("max", 0)', '(lack * Fraction(9, 10)).apply("max", 0)'),
        (trials_of_edges, _at_edge, "inward + along", "inward + 0.9 * along"),
        (trials_of_edges, _at_edge, "inward + along", "inward - 0.1 * abs(inward) + along"),
    ],
)
def test_a_bound_is_caught_if_slightly_too_eager(trials, function, old, new, monkeypatch):
    make_eager(monkeypatch, function, old, new)
    assert any(false for false, _ in trials())


def test_choices_are_caught_if_slightly_too_eager(monkeypatch):
    make_eager(monkeypatch, _choices, "raised <= best", "raised <= best - 1e-4")
    with pytest.raises(Contradiction, match="no box is left"):
        list(trials_of_choices())
