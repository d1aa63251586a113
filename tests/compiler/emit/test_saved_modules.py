"""Generated Python: what it looks like, and that it runs by itself."""

import ast
import importlib.util
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import kantor
from support.cases import cases


def imported(path):
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def saved(f, folder, form="natural"):
    (folder / "saved.py").write_text(f.source(form), encoding="utf-8")
    return imported(folder / "saved.py")


def test_each_line_is_one_operation_with_its_subformula():
    lines = [" ".join(line.split()) for line in kantor.compile("0.5*sin(speed) - speed^2").source().splitlines()]
    start = lines.index("(speed,) = iv.variables(lo, hi, 1)")
    assert lines[start + 1 : start + 7] == [
        'c0_5 = iv.constant("0.5")',
        "t1 = iv.sin(speed) # sin(speed)",
        "t2 = iv.mul(c0_5, t1) # 0.5*sin(speed)",
        "t3 = iv.sqr(speed) # speed^2",
        "t4 = iv.sub(t2, t3) # 0.5*sin(speed) - speed^2",
        "return iv.ends(t4, lo)",
    ]


def test_every_form_gives_what_its_closure_gives():
    for case, form in zip(cases(10, 2 * len(kantor.FORMS), "python"), kantor.FORMS * 2, strict=False):
        namespace = {}
        exec(case.f.source(form), namespace)
        lo, hi = np.moveaxis(np.array(case.boxes(6)), 2, 0)
        np.testing.assert_array_equal(namespace["enclose"](lo, hi), case.f.closure(form)(lo, hi), repr(case))


AWKWARD = [
    "lambda",
    "np",
    "lo",
    "hi",
    "iv",
    "None",
    "t1",
    "k1",
    "c2",
    "enclose",
    "x_1",
    "x[1]",
    "lambda_",
    "__debug__",
    "ﬁ",
    "fi",
    "θ",
    "VARIABLES",
]


def test_no_name_breaks_or_alters_the_code(tmp_path):
    f = kantor.compile(" + ".join(f"{k}*{name}" for k, name in enumerate(AWKWARD, 2)), AWKWARD)
    module, corners = saved(f, tmp_path, "mean-value"), np.eye(len(AWKWARD))
    assert list(module.VARIABLES) == AWKWARD
    np.testing.assert_array_equal(module.enclose(corners, corners), [range(2, len(AWKWARD) + 2)] * 2)


@pytest.mark.parametrize("comment", ['""" + 1 + """', "coding: rot13", "\\", "\x00 \x1b x = 1", "\u202e x", "{x} \\N{"])
def test_no_comment_reaches_the_code(comment):
    assert kantor.compile(f"# {comment}\nx + 1 # {comment}").source() == kantor.compile("x + 1").source()


@pytest.mark.parametrize("text", ["2", "x", "1e-400*x + 1e5000", "7^2000*x/3^3000", "sum(x[i] for i in 1..60)"])
def test_unusual_formulas_give_valid_modules(tmp_path, text):
    f = kantor.compile(text)
    lo, hi = np.zeros((2, len(f.variables))), np.ones((2, len(f.variables)))
    np.testing.assert_array_equal(saved(f, tmp_path).enclose(lo, hi), f.closure()(lo, hi))
    assert [node.module for node in ast.parse(f.source()).body if isinstance(node, ast.ImportFrom)] == [
        "kantor.runtime"
    ]


def test_a_saved_module_is_minimised_and_maximised_without_the_compiler(tmp_path):
    saved(kantor.compile("x^4 - 4*x^2 + lambda"), tmp_path, "slope")
    script = """
import sys, kantor, saved
box = {"lambda": (0, 1), "x": (-1, 3)}
low, high = kantor.minimize(saved, box), kantor.maximize(saved, box)
assert low.success and -4 in low.bounds and high.success and 46 in high.bounds
assert not [name for name in sys.modules if name.startswith(("kantor.compiler", "lark", "llvmlite"))]
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=120)


def test_a_module_saved_in_format_1_still_runs():
    module = imported(Path(__file__).with_name("saved_format_1.py"))
    lo, hi = module.enclose([[0.5], [-2.0]], [[0.5], [-1.0]])
    assert lo[0] == pytest.approx(0.25 + 0.5 * np.log(0.5)) == hi[0]
    assert np.isnan(lo[1])
    result = kantor.minimize(module, [(0.1, 2)])
    assert result.success
    # The derivative is log x + 2 x - 1 below the kink.
    assert np.log(result.x[0]) + 2 * result.x[0] == pytest.approx(1, abs=0.01)
