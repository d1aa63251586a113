"""Searches on executors and on a real Dask cluster, all on loopback."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import kantor
from kantor.cli import main
from kantor.runtime.solvers.parallel import cluster as clusters
from kantor.runtime.solvers.search import coordinator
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
        from kantor.runtime.solvers.search import work_unit

        return work_unit._unpacked.cache_info()._asdict()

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


def test_a_form_without_a_name_reaches_the_workers(client):
    lattice, settings = Lattice(2, 2), {"form": lambda f, lo, hi: f.closure()(lo, hi), "atol": 0.1}
    with distributed.get_task_stream(client) as stream:
        result = kantor.minimize(lattice.formula, lattice.box, "moore-skelboe", executor=client, **settings)
    assert stream.data and result.success, result.message
    lattice.check_true(result)


def test_killing_a_worker_loses_no_box(client):
    pids, killed = client.run(os.getpid), []

    def kill(progress):
        busy = [worker for worker, tasks in client.processing().items() if tasks]
        if busy and not killed and progress.nfev > 30_000:
            killed.append(pids[busy[0]])
            os.kill(killed[0], signal.SIGKILL)

    LONG.check_solved(kantor.minimize(LONG.formula, LONG.box, executor=client, callback=kill))
    assert killed


SCHEDULER = f"""
import sys, distributed
sys.modules["kantor"] = None  # Neither the scheduler nor a worker in its process can import it.
cluster = distributed.LocalCluster(n_workers=0, processes=False, protocol="tcp://", **{LOCAL})
print(cluster.scheduler_address, flush=True)
for count in sys.stdin:
    cluster.scale(int(count))
"""


class Bare:
    """A scheduler without kantor in a process of its own, and a client of it."""

    def __init__(self, stack):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self.process = stack.enter_context(subprocess.Popen([sys.executable, "-c", SCHEDULER], **pipes))
        stack.callback(self.process.kill)
        self.address = self.process.stdout.readline().strip()
        self.client = stack.enter_context(distributed.Client(self.address, timeout=2, set_as_default=False))
        stack.callback(self.process.kill)  # Before the client closes, which would wait for a frozen one.

    def add_worker_without_kantor(self):
        print(1, file=self.process.stdin, flush=True)

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)


@pytest.fixture
def bare():
    with contextlib.ExitStack() as stack:
        yield Bare(stack)


@pytest.fixture
def good_worker(bare):
    code = "import asyncio, sys, distributed\nasync def work():\n await (await distributed.Worker({})).finished()\n"
    code = code.format("sys.argv[1], nthreads=1, host='127.0.0.1', dashboard_address='127.0.0.1:0'")
    with subprocess.Popen([sys.executable, "-c", f"{code}asyncio.run(work())", bare.address]) as worker:
        try:
            bare.client.wait_for_workers(1, timeout=60)
            yield
        finally:
            worker.kill()


@pytest.fixture
def several(tmp_path):
    """Two problems that need the cluster, and one that does not."""
    path = tmp_path / "several.json"
    long = {"minimize": LONG.formula, "variables": {f"x[{i}]": LONG.box["x"] for i in range(1, 5)}}
    short = {"minimize": "x^2", "variables": {"x": [0, 1]}}
    path.write_text(json.dumps({"problems": {"a": long, "b": long, "short": short}}))
    return str(path)


def test_a_scheduler_needs_no_kantor_but_a_worker_that_joins_does(bare, good_worker):
    SMALL.check_solved(kantor.minimize(SMALL.formula, SMALL.box, executor=bare.client))
    bare.add_worker_without_kantor()
    bare.client.wait_for_workers(2, timeout=60)
    result = kantor.minimize(LONG.formula, LONG.box, executor=bare.client, max_time=60)
    assert result.status == "limit" and "cannot import kantor" in result.message
    assert f"process id {bare.process.pid}" in result.message
    LONG.check_true(result)


def test_the_command_names_a_worker_without_kantor(bare, several, capsys):
    bare.add_worker_without_kantor()
    bare.client.wait_for_workers(1, timeout=60)
    assert main(["minimize", several, "--scheduler", bare.address, "--json", "--max-time", "60"]) == 3
    out, err = capsys.readouterr()
    assert ["cannot import kantor" in line for line in out.splitlines()] == [True, True, False]
    assert err.count("cannot import kantor") == 1


def test_a_frozen_scheduler_ends_a_search_with_or_without_a_time_limit(bare, monkeypatch):
    bare.freeze()
    # Compiled beforehand, so that the time goes to waiting for the scheduler.
    kantor.minimize(f := kantor.compile(LONG.formula), LONG.box, max_evals=200_000)
    result = kantor.minimize(f, LONG.box, executor=bare.client, max_time=2)
    assert "time limit of 2 s, and the Dask scheduler has not answered" in result.message
    LONG.check_true(result)
    monkeypatch.setattr(clusters, "_SECONDS_OF_PATIENCE", 0.5)
    result = kantor.minimize(LONG.formula, LONG.box, executor=bare.client)
    assert result.status == "limit" and result.message.startswith("the Dask scheduler has not answered")
    LONG.check_true(result)


FREEZING_COMMAND = """
import os, signal, sys
from kantor.cli import cluster, main
from kantor.runtime.solvers.search import coordinator

def trials(*args, start=cluster.Trials):
    os.kill(int(sys.argv[1]), signal.SIGSTOP)
    return start(*args)

cluster.Trials, cluster._SECONDS_OF_SILENCE, coordinator._SECONDS_AT_HOME = trials, 0.5, 0.0
status = main(sys.argv[2:])
cluster._SECONDS_TO_CONNECT = 0.1
print(status, main(sys.argv[2:]))
"""


def test_a_frozen_scheduler_holds_up_neither_several_problems_nor_connecting_nor_the_exit(bare, several):
    words = [str(bare.process.pid), "minimize", several, "--scheduler", bare.address, "--max-time", "0.7", "--json"]
    command = [sys.executable, "-c", FREEZING_COMMAND, *words]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
    *lines, statuses = done.stdout.splitlines()
    assert statuses == "3 2" and len(lines) == 3
    for result in map(json.loads, lines[:2]):
        assert result["bounds"]["lo"] == "-inf" or result["bounds"]["lo"] <= LONG.minimum
        assert result["status"] == "limit"
    warning, error = done.stderr.splitlines()
    assert "the Dask scheduler has not answered" in warning and "cannot reach a Dask scheduler" in error


def test_a_lost_scheduler_ends_the_search_with_true_bounds(bare, good_worker, tmp_path):
    settings = {"checkpoint": tmp_path / "saved", "callback": lambda p: p.nfev > 30_000 and bare.process.kill()}
    result = kantor.minimize(LONG.formula, LONG.box, executor=bare.client, **settings)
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

    monkeypatch.setattr(coordinator.work_unit, "run", interrupted)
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
