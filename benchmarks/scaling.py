"""How the time of `auto` grows with the number of variables, on a separable sum and on a chain.

Run `python benchmarks/scaling.py`. The exponent is the slope of log time against log n, from n = 10 on.
`--ring` adds an Eggholder ring of 10, and `--long` a chain of 1,000, with the peak memory of the process.
"""

import argparse
import math
import resource
import statistics
import time
from pathlib import Path

import kantor

PROBLEMS = Path(__file__).parent / "problems"
SIZES = (5, 10, 20, 30, 50, 75, 100)
CLOSING_TERM = " - (x[1] + 47)*sin(sqrt(abs(x[1] + x[n]/2 + 47))) - x[n]*sin(sqrt(abs(x[n] - x[1] - 47)))"


def timed(problem, n, more=""):
    start = time.perf_counter()
    f = kantor.compile(problem.function.text + more, parameters={"n": n})
    result = kantor.minimize(f, {"x": problem.box["x[1]"]}, workers=1)
    return result, time.perf_counter() - start


def seconds(problem, n):
    result, taken = timed(problem, n)
    assert result.success, result.message
    return taken


def report(name, result, taken):
    print(f"\n{name}: {result.status} in {taken:.3f} s and {result.nfev:,} evaluations, {result.bounds}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ring", action="store_true")
    parser.add_argument("--long", action="store_true")
    options = parser.parse_args()
    problems = {name: kantor.load(PROBLEMS / f"{name}-10.toml")[0] for name in ("michalewicz", "eggholder")}
    seconds(problems["eggholder"], 4)
    print(f"| Seconds | {' | '.join(f'n = {n}' for n in SIZES)} | Exponent |\n|---|{'--:|' * (len(SIZES) + 1)}")
    for name, problem in problems.items():
        times = [seconds(problem, n) for n in SIZES]
        slope = statistics.linear_regression(*([math.log(x) for x in column[1:]] for column in (SIZES, times))).slope
        print(f"| {name} | {' | '.join(f'{t:.3f}' for t in times)} | {slope:.1f} |", flush=True)
    if options.ring:
        report("Eggholder ring of 10", *timed(problems["eggholder"], 10, CLOSING_TERM))
    if options.long:
        report("Eggholder chain of 1,000", *timed(problems["eggholder"], 1000))
        print(f"The process peaked at {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GiB.")


if __name__ == "__main__":
    main()
