"""This kantor beside another release of it, on one thread. The two take turns, and each figure is their median.

pip install --no-deps --target OTHER "git+file://$PWD@41e8bed"
python benchmarks/release.py OTHER [problems] [calls] [ring] [dense]
"""

import multiprocessing
import os
import statistics
import sys
import tempfile
import time
import timeit
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

PROBLEMS = Path(__file__).parent / "problems"
WAVES = "sum(sin(sum(sin(7*k*j + j^2)*x[j] for j in 1..6) + k) for k in 1..48)"
RING = """-sum((x[j] + 47)*sin(sqrt(abs(x[j] + x[i]/2 + 47))) + x[i]*sin(sqrt(abs(x[i] - x[j] - 47)))
    for i in 1..10 for j in i + 1 - 10*floor(i/10)..i + 1 - 10*floor(i/10))"""


def use(folder, cache):
    os.environ["KANTOR_CACHE_DIR"] = cache
    # The cores of a virtual machine differ in speed, so both releases get the same one.
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    sys.path[:0] = [folder] if folder else []


def search(formula, box=None):
    """Seconds from the text or the file to the result."""
    import kantor

    start = time.perf_counter()
    result = kantor.minimize(formula if box else kantor.load(formula)[0], box, workers=1)
    assert result.success, formula
    return time.perf_counter() - start


def call(statement):
    import numpy as np

    import kantor

    names = {"f": kantor.compile("x^3 - 3*x^2 + 4*x + 2"), "x": np.array([1.3]), "box": [(0.0, 2.0)]}
    return min(timeit.repeat(statement, number=500, repeat=5, globals=names)) / 500


# For each group: how many runs, and its jobs.
GROUPS = {
    "problems": (25, {path.stem: (search, path) for path in sorted(PROBLEMS.glob("*.toml"))}),
    "calls": (25, {text: (call, text) for text in ("f(x)", "f.jac(x)", "f.enclose(box)")}),
    "ring": (1, {"Eggholder ring of 10": (search, RING, {"x": (-512, 512)})}),
    "dense": (1, {"dense sum of sines": (search, WAVES, {"x": (-1.4, 1.4)})}),
}


def compare(group, processes):
    (runs, jobs), ratios = GROUPS[group], []
    for name, job in jobs.items():
        turns = [[process.submit(*job).result() for process in processes] for _ in range(runs)]
        this, other = map(statistics.median, zip(*turns, strict=True))
        # The machine's speed drifts, but little within a turn.
        ratios.append(statistics.median(theirs / ours for ours, theirs in turns))
        print(f"| {name} | {1000 * this:.4g} | {1000 * other:.4g} | {ratios[-1]:.2f} |", flush=True)
    if group == "problems":
        print(f"| Geometric mean; {sum(r < 1 for r in ratios)} slower | | | {statistics.geometric_mean(ratios):.2f} |")


def main(other, *groups):
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as caches,
        ProcessPoolExecutor(1, spawn, use, ("", f"{caches}/this")) as first,
        ProcessPoolExecutor(1, spawn, use, (other, f"{caches}/other")) as second,
    ):
        for process in (first, second):
            process.submit(search, "sin(x*y)", [(0, 9)] * 2).result()  # imports, and compiles the machine
        print("| Work | This, ms | Other, ms | Other / this |\n|---|---:|---:|---:|")
        for group in groups or GROUPS:
            compare(group, (first, second))


if __name__ == "__main__":
    main(*sys.argv[1:])
