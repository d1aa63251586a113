"""`kantor compare` over a file of several problems."""

import csv
import re
from pathlib import Path

import pytest

from kantor.cli.commands import compare

STUDY = "compare s.fpcore --forms natural,single"
HOSTILE = "</li><script>$a_1 & 100%"


@pytest.fixture(autouse=True)
def study(cli):
    Path("s.fpcore").write_text(
        "(FPCore hump (x) :pre (<= 0 x 1) (- x (pow x 2)))"
        "(FPCore bowl (x) :pre (<= 0 x 2) (+ (- (* 3 (pow x 2)) (* 6 x)) 4))"
        f'(FPCore (x) :name "{HOSTILE}" :pre (<= -2 x -1) (sqrt x))'
    )


def test_text_and_latex_end_with_the_summary(cli):
    before, _, summary = cli(STUDY).out.partition("\nSummary of 2 of 3 problems\n")
    assert before.count("true range") == 3 and HOSTILE in summary
    assert re.search(r"^natural +7 +0 +0 +0 +0 .*\nsingle +0 +2 +2 +2 +0 ", summary, re.MULTILINE)
    before, _, summary = cli(f"{STUDY} --latex").out.partition("\n% Summary of 2 of 3 problems\n")
    assert before.count(r"\begin{tabular}") == 3
    assert r"within 1\% &" in summary and "natural & $7$ & $0$ &" in summary
    assert all(line.startswith("% ") for line in summary.partition("\\end{tabular}\n")[2].splitlines())
    assert "Summary" not in cli(f"{STUDY} --problem hump").out


def test_csv_and_json_have_the_summary_only_when_it_is_asked_for(cli):
    assert len(list(csv.DictReader(cli(f"{STUDY} --csv").out.splitlines()))) == 6
    assert len(cli(f"{STUDY} --json").objects()) == 3
    outcome = cli(f"{STUDY} --csv --summary")
    rows = [(row["form"], row["median_excess"], row["tightest"]) for row in csv.DictReader(outcome.out.splitlines())]
    assert rows == [("natural", "7.0", "0"), ("single", "0.0", "2")] and HOSTILE in outcome.err
    (found,) = cli(f"{STUDY} --json --summary --sweep").objects()
    assert (found["problems"], list(found["left_out"])) == (["hump", "bowl"], [HOSTILE])
    assert [row["median_order"] for row in found["forms"]] == [pytest.approx(1, abs=0.1), "inf"]
    assert "no meaning" in cli("compare s.fpcore --summary --methods auto").err


def test_the_picture_and_the_page_of_the_summary_have_the_names_given(cli):
    pytest.importorskip("matplotlib")
    outcome = cli(f"{STUDY} --summary --plot out.svg --html out.html")
    assert outcome.status == 0 and outcome.out.startswith("Summary") and "==" not in outcome.out
    assert sorted(map(str, Path().glob("out*"))) == ["out.html", "out.svg"]
    assert "medians over 2 problems" in Path("out.svg").read_text(encoding="utf-8")
    page = Path("out.html").read_text(encoding="utf-8")
    assert all(part in page for part in ("&lt;script&gt;", "natural,2,7.0,", r"\begin{tabular}", "<img", ">hump<"))
    assert "<script" not in page


def test_a_summary_of_nothing_says_why(cli):
    pytest.importorskip("matplotlib")
    outcome = cli("compare 'sqrt(x)' x=-2..-1 --forms natural --summary --plot out.svg")
    assert outcome.status == 2 and "has no value in the box" in outcome.out and "no problem counts" in outcome.err


def test_an_interrupted_study_sums_up_what_it_has(cli, monkeypatch):
    def interrupted(problem, *args, original=compare.compare):
        if problem.name == "bowl":
            raise KeyboardInterrupt
        return original(problem, *args)

    monkeypatch.setattr(compare, "compare", interrupted)
    outcome = cli(f"{STUDY} --summary")
    assert outcome.status == 130 and "Summary of 1 of 3" in outcome.out and "not compared: 2 problems" in outcome.out
