"""Searches on executors and on a real Dask cluster, all on loopback."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import kantor
from kantor.cli import main
from kantor.runtime.solvers import coordinator
from support.lattice import Lattice

distributed = pytest.importorskip("distributed")

SMALL, LONG = Lattice(3), Lattice(4)
LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1, "silence_logs": 50}


@pytest.fixture(autouse=True)
def _lending_at_once(monkeypatch):
    monkeypatch.setattr(coordinator, "_SECONDS_AT_HOME", 0.0)


@pytest.fixture(scope="module")
def client():
    with distributed.LocalCluster(n_workers=2, **LOCAL) as cluster, distributed.Client(cluster) as client:
        yield client


class Counting(ThreadPoolExecutor):
    def __init__(self, failing_after=None):
        super().__init__(2)
        self.count, self.failing_after = 0, failing_after

    def submit(self, work, *args):
        self.count += 1
        return super().submit(int, "no number") if self.count == self.failing_after else super().submit(work, *args)


def test_dask_agrees_with_a_serial_run_and_compiles_once(client):
    def check(progress):
        assert LONG.minimum in progress.bounds and LONG.are_held(*progress.held())

    def unpacked():
        from kantor.runtime.solvers import errand

        return errand._unpacked.cache_info()._asdict()

    before = client.run(unpacked)
    result = kantor.minimize(LONG.formula, LONG.box, executor=client, callback=check)
    LONG.check_solved(result)
    assert result.fun == pytest.approx(kantor.minimize(LONG.formula, LONG.box, workers=1).fun, abs=1e-6)
    for worker, cache in client.run(unpacked).items():
        assert cache["misses"] == before[worker]["misses"] + 1 and cache["hits"] > before[worker]["hits"]


def test_the_command_spreads_one_problem_and_a_file_of_many(client, capsys, tmp_path):
    scheduler = ["--scheduler", client.scheduler.address, "--json"]
    assert main(["minimize", *SMALL.words, *scheduler]) == 0
    assert len(json.loads(capsys.readouterr().out)["minimizers"]) == len(SMALL.points)
    many = tmp_path / "many.toml"
    many.write_text("".join(f'[problems.p{k}]\nminimize = "x^2 + {k}"\nvariables.x = [-1, 1]\n' for k in range(6)))
    with distributed.get_task_stream(client) as stream:
        assert main(["minimize", str(many), *scheduler]) == 0
    assert [json.loads(line)["fun"] for line in capsys.readouterr().out.splitlines()] == pytest.approx(
        range(6), abs=1e-6
    )
    assert len(stream.data) == 6


def test_killing_a_worker_loses_no_box(client):
    pids, killed = client.run(os.getpid), []

    def kill(progress):
        busy = [worker for worker, tasks in client.processing().items() if tasks]
        if busy and not killed and progress.nfev > 30_000:
            killed.append(pids[busy[0]])
            os.kill(killed[0], signal.SIGKILL)

    LONG.check_solved(kantor.minimize(LONG.formula, LONG.box, executor=client, callback=kill))
    assert killed


CLUSTER = f"""
import time, distributed
cluster = distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp://", **{LOCAL})
print(cluster.scheduler_address, flush=True)
time.sleep(60)
"""


def test_a_lost_scheduler_ends_the_search_with_true_bounds(tmp_path):
    with subprocess.Popen([sys.executable, "-c", CLUSTER], stdout=subprocess.PIPE, text=True) as cluster:
        try:
            with distributed.Client(cluster.stdout.readline().strip(), timeout=2, set_as_default=False) as client:
                settings = {"checkpoint": tmp_path / "saved", "callback": lambda p: p.nfev > 30_000 and cluster.kill()}
                result = kantor.minimize(LONG.formula, LONG.box, executor=client, **settings)
        finally:
            cluster.kill()
    assert result.status == "limit" and "lost the connection to the Dask scheduler" in result.message
    LONG.check_true(result)
    LONG.check_solved(kantor.minimize(LONG.formula, LONG.box, checkpoint=tmp_path / "saved"))


@pytest.mark.parametrize("method", ["auto", "hansen", "midpoint", "moore-skelboe"])
def test_any_executor_serves_any_certified_method(method):
    lattice = SMALL if method == "auto" else Lattice(2, 2)
    with Counting() as executor:
        result = kantor.minimize(lattice.formula, lattice.box, method, atol=1e-2, executor=executor)
    assert executor.count and result.success
    lattice.check_true(result)


def test_a_dense_part_of_a_sum_is_spread():
    with Counting() as executor:
        result = kantor.minimize(f"{SMALL.formula} + (y - 1)^2", SMALL.box | {"y": (0, 2)}, executor=executor)
    assert executor.count and result.success and SMALL.minimum in result.bounds and len(result.minimizers) == 8


def test_a_failing_task_ends_the_search_with_true_bounds():
    with Counting(failing_after=3) as executor:
        result = kantor.minimize(LONG.formula, LONG.box, executor=executor)
    assert result.status == "limit" and "the executor failed (ValueError" in result.message
    LONG.check_true(result)


def test_a_worker_that_is_interrupted_leaves_a_saved_search(monkeypatch, tmp_path):
    def interrupted(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(coordinator.errand, "run", interrupted)
    with Counting() as executor:
        result = kantor.minimize(SMALL.formula, SMALL.box, executor=executor, checkpoint=tmp_path / "saved")
    stored = kantor.minimize(SMALL.formula, SMALL.box, checkpoint=tmp_path / "saved", max_evals=0)
    assert result.status == "interrupted" and result.bounds == stored.bounds


def test_limits_hold_over_all_workers():
    with Counting() as executor:
        result = kantor.minimize(LONG.formula, LONG.box, executor=executor, max_evals=60_000)
    assert executor.count and result.status == "limit" and result.nfev <= 60_000
    LONG.check_true(result)


def test_what_is_no_executor_is_refused():
    with pytest.raises(kantor.KantorError, match="executor must be"):
        kantor.minimize("x^2", [(0, 1)], executor=4)
