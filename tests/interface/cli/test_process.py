"""What only a real process shows: signals, pipes, encodings and imports."""

import contextlib
import json
import os
import select
import signal
import subprocess
import sys

import pytest

from support.paths import ROOT

KANTOR = [sys.executable, "-m", "kantor"]


def run(*words, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run(words, cwd=ROOT, timeout=120, check=False, **options)


def test_a_search_imports_nothing_heavy_that_it_does_not_need():
    code = (
        "import sys; from kantor.cli import main; status = main(['minimize', 'examples/branin.toml']);"
        "print(status, *sys.modules, *{name.split('.')[0] for name in sys.modules}, file=sys.stderr)"
    )
    status, *imported = run(sys.executable, "-c", code).stderr.decode().split()
    assert status == "0"
    assert not {"rich", "matplotlib", "networkx", "yaml", "scipy", "sympy", "dask"} & set(imported)
    assert not {"kantor.compiler.passes.bounding", "kantor.compiler.passes.rewrite.cancel"} & set(imported)


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_ctrl_c_during_live_progress_reports_true_bounds():
    screen, device = os.openpty()
    # Plain bisection needs hours for this, whose minimum is 0.
    words = ["minimize", "sum(x[i]*x[i] - x[i]*x[i] for i in 1..6)", "x=0..1", "--method", "moore-skelboe"]
    with subprocess.Popen(
        [*KANTOR, *words, "--form", "natural", "--max-time", "60", "--json"],
        stdout=subprocess.PIPE,
        stderr=device,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(device)
        shown = b""
        while b"gap" not in shown and select.select([screen], [], [], 60)[0]:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        found = json.loads(process.communicate(timeout=60)[0])
    with contextlib.suppress(OSError), open(screen, "rb", buffering=0) as rest:
        while chunk := rest.read(4096):
            shown += chunk
    assert (process.returncode, found["status"], found["certified"]) == (130, "interrupted", True)
    assert found["bounds"]["lo"] <= 0 <= found["bounds"]["hi"]
    assert b"Traceback" not in shown
    assert b"\x1b[?25h" in shown, "the cursor is shown again"


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_reader_that_has_left_causes_no_message_and_loses_no_file(unbuffered, tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    words = ["compare", "x", "x=1", "--forms", "natural", "--html", tmp_path / "page.html"]
    with open(writing, "wb") as pipe:
        done = run(*KANTOR, *words, stdout=pipe, env=os.environ | {"PYTHONUNBUFFERED": unbuffered})
    assert (done.returncode, done.stderr) == (0, b"")
    assert (tmp_path / "page.html").exists()


def test_an_ascii_terminal_takes_any_name():
    done = run(*KANTOR, "minimize", "α^2", "α=1±0.5", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, done.stderr) == (0, b"")
    assert rb"\u03b1 = 0.5" in done.stdout
