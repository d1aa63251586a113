import importlib
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest

from kantor.runtime.cache import cached

CODE = b"machine code" * 100


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("KANTOR_CACHE_DIR", str(tmp_path / "not" / "there"))
    return tmp_path / "not" / "there"


def builds(key="key"):
    """How often a look-up had to build."""
    build = mock.Mock(return_value=CODE)
    assert cached(key, build) == CODE
    return build.call_count


def test_a_missing_cache_is_made_and_then_used(folder):
    assert [builds(), builds(), builds("another"), builds()] == [1, 0, 1, 0]
    assert len(list(folder.iterdir())) == 2


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda stored: stored[:-1], lambda stored: stored[:99] + b"?" + stored[100:], bytes.swapcase],
)
def test_a_damaged_file_is_replaced(folder, damage):
    builds()
    (file,) = folder.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [builds(), builds()] == [1, 0]


def test_the_code_of_another_key_is_not_taken(folder):
    builds()
    (file,) = folder.iterdir()
    cached("another", lambda: b"for another processor")
    (other,) = set(folder.iterdir()) - {file}
    other.replace(file)
    assert builds() == 1


def test_a_folder_that_cannot_be_made_costs_only_time(folder):
    folder.parent.write_text("a file is in the way")
    assert [builds(), builds()] == [1, 1]


def test_a_file_that_cannot_be_replaced_leaves_no_draft(folder):
    builds()
    (file,) = folder.iterdir()
    file.unlink()
    file.mkdir()
    assert builds() == 1
    assert list(folder.iterdir()) == [file]


def test_the_default_folder(tmp_path, monkeypatch):
    monkeypatch.delenv("KANTOR_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    builds()
    assert len(list((tmp_path / "kantor").iterdir())) == 1
    monkeypatch.delenv("XDG_CACHE_HOME")
    monkeypatch.setattr(Path, "home", mock.Mock(side_effect=RuntimeError("no home")))
    assert builds() == 1


def test_two_processes_fill_the_cache_at_once(folder):
    script = "import kantor; print(kantor.compile('x^2', backend='native').enclose([(2, 3)], 'natural'))"
    command = [sys.executable, "-c", script]
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    assert [process.communicate(timeout=120)[0] for process in processes] == ["[4, 9]\n"] * 2
    written = {file: file.stat().st_mtime_ns for file in folder.iterdir()}
    assert {file.suffix for file in written} == {".bin"}
    assert subprocess.check_output(command, text=True, timeout=120) == "[4, 9]\n"
    assert {file: file.stat().st_mtime_ns for file in folder.iterdir()} == written


def test_files_keyed_by_the_sources_on_disk_are_dropped(folder):
    folder.mkdir(parents=True)
    stale, foreign = folder / f"{'0a' * 12}.bin", folder / "notes.bin"
    stale.write_bytes(CODE)
    foreign.write_bytes(CODE)
    builds()
    assert not stale.exists() and foreign.exists()


UPGRADE = """
import pathlib, sys, kantor
from kantor.runtime.arithmetic import basic

if sys.argv[1:]:
    # A new rule moves the opcodes of those after it.
    with open(basic.__file__, "a") as file:
        file.write("\\n@directed\\ndef aaa(m, a):\\n    return Pair(a.lo, a.lo)\\n")
print(kantor.compile("x - y", backend="native").enclose([(3, 3), (1, 1)], "natural"))
"""


@pytest.mark.usefixtures("folder")
def test_an_upgrade_under_a_running_process_poisons_nothing(tmp_path):
    for package in ("kantor", "kantor.compiler", "kantor.grammar", "kantor.runtime"):
        source = Path(importlib.import_module(package).__file__).parent
        shutil.copytree(source, tmp_path.joinpath(*package.split(".")), dirs_exist_ok=True)
    for words in (["upgrade"], []):
        command = [sys.executable, "-c", UPGRADE, *words]
        assert subprocess.check_output(command, text=True, cwd=tmp_path, timeout=120) == "[2, 2]\n"
    assert "def aaa" in (tmp_path / "kantor/runtime/arithmetic/basic.py").read_text(encoding="utf-8")
