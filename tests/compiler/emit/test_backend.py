"""Falling back to the Python back end wherever native code cannot be trusted."""

import functools
import sys
from unittest import mock

import llvmlite.binding as llvm
import pytest

import kantor
from kantor.runtime.arithmetic import RULES
from kantor.runtime.native import check, driver, machine
from kantor.runtime.native.layout import ARRAY_FIELDS


@pytest.fixture(autouse=True)
def nothing_loaded(monkeypatch):
    monkeypatch.setattr(machine, "_load", functools.cache(machine.Machine))
    check.native_fault.cache_clear()
    yield
    check.native_fault.cache_clear()


def assert_falls_back(reason):
    with pytest.warns(UserWarning, match=reason):
        f = kantor.compile("x^2 + sqrt(4 + 5)")
    assert (f.backend, tuple(f.enclose([(1, 2)], "natural"))) == ("python", (4, 7))
    with pytest.raises(kantor.KantorError, match=f"native code cannot run here: .*{reason}"):
        kantor.compile("x", backend="native")


def test_native_is_the_default():
    assert kantor.compile("x").backend == "native"


@pytest.mark.parametrize(
    ("obstacle", "reason"),
    [
        (mock.patch.dict(sys.modules, {"llvmlite": None}), "llvmlite"),
        (mock.patch.object(llvm, "check_jit_execution", side_effect=OSError("no executable memory")), "executable"),
        (mock.patch.object(llvm, "get_process_triple", lambda: "i686-pc-linux-gnu"), "no machine for i686"),
        (mock.patch.dict(ARRAY_FIELDS, data=0), "not laid out"),
    ],
)
def test_where_native_code_cannot_run(obstacle, reason):
    with obstacle:
        assert_falls_back(reason)


@pytest.mark.parametrize(("upward", "rule"), [(False, "add"), (True, "exp")])
def test_a_machine_that_ignores_a_change_of_mode_is_found_out(upward, rule, tmp_path, monkeypatch):
    monkeypatch.setenv("KANTOR_CACHE_DIR", str(tmp_path))
    usual = driver._driver
    wrong = {name: found._replace(directed=upward) for name, found in RULES.items()}

    def driver_in_one_mode(*args):
        with mock.patch.dict(RULES, wrong):
            return usual(*args)

    monkeypatch.setattr(driver, "_driver", driver_in_one_mode)
    assert_falls_back(f"the native {rule} differs")


def test_an_unknown_back_end_suggests_the_nearest():
    with pytest.raises(kantor.KantorError, match="did you mean 'native'"):
        kantor.compile("x", backend="nativ")
