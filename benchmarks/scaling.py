"""How the time of `auto` grows with the number of variables, on a separable sum and on a chain.

Run `python benchmarks/scaling.py`. The exponent is the slope of log time against log n, from n = 10 on.
"""

import math
import statistics
import time
from pathlib import Path

import kantor

PROBLEMS = Path(__file__).parent / "problems"
SIZES = (5, 10, 20, 30, 50, 75, 100)


def seconds(problem, n):
    start = time.perf_counter()
    f = kantor.compile(problem.function.text, parameters={"n": n})
    result = kantor.minimize(f, {"x": problem.box["x[1]"]}, workers=1)
    assert result.success, result.message
    return time.perf_counter() - start


def main():
    problems = {name: kantor.load(PROBLEMS / f"{name}-10.toml")[0] for name in ("michalewicz", "eggholder")}
    seconds(problems["eggholder"], 4)
    print(f"| Seconds | {' | '.join(f'n = {n}' for n in SIZES)} | Exponent |\n|---|{'--:|' * (len(SIZES) + 1)}")
    for name, problem in problems.items():
        times = [seconds(problem, n) for n in SIZES]
        slope = statistics.linear_regression(*([math.log(x) for x in column[1:]] for column in (SIZES, times))).slope
        print(f"| {name} | {' | '.join(f'{t:.3f}' for t in times)} | {slope:.1f} |", flush=True)


if __name__ == "__main__":
    main()
