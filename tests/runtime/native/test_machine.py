import re

import numpy as np
import pytest

import kantor
from kantor.compiler.emit import native
from kantor.runtime.arithmetic import RULES
from kantor.runtime.native import check
from kantor.runtime.native.layout import OPCODES, RARE, READING, WRITING
from kantor.runtime.native.machine import machine
from support.machines import IS_X86, run_rule, selected

on_x86 = pytest.mark.skipif(not IS_X86, reason="it reads x86-64 assembly")

HELPERS, LOADING = ("copy.lo", "copy.hi", "read"), ("op.load", "op.load_two", "read")


def instructions(variant):
    with selected(variant):
        whole = machine(whole=True)
    lines = [line.split("#")[0].strip() for line in whole.assembly(whole.ir).splitlines()]
    return "\n".join(line for line in lines if line and not line.startswith("."))


def assert_vectorised_without_library_calls(code):
    assert not re.search(r"^v?(add|sub|mul|div|sqrt|fn?m(add|sub)\d+)sd\b", code, re.MULTILINE)
    # Only loads call anything, and that is their own helpers. The driver's one call goes through its table.
    _, *parts = re.split(r"^_?(op\.\w+|copy\.\w+|read|run|enter):$", code, flags=re.MULTILINE)
    functions = dict(zip(parts[::2], parts[1::2], strict=True))
    assert not re.search(r"[xyz]mm", functions.pop("enter"))
    assert len(functions) - len(HELPERS) - 1 == len(OPCODES) == len(RULES) + len(READING) + len(WRITING)
    assert len(re.findall(r"^call", functions.pop("run"), re.MULTILINE)) == 1
    for name, body in functions.items():
        assert name in LOADING or not re.search(r"^(call|jmpq?\s+[*a-z_])", body, re.MULTILINE), name
        assert set(re.findall(r"^movabsq\s+\$([a-z_][\w.]*)", body, re.MULTILINE)) <= set(HELPERS), name


@on_x86
def test_the_host_machine_uses_what_the_processor_has():
    code = instructions("native")
    assert_vectorised_without_library_calls(code)
    with selected("native"):
        assert ("vfmadd" in code) == machine(whole=True).has_fma


@on_x86
def test_avx2_and_fma_are_absent_when_switched_off():
    code = instructions("no-avx2-fma")
    assert_vectorised_without_library_calls(code)
    assert not re.search(r"^vfn?m|zmm", code, re.MULTILINE)
    # What AVX2 added: integer operations on whole ymm registers, and new broadcasts, permutations and gathers.
    assert not re.search(r"^vp(?!ermil|erm2f128|test)\w+\s.*ymm", code, re.MULTILINE)
    assert not re.search(r"^(vpbroadcast|vp?gather|v\w+i128|vbroadcasts[sd]\s+%xmm)", code, re.MULTILINE)


@on_x86
def test_the_baseline_machine_needs_only_sse2():
    code = instructions("sse2")
    assert_vectorised_without_library_calls(code)
    assert re.search(r"^mulpd", code, re.MULTILINE)
    later = r"^(v|blend|pblend|round|movddup|hadd|pshufb|palignr|pmovsx|pmovzx|pcmp..q|ptest|pextr[bdq]|packusdw)"
    assert not re.search(later, code, re.MULTILINE)


@pytest.mark.parametrize("name", ["avx3", "sse2"])
def test_only_optional_features_can_be_switched_off(name, monkeypatch):
    monkeypatch.setenv("KANTOR_DISABLE_FEATURES", name)
    with pytest.raises(kantor.KantorError, match=f"'{name}', which is no optional processor feature"):
        kantor.compile("x", backend="native").closure()(np.zeros((1, 1)), np.ones((1, 1)))


def test_no_function_mixes_plain_and_constrained_operations():
    functions = re.findall(r"^define .*?@([\w.]+)\((.*?)\{\n(.*?)^\}", machine(whole=True).ir, re.MULTILINE | re.DOTALL)
    assert len(functions) == len(OPCODES) + len(HELPERS) + 2
    for name, heading, body in functions:
        rule = RULES.get(name.removeprefix("op."))
        is_plain = name in (*HELPERS, *LOADING, "op.spread", "op.column", "enter")
        assert ("strictfp" in heading) == (rule.directed if rule else not is_plain), name
        if "strictfp" in heading:
            assert not re.search(r"= (fadd|fsub|fmul|fdiv|fcmp) |@llvm\.(sqrt|fma)", body), name
            assert all(line.endswith("strictfp") for line in body.splitlines() if "call " in line), name
        else:
            assert "constrained" not in body, name


@pytest.mark.parametrize("name", ["mid", "baumann"])
def test_both_back_ends_choose_the_same_centres(name):
    rng = np.random.default_rng(0)
    sides = (1 + np.array([-1, 1]) * 10 ** rng.uniform(-9, -2, (200, 2))).tolist()
    cases = [((-rng.random(), rng.random()), tuple(side))[-RULES[name].arity :] for side in sides]
    assert run_rule("native", name, cases) == run_rule("python", name, cases)


def test_the_check_at_load_time_tells_each_opcode_from_every_other(monkeypatch):
    assert check.native_fault.__wrapped__(whole=True) is None
    unnoticed = []
    for name, rule in list(RULES.items()):
        monkeypatch.setattr(check, "RULES", {name: rule})
        for other in RULES.keys() - {name, "pown"}:
            monkeypatch.setattr(check, "OPCODES", OPCODES | {name: OPCODES[other]})
            if name not in (check.native_fault.__wrapped__(whole=True) or ""):
                unnoticed.append((name, other))
    assert unnoticed == []


def test_the_rare_rules_are_loaded_and_checked_only_for_a_formula_that_has_one(monkeypatch):
    assert not any(f"@op.{name}(" in machine(whole=False).ir for name in RARE)
    assert check.native_fault(whole=True) is None
    monkeypatch.setitem(RULES, "erf", RULES["tanh"])
    monkeypatch.setattr(native, "native_fault", check.native_fault.__wrapped__)
    assert kantor.compile("sin(x)", backend="native").enclose([(0, 0)]).hi == 0
    for formula in ("erf(x)", "x + erf(1)"):
        with pytest.raises(kantor.KantorError, match="the native erf differs"):
            kantor.compile(formula, backend="native").enclose([(0, 1)])
