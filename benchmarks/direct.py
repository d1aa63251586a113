"""DIRECT beside SciPy's, how its cost grows, and what the symmetric methods save.

Run `python benchmarks/direct.py`. Evaluations are counted up to the end of the first iteration that comes
within 0.01% of the minimum. SciPy gets each formula as plain Python over floats, its fastest form point by point.
"""

import csv
import math
import time
import tomllib
from math import cos, exp, pi
from pathlib import Path

import scipy.optimize

import kantor

PROBLEMS = Path(__file__).parent / "problems"
CLOSENESS = 1e-4
MOST_EVALUATIONS = 200_000
REPEATS = 15


def branin(x, y):
    return (y - 5.1 / (4 * pi**2) * x**2 + 5 / pi * x - 6) ** 2 + 10 * (1 - 1 / (8 * pi)) * cos(x) + 10


def goldstein_price(x, y):
    first = 1 + (x + y + 1) ** 2 * (19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2)
    return first * (30 + (2 * x - 3 * y) ** 2 * (18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2))


def six_hump_camel(x, y):
    return (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2


def shubert(*x):
    return math.prod(sum(i * cos((i + 1) * t + i) for i in range(1, 6)) for t in x)


def shekel(name):
    data = parameters(name)
    wells = list(zip(data["a"], data["c"], strict=True))[: int(name.partition("-")[2])]
    return lambda *x: -sum(1 / (math.dist(x, center) ** 2 + c) for center, c in wells)


def hartman(name):
    data = parameters(name)
    wells = list(zip(data["c"], data["a"], data["p"], strict=True))
    return lambda *x: (
        -sum(c * exp(-sum(s * (t - m) ** 2 for s, t, m in zip(a, x, p, strict=True))) for c, a, p in wells)
    )


def parameters(name):
    return tomllib.loads((PROBLEMS / f"{name}.toml").read_text())["parameters"]


def load(name):
    """The problem and its minimum."""
    with (PROBLEMS / "reference.csv").open() as file:
        minimum = next(float(row["minimum_at_most"]) for row in csv.DictReader(file) if row["problem"] == name)
    return kantor.load(PROBLEMS / f"{name}.toml")[0], minimum


def timed(run, repeats=REPEATS):
    """What a run returns, and its least time. A first run leaves compiling out."""
    result, times = run(), []
    for _ in range(repeats):
        started = time.process_time()
        run()
        times.append(time.process_time() - started)
    return result, min(times)


def to_target(problem, minimum, method="direct"):
    """The evaluations that a method takes, or None if it does not get there."""
    target = minimum + CLOSENESS * abs(minimum)
    result = kantor.minimize(problem, method=method, max_evals=MOST_EVALUATIONS, callback=lambda now: now.fun <= target)
    return result.nfev if result.fun <= target else None


def beside_scipy(name, plain):
    problem, minimum = load(name)
    box = tomllib.loads((PROBLEMS / f"{name}.toml").read_text())["variables"].values()
    bounds = [pair for side in box for pair in ([side["bounds"]] * side["size"] if "size" in side else [side])]
    settings = {"f_min": minimum, "f_min_rtol": CLOSENESS, "maxfun": 20_000, "vol_tol": 0, "len_tol": 0}
    peer, peer_time = timed(
        lambda: scipy.optimize.direct(lambda x: plain(*x.tolist()), bounds, locally_biased=False, **settings)
    )
    assert math.isclose(problem.function(peer.x), peer.fun, rel_tol=1e-9), f"the two formulas of {name} differ"
    count, own_time = timed(lambda: to_target(problem, minimum))
    return count, peer.nfev, own_time * 1e3, peer_time * 1e3


def table(headers, rows):
    print("| " + " | ".join(headers) + " |\n|" + "---|" * len(headers))
    for row in rows:
        print("| " + " | ".join(f"{v:.2f}" if isinstance(v, float) else str(v) for v in row) + " |")
    print()


def main():
    plain = {"branin": branin, "goldstein-price": goldstein_price, "six-hump-camel": six_hump_camel, "shubert": shubert}
    plain |= {name: shekel(name) for name in ("shekel-5", "shekel-10")} | {"hartman-6": hartman("hartman-6")}
    rows = {name: beside_scipy(name, function) for name, function in plain.items()}
    rows["total"] = tuple(map(sum, zip(*rows.values(), strict=True)))
    headers = ["Problem", "Evaluations", "SciPy's", "ms", "SciPy's ms", "Time ratio"]
    table(headers, ([name, *row, row[2] / row[3]] for name, row in rows.items()))

    def growth(name):
        problem, _ = load(name)
        short, long = (
            timed(lambda most=most: kantor.minimize(problem, method="direct", max_evals=most), 2)[1]
            for most in (10**4, 10**5)
        )
        return name, short * 1e3, long * 1e3, long / short

    table(["Problem", "ms for 10⁴ evaluations", "ms for 10⁵", "Ratio"], map(growth, ("shubert", "hartman-6")))

    methods = ["direct", "sym-direct", "disimpl", "sym-transform"]
    names = ["clusters-2", "clusters-3", "clusters-5"]
    counts = ([name, *(to_target(*load(name), m) or f"over {MOST_EVALUATIONS}" for m in methods)] for name in names)
    table(["Evaluations", *methods], counts)


if __name__ == "__main__":
    main()
