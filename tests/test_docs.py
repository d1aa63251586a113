"""The examples in the README and the manual work."""

import contextlib
import doctest
import io
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
import types

import pytest

from kantor.cli import main
from support.paths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
EXAMPLE = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
COMMAND = re.compile(r"(?:.*\| *)?(?:python -m )?kantor\b")
TIMING = re.compile(r"\b\d[\d.]* (?:ms|s)$", re.MULTILINE)


def blocks(page):
    """Each fenced block's language, first line number and text."""
    text = page.read_text(encoding="utf-8")
    for match in FENCE.finditer(text):
        yield match[2], text.count("\n", 0, match.start(3)), textwrap.dedent(match[3])


def run_python(code, names, page, line):
    if ">>>" not in code:
        exec(compile("\n" * line + code, str(page), "exec"), names)
        return
    test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), line)
    report = io.StringIO()
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(test, out=report.write, clear_globs=False).failed, report.getvalue()
    names.update(test.globs)


def run_command(line):
    """Returns its standard output."""
    words = shlex.split(line, comments=True)
    if words[0] == "kantor" and not {"|", ">", "<", "&&"} & set(words):
        with contextlib.redirect_stdout(io.StringIO()) as output:
            assert main(words[1:]) == 0, line
        return output.getvalue()
    python = shlex.quote(sys.executable)
    script = f'set -o pipefail; python() {{ {python} "$@"; }}; kantor() {{ python -m kantor "$@"; }}; {line}'
    done = subprocess.run(["bash", "-c", script], stdout=subprocess.PIPE, encoding="utf-8", check=False, timeout=120)
    assert done.returncode == 0, line
    return done.stdout


def check_command(line, shown):
    """Output that is shown is complete; but `...` stands for any text, and a time at a line's end for any time."""
    printed = run_command(line)
    shown, printed = (TIMING.sub("TIME", text.rstrip("\n")) for text in (shown, printed))
    pattern = ".*".join(map(re.escape, shown.split("...")))
    assert not shown or re.fullmatch(pattern, printed, re.DOTALL), f"$ {line}\n{printed}\n\nis shown as\n\n{shown}"


def run_page(page, monkeypatch):
    # A real module, so that what an example defines can be pickled.
    module = types.ModuleType("manual")
    monkeypatch.setitem(sys.modules, "manual", module)
    for language, line, code in blocks(page):
        if language == "python":
            run_python(code, vars(module), page, line)
        elif language == "console":
            for command, shown in EXAMPLE.findall(code.replace("\\\n", " ")):
                if COMMAND.match(command):
                    check_command(command, shown)


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    for folder in ("examples", "benchmarks/problems"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "docs" / "images").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, checkout, monkeypatch):
    run_page(page, monkeypatch)


@pytest.mark.parametrize(
    "block",
    [
        "```python\nassert 1 == 2\n```",
        "```python\n>>> 1 + 1\n3\n```",
        "```console\n$ kantor enclose 2x x=0..1\n```",
        "```console\n$ kantor enclose x x=0..1\nenclosure  [0, 2], proven\nform       best\n```",
        "```console\n$ kantor enclose x x=0..1\nenclosure  [0, 1], proven\n```",
        "```console\n$ kantor enclose x x=0..1\n$ kantor enclose x x=0..1 | cat\n...\nform       slope\n```",
        "1. In a list:\n\n   ```console\n   $ kantor no-such-command | cat\n   ```",
    ],
)
def test_a_wrong_example_is_caught(block, checkout, monkeypatch):
    page = checkout / "page.md"
    page.write_text(f"# Page\n\n{block}\n", encoding="utf-8")
    with pytest.raises(AssertionError):
        run_page(page, monkeypatch)


def test_dots_and_times_match_whatever_is_printed():
    check_command(
        "kantor minimize x x=0..1", "minimum     [0, 0], proven\n...\nsearch      auto, ... step..., 99.9 s\n..."
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"`[^`]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
