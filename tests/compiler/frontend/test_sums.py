"""Sums over data stay loops, and mean what they would if they were written out."""

import importlib.util
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import kantor
from kantor.compiler.frontend import sums

ROWS = 45
DATA = {
    "t": [Decimal(k) / 10 for k in range(ROWS)],
    "y": np.cos(np.arange(ROWS)),
    "k": [ROWS - k for k in range(ROWS)],
    "m": [[Fraction(i, j) for j in (3, 7)] for i in range(ROWS)],
    "grid": np.arange(ROWS * 3).reshape(ROWS, 3),
}
FIT = "sum((a*exp(-b*t[i]) - y[i])^2 for i in 1..len(t))"
BOX = {"a": (0.5, 0.75), "b": (0.25, 0.5)}

LOOPS = [
    FIT,
    "sum(a*y[k[i]] + b*t[len(t) + 1 - i]*i for i in 1..len(t))",
    "sum((a - y[i + 1] + y[i])^2*b for i in 1..len(t) - 1)",
    "sum(a*m[i][1] - sin(b*m[i][2]) for i in 1..len(m))",
    "sum(a*grid[i][j] + j*b^2 for i in 1..len(grid) for j in 1..3)",
    "sum(sum(a^j*grid[i][j] for j in 1..3) + b for i in 1..len(grid))",
    "sum(sum(a*t[i] + b^j for i in 1..len(t))^2 for j in 1..3)",
    "sum((y[i] - sum(a*y[j] for j in 1..len(y)))^2*b for i in 1..len(y))",
    "sum(sum(a*t[i]*y[j] + b for j in 1..len(y)) for i in 1..len(t))",
    "sum(a*log(t[i]) if i > 1 else b for i in 1..len(t))",
    "sum(a*t[i]^b for i in 1..len(t))",
    "sum(sqrt(a - 1)*t[i] if i > 99 else b*y[i] for i in 1..len(t))",
    "a if defined(sum(sqrt(b - y[i]) for i in 1..len(y))) else b",
    "sum(a*sin(b*i) for i in 1..100)",
]
WRITTEN_OUT = [
    "sum(a*(-b)^k[i] for i in 1..len(k))",
    "sum(a*floor(t[i]*10) + b for i in 1..len(t))",
    "sum(a*sqrt(4.4 - t[i]) + b for i in 1..len(t))",
    "sum(a if t[i] < 0.3 else b for i in 1..len(t))",
    "sum(a*y[i - 1] if i > 1 else b for i in 1..len(y))",
    "a^sum(k[i] - k[i] + 1 for i in 1..len(k)) + b",
]


def written_out(text, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sums, "_FEWEST_ROWS", 10**9)
        return kantor.compile(text, list(BOX), DATA)


def has_loop(f):
    return "iv.sums(" in f.source()


@pytest.mark.parametrize("backend", ["native", "python"])
@pytest.mark.parametrize("text", LOOPS + WRITTEN_OUT)
def test_a_sum_encloses_what_its_terms_would(text, backend, monkeypatch):
    f, plain = kantor.compile(text, parameters=DATA, backend=backend), written_out(text, monkeypatch)
    assert has_loop(f) == (text in LOOPS) and not has_loop(plain)
    found, expected = f.enclose(BOX, "natural"), plain.enclose(BOX, "natural")
    assert list(found) == pytest.approx(list(expected), rel=1e-12) and found.defined == expected.defined
    points = np.array([[0.6, 0.3], [0.7, 0.4]])
    assert f(points) == pytest.approx(plain(points), nan_ok=True) and f(points[0]) == pytest.approx(
        plain(points[0]), nan_ok=True
    )
    assert f.jac(points[0]) == pytest.approx(plain.jac(points[0]), nan_ok=True)


@pytest.mark.parametrize("rows", [20, 24, 255, 257, 1000, 70_001])
@pytest.mark.parametrize("boxes", [0, 1, 3, 40])
def test_every_row_counts_once_for_every_box(rows, boxes):
    f = kantor.compile("sum(x*(d[i] + 1) for i in 1..len(d))", parameters={"d": np.arange(rows)})
    lo = np.arange(boxes)[:, None] - 1.0
    lower, upper = f.closure()(lo, lo + 2)
    assert np.array_equal([lower, upper], rows * (rows + 1) // 2 * np.array([lo[:, 0], lo[:, 0] + 2]))


def test_a_loop_is_as_empty_as_its_emptiest_row():
    f = kantor.compile("sum(sqrt(x - i) for i in 1..101)")
    assert f.enclose([(0, 100.5)]).is_empty and not f.enclose([(0, 101)]).defined and f.enclose([(101, 102)]).defined


def test_the_limit_on_nodes_counts_the_body_once():
    f = kantor.compile("sum(sum(sin(x*i + j)^2 for i in 1..400000) for j in 1..2)")
    assert len(f._formula.graph) < 100


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sum(a*t[i + 1] for i in 1..len(t))", r"t\[46\] is out of range"),
        ("sum(a*t[i - 1] for i in 1..len(t))", r"t\[0\] is out of range"),
        ("sum(a*t[i/2] for i in 1..len(t))", "must be an integer"),
        ("sum(a*m[i] for i in 1..len(t))", "is a list and needs an index"),
        ("sum(a*t[i][1] for i in 1..len(t))", "takes no index"),
        ("sum(a*t[i] for i in 1..2000000)", r"t\[i\] is out of range"),
        ("sum(a^i for i in 1..2000000)", r"cannot be a loop.*exp\(t\*log\(b\)\)"),
    ],
)
def test_errors_name_their_cause(text, message):
    with pytest.raises(kantor.KantorError, match=message):
        kantor.compile(text, parameters=DATA)


def test_data_is_copied_when_it_is_read():
    y = np.ones(30)
    f = kantor.compile("sum(x*y[i] for i in 1..30)", parameters={"y": y})
    y[:] = 2
    assert f.enclose([(1, 1)]) == kantor.Interval(30, 30)


def test_a_saved_module_shows_the_model_once_and_holds_the_exact_data(tmp_path):
    f = kantor.compile(FIT, parameters=DATA)
    (path := tmp_path / "fitted.py").write_text(source := f.source())
    assert source.split("def defined")[0].count("iv.exp(") == 1 and " 0.1 0.2 " in source and "0x1." in source
    spec = importlib.util.spec_from_file_location("fitted", path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    lo, hi = np.array([list(BOX.values())]).transpose(2, 0, 1)
    assert np.array_equal(
        module.enclose(lo, hi), kantor.compile(FIT, parameters=DATA, backend="python").closure()(lo, hi)
    )


def test_pickles_keep_loops_and_their_data():
    f = kantor.compile(LOOPS[7], parameters=DATA)
    assert pickle.loads(pickle.dumps(f)).source() == f.source()


@pytest.mark.parametrize("text", [text for text in LOOPS if " if " not in text])
def test_a_checkpoint_of_the_written_out_sum_is_known(text, monkeypatch):
    objective = kantor.compile(text, parameters=DATA)._objective
    other = kantor.compile(
        text.replace("a*", "a*a*").replace("a^", "a*a^").replace("(a -", "(-a -"), parameters=DATA
    )._objective
    former = written_out(text, monkeypatch)._objective
    assert objective.is_known_by(former.fingerprint) and objective.negated().is_known_by(former.negated().fingerprint)
    assert not other.is_known_by(former.fingerprint) and not other.is_known_by(objective.fingerprint)


def test_the_fingerprint_tells_data_apart():
    first, second = (kantor.compile(FIT, parameters=DATA | {"y": DATA["y"] + k})._objective for k in (0, 1e-15))
    assert first.fingerprint != second.fingerprint


def test_a_sum_over_data_can_be_symmetric():
    text = "sum(min((x - t[i])^2, ({} - t[i])^2) for i in 1..len(t))"
    assert [kantor.compile(text.format(z), parameters=DATA)._objective.is_symmetric for z in ("z", "2*z")] == [
        True,
        False,
    ]
