"""What the commands print."""

import csv
import importlib
import io
import math
import re
import sys
from fractions import Fraction
from pathlib import Path

import pytest

import kantor
from kantor.cli import COMMANDS

E_BELOW, E_ABOVE = Fraction("2.71828182845904523536"), Fraction("2.71828182845904523537")
HARD = "'sin(x*y*z) + cos(x + y*z) + x*y/50' x=-5..5 y=-5..5 z=-5..5"


def intervals(text):
    return [(Fraction(lo), Fraction(hi)) for lo, hi in re.findall(r"\[([-\d.e+]+), ([-\d.e+]+)\]", text)]


def test_branin_is_proven_with_three_boxes(cli):
    outcome = cli("minimize examples/branin.toml")
    assert (outcome.status, outcome.err) == (0, "")
    assert re.match(r"minimum +\[.*\], proven\n", outcome.out)
    (lo, hi), *sides = intervals(outcome.out)
    assert lo < Fraction("0.39788735772973833942") < hi <= lo + Fraction(1, 10**6)
    boxes = sorted(zip(sides[::2], sides[1::2], strict=True))
    points = [(-math.pi, Fraction("12.275")), (math.pi, Fraction("2.275")), (3 * math.pi, Fraction("2.475"))]
    for box, point in zip(boxes, points, strict=True):
        assert all(lo <= value <= hi for (lo, hi), value in zip(box, point, strict=True))
    assert outcome.out.isascii()
    assert "\x1b" not in outcome.out


def test_json_has_the_fields_of_the_result(cli):
    (found,) = cli("maximize '4*x^2 - x^4' x=-8..10 --json").objects()
    result = kantor.maximize("4*x^2 - x^4", {"x": (-8, 10)})
    for name in ("fun", "success", "message", "nfev", "nit", "certified", "status", "structure", "discarded", "trace"):
        assert found[name] == getattr(result, name)
    assert found["x"] == result.x.tolist()
    assert found["bounds"] == {"lo": result.bounds.lo, "hi": result.bounds.hi}
    assert found["minimizers"] == [[{"lo": side.lo, "hi": side.hi} for side in box] for box in result.minimizers]


@pytest.mark.parametrize("command", ["enclose", "range", "minimize", "maximize"])
def test_printed_bounds_hold_e(cli, command):
    (lo, hi), *_ = intervals(cli(f"{command} exp(x) x=1..1").out)
    assert lo <= E_BELOW < E_ABOVE <= hi
    bounds = cli(f"{command} exp(x) x=1..1 --json").objects(Fraction)[0]["bounds"]
    assert bounds["lo"] <= E_BELOW < E_ABOVE <= bounds["hi"]


def test_json_digits_hold_a_double_that_prints_short(cli):
    exact = Fraction(0.1)
    bounds = cli(f"enclose x x={exact}..{exact} --json").objects(Fraction)[0]["bounds"]
    assert bounds["lo"] < exact < bounds["hi"]
    assert float(bounds["lo"]) == float(bounds["hi"]) == 0.1


def test_json_is_strict_where_values_are_not_finite(cli):
    (pole,) = cli("enclose 1/x x=-1..1 --json").objects()
    assert (pole["bounds"], pole["defined"]) == ({"lo": "-inf", "hi": "inf"}, False)
    outcome = cli("minimize sqrt(x) x=-2..-1 --json")
    (nowhere,) = outcome.objects()
    assert (outcome.status, nowhere["status"], nowhere["fun"]) == (3, "undefined", None)
    assert nowhere["bounds"] == {"lo": "inf", "hi": "-inf"}


def test_the_range_of_a_measurement(cli):
    outcome = cli("range u^2/r u=11.9..12.1 r=4.7+-5%")
    ((lo, hi),) = intervals(outcome.out)
    least, most = Fraction("11.9") ** 2 / Fraction("4.935"), Fraction("12.1") ** 2 / Fraction("4.465")
    assert outcome.status == 0
    assert 0 <= least - lo <= 1e-6
    assert 0 <= hi - most <= 1e-6


@pytest.mark.parametrize(
    ("line", "status", "said"),
    [
        (f"minimize {HARD} --max-evals 20", 3, "proven, but wider than the tolerance"),
        (f"range {HARD} --max-evals 20", 3, "proven, but perhaps wider than the true range"),
        ("minimize 1/x x=-1..1", 3, "unbounded"),
        ("minimize sqrt(x) x=-2..-1", 3, "no value in the box"),
        ("range sqrt(x) x=-2..-1", 3, "defined nowhere"),
        ("enclose sqrt(x) x=-2..-1", 0, "defined nowhere"),
        ("enclose log(x) x=-3..1", 0, "may be undefined in part of the box"),
        ("minimize 'x^2 - x' x=0..2 --method direct --max-evals 5000 --xtol 1e-3", 0, "not proven"),
        ("maximize 'x - x^2' x=0..2 --method golden", 0, "not proven to be the global maximum"),
        ("minimize 'x^4 - 4*x^2' x=0..3 --method hansen --discarded", 0, "boxes discarded"),
    ],
)
def test_the_output_says_what_is_proven(cli, line, status, said):
    outcome = cli(line)
    assert (outcome.status, outcome.err) == (status, "")
    assert said in outcome.out


def test_the_trace_as_a_table_as_csv_and_as_json(cli):
    line = "minimize 'x^4 - 4*x^2' x=0..3 --method moore-skelboe --atol 0.01"
    steps = cli(f"{line} --trace --json").objects()[0]["trace"]
    outcome = cli(f"{line} --csv")
    rows = list(csv.DictReader(io.StringIO(outcome.out)))
    assert len(rows) == len(steps) > 3
    assert "proven" in outcome.err
    table = cli(f"{line} --trace").out.splitlines()
    assert table[0].split()[:3] == ["step", "lower", "upper"]
    for row, step, shown in zip(rows, steps, table[1:], strict=False):
        assert (float(row["lower"]), float(row["upper"])) == (step["lower"], step["upper"])
        for lower, upper in ((row["lower"], row["upper"]), shown.split()[1:3]):
            assert Fraction(lower) <= step["lower"] <= -4 <= step["upper"] <= Fraction(upper)


def test_many_variables_get_a_row_each(cli):
    out = cli("minimize 'sum((x[i] - i)^2 for i in 1..5)' x=0..9").out
    assert re.findall(r"^(x\[\d\]) ", out, re.MULTILINE) == [f"x[{k}]" for k in range(1, 6)]


@pytest.fixture
def terminal(cli, monkeypatch):
    def run(line):
        for stream in (sys.stdout, sys.stderr):
            monkeypatch.setattr(stream, "isatty", lambda: True)
        return cli(line)

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    return run


@pytest.mark.parametrize("columns", [20, 45, 80])
def test_a_narrow_terminal_breaks_no_number(terminal, monkeypatch, columns):
    line = "minimize 'sin(3*x) + cos(x)' x=-2..2 --method quadratic --trace"
    monkeypatch.setenv("COLUMNS", str(columns))
    shown = re.sub(r"\x1b\[[\d;]*m", "", terminal(line).out)
    monkeypatch.setenv("TERM", "dumb")
    plain = terminal(line).out
    assert "─" in shown
    assert "─" not in plain
    assert set(re.sub(r"[\d.]+ s\n", "", plain).split()) <= set(shown.split())
    assert max(map(len, shown.splitlines())) <= max(columns, 45)


def test_progress_is_shown_only_when_wanted(terminal, monkeypatch):
    monkeypatch.setattr("kantor.cli.output.progress._QUIET_SECONDS", 0)
    monkeypatch.setattr("kantor.cli.output.progress._REDRAW_SECONDS", 0)
    line = f"minimize {HARD} --max-evals 500 --json"
    outcome = terminal(line)
    assert all(word in outcome.err for word in ("bounds", "gap", "boxes", "time"))
    assert outcome.objects()[0]["certified"]
    assert terminal(f"{line} --no-progress").err == ""


def test_names_are_neither_markup_nor_escape_codes(terminal):
    entry = 'minimize = "x"\nvariables = { x = [0, 1] }\n'
    Path("p.toml").write_text(f'[problems."[/bold] :smile:"]\n{entry}[problems."a\\u001b[2J"]\n{entry}')
    out = terminal("minimize p.toml").out
    assert "[/bold] :smile:" in out
    assert "\x1b[2J" not in out


def test_a_fault_is_reported_without_a_traceback(cli, monkeypatch):
    monkeypatch.setattr("kantor.optimize.minimize", lambda *_, **__: 1 / 0)
    outcome = cli("minimize x x=0..1")
    assert outcome.status == 1
    assert outcome.err.startswith("kantor: internal error: ZeroDivisionError")


def test_version_and_help(cli):
    assert cli("--version").out == f"kantor {kantor.__version__}\n"
    assert all(name in cli("--help").out for name in COMMANDS)
    assert cli("help range") == cli("range -h")
    assert cli("").status == 2


@pytest.mark.parametrize("name", COMMANDS)
def test_the_examples_in_the_help_work(cli, name):
    outcome = cli(f"{name} --help")
    examples = importlib.import_module(f"kantor.cli.commands.{COMMANDS[name][0]}").EXAMPLES.strip().splitlines()
    own = [line.strip() for line in examples if line.split()[1] == name]
    assert outcome.status == 0
    assert own
    for line in own:
        assert line in outcome.out
        assert cli(line.removeprefix("kantor ")).status == 0, line
