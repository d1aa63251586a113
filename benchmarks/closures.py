"""The natural interval form on batches of boxes: kantor's closures beside crival, codac and mpmath.iv.

Run `python benchmarks/closures.py`. Everything runs on one thread, and each figure is the best of several runs.
"""

import argparse
import functools
import math
import multiprocessing
import operator
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import kantor

PROBLEMS = Path(__file__).parent / "problems"
SIZE = 10


def total(terms):
    return functools.reduce(operator.add, terms)


def rosenbrock(m, x):
    return total(100 * m.sqr(x[i + 1] - m.sqr(x[i])) + m.sqr(1 - x[i]) for i in range(SIZE - 1))


def griewank(m, x):
    cosines = (m.cos(side / root) for side, root in zip(x, m.roots, strict=True))
    return 1 + total(map(m.sqr, x)) / 4000 - functools.reduce(operator.mul, cosines)


def eggholder(m, x):
    def wave(t):
        return m.sin(m.sqrt(m.abs(t)))

    pairs = [(x[i], x[i + 1]) for i in range(SIZE - 1)]
    return -total((b + 47) * wave(b + a / 2 + 47) + a * wave(a - b - 47) for a, b in pairs)


FORMULAS = {
    "rosenbrock-10": (rosenbrock, -5, 10),
    "griewank-10": (griewank, -500, 700),
    "eggholder-10": (eggholder, -512, 512),
}


def functions(library, point, **others):
    """A library's functions under common names, with the constant roots computed ahead as kantor does."""
    roots = [library.sqrt(point(i)) for i in range(1, SIZE + 1)]
    return SimpleNamespace(sin=library.sin, cos=library.cos, sqrt=library.sqrt, roots=roots, **others)


# Each peer is given its boxes in its own types and layout, outside the timed part. It returns the
# function to time, and one that turns that function's result into two arrays of ends.


def with_crival(formula, lo, hi):
    import ival

    m = functions(ival, ival.Interval, sqr=ival.sqr, abs=abs)
    x = [ival.Interval(a, b) for a, b in zip(lo.T.copy(), hi.T.copy(), strict=True)]
    return lambda: formula(m, x), lambda result: (result.lo, result.hi)


def with_codac(formula, lo, hi):
    import codac

    x = codac.VectorVar(SIZE)
    m = functions(codac, codac.Interval, sqr=codac.sqr, abs=codac.abs)
    f = codac.AnalyticFunction([x], formula(m, [x[i] for i in range(SIZE)]))
    boxes = [codac.IntervalVector(box) for box in np.dstack([lo, hi]).tolist()]
    return (
        lambda: [f.eval(codac.EvalMode.NATURAL, box) for box in boxes],
        lambda results: np.transpose([(y.lb(), y.ub()) for y in results]),
    )


def with_mpmath(formula, lo, hi):
    from mpmath import iv

    m = functions(iv, iv.mpf, sqr=lambda t: t**2, abs=abs)
    boxes = [list(map(iv.mpf, box)) for box in np.dstack([lo, hi]).tolist()]
    return (
        lambda: [formula(m, box) for box in boxes],
        lambda results: np.transpose([(float(y.a), float(y.b)) for y in results]),
    )


PEERS = {"crival": (with_crival, math.inf), "codac": (with_codac, 1000), "mpmath.iv": (with_mpmath, 100)}
"""Each with the most boxes that it is given: those that take one box at a time need few."""


def nanoseconds(run, boxes, seconds):
    best, deadline = math.inf, time.perf_counter() + seconds
    while time.perf_counter() < deadline:
        start = time.perf_counter()
        run()
        best = min(best, time.perf_counter() - start)
    return best / boxes * 1e9


def time_peer(prepare, formula, lo, hi, seconds):
    run, ends = prepare(formula, lo, hi)
    return nanoseconds(run, len(lo), seconds), np.array(ends(run()))


def measure(name, count, seconds):
    """Nanoseconds a box for both back ends and each peer that is installed."""
    formula, least, most = FORMULAS[name]
    rng = np.random.default_rng(0)
    lo = rng.uniform(least, most, (count, SIZE))
    hi = np.minimum(lo + (most - least) * 10 ** rng.uniform(-6, -1, lo.shape), most)
    (problem,) = kantor.load(PROBLEMS / f"{name}.toml")
    closures = {
        f"kantor {backend}": kantor.compile(problem.function.text, parameters={"n": SIZE}, backend=backend).closure()
        for backend in ("native", "python")
    }
    times = {who: nanoseconds(functools.partial(g, lo, hi), count, seconds) for who, g in closures.items()}
    ours = np.array(closures["kantor native"](lo, hi))
    for peer, (prepare, limit) in PEERS.items():
        # In a process of its own, because codac leaves the processor rounding upward.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process, suppress(ImportError):
            boxes = min(count, limit)
            times[peer], ends = process.submit(time_peer, prepare, formula, lo[:boxes], hi[:boxes], seconds).result()
            np.testing.assert_allclose(ends, ours[:, :boxes], rtol=1e-9, atol=1e-7, err_msg=f"{peer} on {name}")
    return times


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--boxes", type=int, default=10_000, help="boxes in a batch")
    parser.add_argument("--seconds", type=float, default=1.0, help="time spent on each figure")
    options = parser.parse_args()
    rows = {name: measure(name, options.boxes, options.seconds) for name in FORMULAS}
    ours, *others = next(iter(rows.values()))

    print(f"Nanoseconds a box, and the ratio to kantor's native code, on batches of {options.boxes:,} boxes.\n")
    print(f"| Problem | {' | '.join([ours, *others])} |\n|---|{'---:|' * (1 + len(others))}")
    for name, times in rows.items():
        cells = [f"{times[who]:,.0f} ({times[who] / times[ours]:,.1f}×)" for who in others]
        print(f"| {name} | {times[ours]:,.1f} | {' | '.join(cells)} |")
    means = [statistics.geometric_mean(times[who] / times[ours] for times in rows.values()) for who in others]
    print(f"| Geometric mean | | {' | '.join(f'{mean:,.1f}×' for mean in means)} |")
    if missing := [peer for peer in PEERS if peer not in others]:
        print(f"\nNot installed: {', '.join(missing)}.")


if __name__ == "__main__":
    main()
