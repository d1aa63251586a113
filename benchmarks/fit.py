"""Time and memory of a least-squares fit against the rows of its CSV file. Both should grow linearly.

    python benchmarks/fit.py [ROWS ...]

Each size runs in a fresh process, on synthetic data. Times are CPU seconds.
"""

import math
import multiprocessing
import random
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import kantor

PROBLEM = """\
minimize = "sum((a*exp(-b*t[i]) - y[i])^2 for i in 1..len(t))"
variables = { a = [0, 10], b = [0, 5] }
parameters = { t = { file = "data.csv", column = "t" }, y = { file = "data.csv", column = "y" } }
"""
MAX_TIME = 30


def write_problem(folder, rows):
    rng = random.Random(0)
    times = [6 * k / rows for k in range(rows)]
    lines = [f"{t:.5f},{2.5 * math.exp(-0.8 * t) + rng.gauss(0, 0.02):.6f}" for t in times]
    (folder / "data.csv").write_text("\n".join(["t,y", *lines]))
    (folder / "fit.toml").write_text(PROBLEM)
    return folder / "fit.toml"


def peak_mib():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def measure(rows):
    with tempfile.TemporaryDirectory() as folder:
        kantor.minimize(*kantor.load(write_problem(Path(folder), 10)))  # imports and caches
        path, baseline = write_problem(Path(folder), rows), peak_mib()
        start = time.process_time()
        (problem,) = kantor.load(path)
    loaded = time.process_time()
    problem.function.enclose(problem.box, "natural")
    enclosed = time.process_time()
    result = kantor.minimize(problem, max_time=MAX_TIME)
    seconds = (loaded - start, enclosed - loaded, time.process_time() - enclosed)
    return [f"{rows:,}", *(f"{part:.2f}" for part in seconds), f"{peak_mib() - baseline:.0f}", result.status]


def main():
    print("| Rows | Load, s | First enclosure, s | Minimise, s | Added memory, MiB | Status |")
    print("|---:|---:|---:|---:|---:|---|")
    for rows in map(int, sys.argv[1:] or (1000, 10_000)):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            print(f"| {' | '.join(pool.submit(measure, rows).result())} |", flush=True)


if __name__ == "__main__":
    main()
