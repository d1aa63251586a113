"""What each release published and stored still works. A folder beside this file holds the samples of one."""

import inspect
import json
import pickle
import re
import shutil
import types
from pathlib import Path

import pytest

import kantor
from kantor.cli import main
from kantor.runtime import intervals

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
BOX, MINIMUM = [(-1, 1), (0, 2)], -0.9999


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def stored(release, name):
    return json.loads((release / name).read_text(encoding="utf-8"))


def holds_the_minimum(result):
    return result.success and result.bounds.lo <= MINIMUM + 1e-15 and result.bounds.hi >= MINIMUM - 1e-15


def test_the_public_names_remain(release):
    surface = stored(release, "surface.json")
    assert set(surface["names"]) <= set(kantor.__all__) and set(surface["forms"]) <= set(kantor.FORMS)
    assert set(surface["intervals"]) <= set(intervals.__all__)
    assert all(hasattr(module, name) for module in (kantor, intervals) for name in module.__all__)
    for name, members in surface["members"].items():
        kind = getattr(kantor, name)
        assert set(members) <= {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}, name


def test_arguments_keep_their_places(release):
    for name, released in stored(release, "surface.json")["parameters"].items():
        parameters = inspect.signature(getattr(kantor, name)).parameters.values()
        assert [p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD] == released


def test_the_flags_remain(release, capsys):
    for command, flags in stored(release, "surface.json")["flags"].items():
        assert main([command, "--help"]) == 0
        assert set(flags) <= set(re.findall(r"--[a-z][\w-]*", capsys.readouterr().out)), command


def test_checkpoints_resume(release, tmp_path):
    for name, problem in stored(release, "checkpoints.json").items():
        path = shutil.copy(release / f"{name}.ckpt", tmp_path)
        opened = kantor.minimize(problem["formula"], problem["box"], checkpoint=path, max_evals=0)
        assert opened.bounds.width < float("inf") and "resumed" in opened.message
        result = kantor.minimize(problem["formula"], problem["box"], checkpoint=path)
        assert result.success and result.bounds.lo - 1e-12 <= problem["value"] <= result.bounds.hi + 1e-6


@pytest.mark.parametrize("name", ["dense", "tables"])
def test_only_tables_of_version_1_are_doubted_and_stay_so(name, tmp_path):
    release = Path(__file__).with_name("41e8bed")
    problem, path = stored(release, "checkpoints.json")[name], shutil.copy(release / f"{name}.ckpt", tmp_path)
    for _ in range(2):
        result = kantor.minimize(problem["formula"], problem["box"], checkpoint=path, max_evals=500)
        assert ("may be false" in result.message) == (name == "tables")
    for _ in range(2):
        result = kantor.minimize(problem["formula"], problem["box"], checkpoint=tmp_path / "new", max_evals=5000)
        assert "may be false" not in result.message


def test_a_saved_module_is_minimised(release):
    module = types.ModuleType("saved")
    exec((release / "module.txt").read_text(encoding="utf-8"), vars(module))
    assert holds_the_minimum(kantor.minimize(module, BOX))


def test_pickles_open_whole(release):
    objects = pickle.loads((release / "objects.pickle").read_bytes())
    assert holds_the_minimum(objects["result"]) and holds_the_minimum(kantor.minimize(objects["function"], BOX))
    assert objects["interval"] == objects["result"].bounds and "proven" in objects["result"]._repr_html_()
    (lo,), (hi,) = objects["closure"]([[-1, 0]], [[1, 2]])
    assert lo <= MINIMUM <= hi
    assert [row.form for row in objects["comparison"]] == ["natural", "slope"] and objects["comparison"].csv()
    for name in ("result", "comparison"):
        assert all(hasattr(objects[name], field) for field in objects[name].__dataclass_fields__)
    assert set(pickle.loads(pickle.dumps(objects))) == set(objects)


@pytest.mark.parametrize(
    ("formula", "digest"),
    [
        ("asinh(x + 1) - 2*acosh(2 - y)", "440b0a6530b14bc8"),
        ("atanh(-x)*atanh(x*y - 0.5) + asinh(0) + atanh(1/2)", "2161805dfac83770"),
        ("asinh(asinh(-2*x)^2)/acosh(3) + y^asinh(0)", "6f8dd5b3c96647ce"),
        ("(-1)*csc(x*y)^2 + cot(1 + x)*sec(y)", "b7e4cd682dd369f1"),
        ("cot(y)^(-1)*asinh(x)", "348734b9d6acb128"),
    ],
)
def test_functions_that_41e8bed_rewrote_keep_their_fingerprints(formula, digest):
    """Those with a cotangent came from SymPy."""
    assert kantor.compile(formula)._objective.fingerprint.startswith(digest)
