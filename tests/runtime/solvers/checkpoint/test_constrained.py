"""Checkpoints of searches under constraints."""

import itertools
import json

import pytest

import kantor
from kantor.runtime.solvers.checkpoint import file
from support.cases import ROUNDS
from support.planted import Planted, Sphere

BOX = {"x": (0, 4), "y": (0, 4)}
PROBLEMS = [
    {},
    {"integers": ["x"]},
    {"integers": ["y"]},
    {"constraints": ["x + y <= 3"]},
    {"constraints": ["x + y <= 3.000000000000000000001"]},
    {"constraints": ["x + y <= 9"]},
    {"constraints": ["x + y == 3"]},
    {"constraints": ["x + y == 3"], "ctol": 1e-8},
    {"constraints": ["x + y == 3"], "integers": ["x"]},
    {"constraints": ["x + y == 3", "x <= y"]},
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "search.ckpt"


def start(path, **problem):
    return kantor.minimize("-x*y", BOX, checkpoint=path, max_evals=0, **problem)


def test_a_file_serves_its_own_problem_alone(tmp_path):
    paths = [tmp_path / f"{k}.ckpt" for k in range(len(PROBLEMS))]
    for path, problem in zip(paths, PROBLEMS, strict=True):
        start(path, **problem)
        assert "resumed" in start(path, **problem).message
    for (path, _), (_, other) in itertools.permutations(zip(paths, PROBLEMS, strict=True), 2):
        before = path.read_bytes()
        with pytest.raises(kantor.KantorError, match=r"its list of (constraints or ctol|integers) differs"):
            start(path, **other)
        assert path.read_bytes() == before


@pytest.mark.parametrize("problem", [PROBLEMS[1], PROBLEMS[3]], ids=str)
def test_a_reader_of_version_2_refuses_the_file(problem, path, monkeypatch):
    start(path, **problem)
    monkeypatch.setattr(file, "VERSION", 2)
    with pytest.raises(kantor.KantorError, match="has version 3"):
        start(path)


def test_a_problem_without_constraints_keeps_version_2(path):
    start(path)
    assert path.read_bytes().startswith(b"kantor checkpoint 2\n")


def test_what_identifies_constraints_never_changes(path):
    start(path, constraints=["x + y == 3", "sin(x) <= y/10"], integers=["y", "x"], ctol=1e-8)
    saved = json.loads(path.read_bytes().split(b"\n")[1])["problem"]
    assert saved["integers"] == [0, 1]
    assert saved["constraints"] == "9ad10e6eb9bb1ec33a88ea9a583ba4eff2f77ce2aff449fdc1453ae9d4dfa98b"


def test_a_search_under_an_exact_equality_in_instalments(path):
    sphere, results = Sphere(), []
    while len(results) < 40 and not (results and results[-1].success):
        sphere.check_true(result := sphere.solve(checkpoint=path, max_evals=200 * 2 ** len(results)))
        stored = sphere.solve(checkpoint=path, max_evals=0)
        sphere.check_true(stored)
        assert tuple(stored.bounds) == pytest.approx(tuple(result.bounds), abs=1e-9)
        results.append(result)
    sphere.check_solved(results[-1])
    assert len(results) > 2 and results[-2].witness


def test_the_best_point_is_proven_anew(tmp_path):
    for seed in range(1000, 1000 + 6 * ROUNDS):
        problem, path = Planted(seed), tmp_path / f"{seed}.ckpt"
        first = problem.solve(checkpoint=path, max_evals=300, workers=1)
        problem.check_true(stored := problem.solve(checkpoint=path, max_evals=0))
        assert stored.bounds.hi <= first.bounds.hi + 1e-8, problem


def test_an_infeasible_problem_stays_so(path):
    for _ in range(2):
        assert kantor.minimize("x", BOX, constraints=["x*y == 17"], checkpoint=path).status == "infeasible"
