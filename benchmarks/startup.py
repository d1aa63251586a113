"""The time before the first result: a whole command beside importing NumPy, and compiling formulas of growing size.

Run `python benchmarks/startup.py`. Each figure is the median of several runs.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import kantor

IMPORT_NUMPY = [sys.executable, "-c", "import numpy"]
BRANIN = [sys.executable, "-m", "kantor", "minimize", str(Path(__file__).parents[1] / "examples" / "branin.toml")]


def seconds(action, *arguments):
    start = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - start


def run(command, cache):
    subprocess.run(command, check=True, capture_output=True, env=os.environ | {"KANTOR_CACHE_DIR": cache})


def commands(rounds=9):
    with tempfile.TemporaryDirectory() as folder:
        caches = [os.path.join(folder, str(k)) for k in range(3)]
        cold = statistics.median(seconds(run, BRANIN, cache) for cache in caches)
        # Taking turns lets a change in the machine's load touch both alike.
        turns = [[seconds(run, command, caches[0]) for command in (IMPORT_NUMPY, BRANIN)] for _ in range(rounds)]
    numpy, warm = map(statistics.median, zip(*turns, strict=True))
    print("| Command | ms | Ratio |\n|---|---:|---:|")
    rows = {
        '`python -c "import numpy"`': numpy,
        "`kantor minimize examples/branin.toml`": warm,
        "The same, empty cache": cold,
    }
    for label, taken in rows.items():
        print(f"| {label} | {taken * 1e3:,.0f} | {taken / numpy:.1f}× |")


def formula(operations):
    """Written out, with five distinct operations in each term."""
    return " + ".join(f"{k}.5*sin(x{k % 10} - {k}.25)^2" for k in range(operations // 5))


def compile_with_closure(text):
    kantor.compile(text, backend="native").closure("natural")


def compiling():
    compile_with_closure("x + 1")  # loads the machine, which a process does once
    print("| Operations | Compiling, with the natural closure: ms | µs an operation |\n|---:|---:|---:|")
    for operations, rounds in ((100, 31), (1000, 11), (10_000, 5), (100_000, 3)):
        text = formula(operations)
        taken = statistics.median(seconds(compile_with_closure, text) for _ in range(rounds))
        print(f"| {operations:,} | {taken * 1e3:,.1f} | {taken / operations * 1e6:.0f} |")


if __name__ == "__main__":
    commands()
    print()
    compiling()
