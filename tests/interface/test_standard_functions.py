"""Twenty standard test functions, written as NumPy users write them, with their known minima."""

import numpy as np
import pytest
from scipy.optimize import rosen

import kantor


def ackley(x, a=20, b=0.2, c=2 * np.pi):
    return -a * np.exp(-b * np.sqrt(np.mean(x**2))) - np.exp(np.mean(np.cos(c * x))) + a + np.e


def rastrigin(x):
    return 10 * len(x) + np.sum(x**2 - 10 * np.cos(2 * np.pi * x))


def griewank(x):
    i = np.arange(1, x.size + 1)
    return 1 + x @ x / 4000 - np.prod(np.cos(x / np.sqrt(i)))


def schwefel(x):
    return -np.dot(x, np.sin(np.sqrt(np.abs(x))))


def levy(x):
    w = 1 + (np.asarray(x, dtype=float) - 1) / 4
    middle = np.sum((w[:-1] - 1) ** 2 * (1 + 10 * np.sin(np.pi * w[:-1] + 1) ** 2))
    return np.sin(np.pi * w[0]) ** 2 + middle + (w[-1] - 1) ** 2 * (1 + np.sin(2 * np.pi * w[-1]) ** 2)


def michalewicz(x, m=10):
    return -sum(np.sin(t) * np.sin(i * t**2 / np.pi) ** (2 * m) for i, t in enumerate(x, 1))


def styblinski_tang(x):
    return np.polyval([1, 0, -16, 5, 0], x).sum() / 2


def zakharov(x):
    s = 0.5 * np.arange(1, x.shape[0] + 1) @ x
    return np.linalg.norm(x) ** 2 + s**2 + s**4


def trid(x):
    return np.sum((x - 1) ** 2) - np.sum(x[1:] * x[:-1])


def branin(x):
    b, c, t = 5.1 / (4 * np.pi**2), 5 / np.pi, 1 / (8 * np.pi)
    return (x[1] - b * x[0] ** 2 + c * x[0] - 6) ** 2 + 10 * (1 - t) * np.cos(x[0]) + 10


def goldstein_price(v):
    x, y = v
    first = 1 + (x + y + 1) ** 2 * (19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2)
    return first * (30 + (2 * x - 3 * y) ** 2 * (18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2))


def six_hump_camel(v):
    x, y = v
    return (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (-4 + 4 * y**2) * y**2


def beale(x):
    return np.sum((np.array([1.5, 2.25, 2.625]) - x[0] + x[0] * x[1] ** np.arange(1, 4)) ** 2)


def easom(x):
    return -np.cos(x).prod() * np.exp(-np.square(x - np.pi).sum())


def eggholder(x):
    lifted = x[1] + 47.0
    return -lifted * np.sin(np.sqrt(abs(x[0] / 2.0 + lifted))) - x[0] * np.sin(np.sqrt(abs(x[0] - lifted)))


def holder_table(x):
    return -np.abs(np.sin(x[0]) * np.cos(x[1]) * np.exp(np.abs(1 - np.linalg.norm(x) / np.pi)))


def shubert(x):
    j = np.arange(1, 6)
    return np.prod(np.sum(j * np.cos((j + 1) * x[:, None] + j), axis=1))


def hartmann(x):
    a = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
    p = 1e-4 * np.array([[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]])
    return -np.array([1, 1.2, 3, 3.2]) @ np.exp(-np.sum(a * (x - p) ** 2, axis=1))


def shekel(x):
    a = np.array([[4, 4, 4, 4], [1, 1, 1, 1], [8, 8, 8, 8], [6, 6, 6, 6], [3, 7, 3, 7]])
    terms = np.zeros(5)
    for i, c in enumerate([0.1, 0.2, 0.2, 0.4, 0.4]):
        terms[i] = 1 / ((x - a[i]).dot(x - a[i]) + c)
    return -terms.sum()


PROBLEMS = [
    (ackley, [(-15, 30)] * 3, 0),
    (rastrigin, [(-4, 5.12)] * 5, 0),
    (griewank, [(-500, 600)] * 3, 0),
    (rosen, [(-5, 10)] * 4, 0),
    (schwefel, [(-500, 500)] * 4, -4 * 418.9828872724338),
    (levy, [(-10, 10)] * 4, 0),
    (michalewicz, [(0, np.pi)] * 5, -4.687658179),
    (styblinski_tang, [(-5, 5)] * 4, -4 * 39.16616570377142),
    (zakharov, [(-5, 10)] * 3, 0),
    (trid, [(-36, 36)] * 6, -50),
    (branin, [(-5, 10), (0, 15)], 0.397887357729738),
    (goldstein_price, [(-2, 2)] * 2, 3),
    (six_hump_camel, [(-3, 3), (-2, 2)], -1.031628453489877),
    (beale, [(-4.5, 4.5)] * 2, 0),
    (easom, [(-100, 100)] * 2, -1),
    (eggholder, [(-512, 512)] * 2, -959.6406627208),
    (holder_table, [(-10, 10)] * 2, -19.2085025678),
    (shubert, [(-10, 10)] * 2, -186.7309088310),
    (hartmann, [(0, 1)] * 3, -3.862779787),
    (shekel, [(0, 10)] * 4, -10.153199679),
]


@pytest.mark.parametrize(("f", "bounds", "minimum"), PROBLEMS, ids=[f.__name__ for f, *_ in PROBLEMS])
def test_it_is_traced_and_solved(f, bounds, minimum):
    result = kantor.minimize(f, bounds, workers=1)
    assert result.success and result.certified
    # The minima are known to about ten digits.
    assert result.bounds.lo - 1e-9 <= minimum <= result.bounds.hi + 1e-9
    assert f(result.x) == pytest.approx(minimum, abs=2e-6)
