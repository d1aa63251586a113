"""The examples in the README and the manual work."""

import doctest
import io
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
import types
from pathlib import Path

import pytest

from kantor.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\| *)?(?:python -m )?kantor\b.*)$", re.MULTILINE)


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
    words = shlex.split(line, comments=True)
    if words[0] == "kantor" and not {"|", ">", "<", "&&"} & set(words):
        assert main(words[1:]) == 0, line
        return
    python = shlex.quote(sys.executable)
    script = f'set -o pipefail; python() {{ {python} "$@"; }}; kantor() {{ python -m kantor "$@"; }}; {line}'
    assert subprocess.run(["bash", "-c", script], check=False, timeout=120).returncode == 0, line


def run_page(page, monkeypatch):
    # A real module, so that what an example defines can be pickled.
    module = types.ModuleType("manual")
    monkeypatch.setitem(sys.modules, "manual", module)
    for language, line, code in blocks(page):
        if language == "python":
            run_python(code, vars(module), page, line)
        elif language == "console":
            for command in COMMAND.findall(code.replace("\\\n", " ")):
                run_command(command)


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
        "1. In a list:\n\n   ```console\n   $ kantor no-such-command | cat\n   ```",
    ],
)
def test_a_wrong_example_is_caught(block, checkout, monkeypatch):
    page = checkout / "page.md"
    page.write_text(f"# Page\n\n{block}\n", encoding="utf-8")
    with pytest.raises(AssertionError):
        run_page(page, monkeypatch)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"`[^`]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
