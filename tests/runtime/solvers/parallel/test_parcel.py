"""Only a process that runs the same code does a search's work."""

import contextlib
import importlib
import multiprocessing
import os
import pickle
import pkgutil
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import pytest

import kantor
from kantor.runtime.solvers.parallel import parcel
from kantor.runtime.solvers.search import coordinator
from support.lattice import Lattice

PARCEL = parcel.__name__


@pytest.fixture
def copy(tmp_path):
    """Kantor as an installer lays it out, and with the line ends of Windows."""
    for name, source in parcel._sources().items():
        *folders, stem, suffix = name.split(".")
        path = tmp_path.joinpath(*folders, f"{stem}.{suffix}")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(source.replace(b"\n", b"\r\n") + b"\r\n" * bool(source))
    return tmp_path


def file_of(module, copy):
    return copy.joinpath(*module.split(".")).with_suffix(".py")


def opened(copy, before="", work=partial(print, "done")):  # noqa: B008
    """What a worker says that runs the copy, once it has run `before`."""
    code = f"import pickle, sys\n{before}\npickle.load(sys.stdin.buffer)()"
    environment = os.environ | {"PYTHONPATH": str(copy)}
    sent = pickle.dumps(parcel.sealed(work))
    done = subprocess.run([sys.executable, "-c", code], input=sent, capture_output=True, env=environment, timeout=60)
    return (done.stdout + done.stderr).decode().splitlines()[-1]


def test_neither_the_place_nor_the_line_ends_matter(copy):
    assert opened(copy, f"import kantor; assert kantor.__file__.startswith({str(copy)!r})") == "done"


def test_the_digest_covers_every_package_and_the_grammar():
    sources = parcel._sources()
    assert any(name.endswith(".lark") for name in sources)
    for package in [name for name in list(sys.modules) if name.partition(".")[0] == "kantor"]:
        for module in pkgutil.iter_modules(getattr(sys.modules[package], "__path__", []), f"{package}."):
            assert parcel._is_among(module.name, sources)


def test_every_module_passes_for_what_its_file_defines():
    for name in parcel._sources():
        if name.endswith(".py") and "__main__" not in name:
            with contextlib.suppress(ImportError):  # An extra may be missing.
                importlib.import_module(name.removesuffix(".py").removesuffix(".__init__"))
    assert parcel.runs(parcel.own_digest())


def test_a_release_that_knows_no_digest_is_refused(copy):
    file_of(PARCEL, copy).unlink()
    assert "runs another version of kantor" in opened(copy)


def test_code_that_was_imported_before_an_upgrade_is_refused(copy):
    path = file_of(kantor.KantorError.__module__, copy)
    upgraded = shutil.copy(path, copy / "upgraded")
    path.write_bytes(path.read_bytes().replace(b"did you mean", b"is it"))
    before = f"import kantor, shutil; kantor.KantorError; shutil.copy({str(upgraded)!r}, {str(path)!r})"
    assert "runs another version of kantor" in opened(copy, before)


def test_code_that_is_imported_after_a_change_is_refused(copy):
    path = file_of(coordinator.__name__, copy)
    before = f"import {PARCEL}; {PARCEL}.own_digest(); print('CHANGED = 1', file=open({str(path)!r}, 'a'), flush=True)"
    assert opened(copy, before) == "done"
    path.write_bytes(path.read_bytes().rpartition(b"CHANGED")[0])
    work = partial(exec, f"import {coordinator.__name__}", {})
    assert "runs another version of kantor" in opened(copy, before, work)


@pytest.mark.parametrize("change", ["", "CHANGED = 1"])
def test_a_process_pool_contributes_only_if_its_code_is_the_same(change, copy, monkeypatch):
    lattice = Lattice(3)
    with file_of(coordinator.__name__, copy).open("a") as file:
        file.write(change)
    monkeypatch.setattr(coordinator, "_SECONDS_AT_HOME", 0.0)
    monkeypatch.syspath_prepend(copy)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        result = kantor.minimize(lattice.formula, lattice.box, executor=executor)
    assert (result.status, "runs another version of kantor" in result.message) == (
        ("limit", True) if change else ("solved", False)
    )
    lattice.check_true(result)
