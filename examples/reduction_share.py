"""How much of a box one step of Skorik's domain reduction drops: the distribution of K.

The parabolas' coefficients a1 <= a2 and b, the value at the centre, and the signed radius are uniform on [-10, 10].
Run `python examples/reduction_share.py`.
"""

import numpy as np

from kantor.runtime.solvers.classical.skorik import FunctionalInterval

DRAWS = 400_000


def shares(draws, seed=0):
    first, second, b, value, radius = np.random.default_rng(seed).uniform(-10, 10, (5, draws))
    a, box = (np.minimum(first, second), np.maximum(first, second)), (-abs(radius), abs(radius))
    with np.errstate(all="ignore"):
        return FunctionalInterval(np.zeros(draws), a, (b, b), (value, value)).reduce(box, box).share


if __name__ == "__main__":
    k = shares(DRAWS)
    print(f"mean K = {k.mean():.3f} over {DRAWS:,} draws")
    counts, edges = np.histogram(k, bins=10, range=(0, 1))
    for count, edge in zip(counts, edges[:-1], strict=True):
        print(f"{edge:.1f} to {edge + 0.1:.1f}  {count / DRAWS:6.1%}  {'#' * round(200 * count / DRAWS)}")
