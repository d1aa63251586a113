"""Seeded doubles and intervals, drawn towards the places where interval rules go wrong."""

import math
import sys

from support.machines import EMPTY

INF, LARGEST, LEAST_NORMAL = math.inf, sys.float_info.max, sys.float_info.min

EDGES = [-INF, -LARGEST, -2.5, -1.0, -LEAST_NORMAL, -5e-324, -0.0, 0.0, 5e-324, 0.1, 1.0, 3.0, LARGEST, INF]
EDGE_INTERVALS = [EMPTY, *((lo, hi) for lo in EDGES for hi in EDGES if lo <= hi and lo < INF and hi > -INF)]

# Where a rule changes its method, or a result overflows, underflows or turns.
_SEAMS = [
    *(1.0, 0.5, 2.0, 0.75, 7 / 16, 11 / 16, 16 / 7, 16 / 11, math.sqrt(0.5), math.sqrt(2), 1 / math.e, 800.0),
    *(math.log(2) / 2, math.log(LARGEST), math.asinh(LARGEST), -math.log(LEAST_NORMAL), -math.log(5e-324), 19.0),
    *(2.0**40, 2.0**52, 2.0**53, LEAST_NORMAL, 2.0**-969, 2.0**996, LARGEST / 2, 2.0**-27, 2.0**-53),
    *(end ** (1 / n) for end in (LARGEST, LEAST_NORMAL, 5e-324) for n in (2, 3, 4, 5, 6)),
]


def _nudged(rng, x):
    return x * (1 + rng.randint(-4, 4) * 2.0 ** rng.choice([-52, -52, -rng.randint(4, 52)]))


_SIZES = [
    lambda rng: rng.random(),
    lambda rng: rng.uniform(0, 4),
    lambda rng: rng.uniform(0, 760),
    lambda rng: float(rng.randint(0, 12)),
    lambda rng: rng.randint(0, 64) / 8,
    lambda rng: math.ldexp(rng.random(), rng.randint(-60, 60)),
    lambda rng: math.ldexp(rng.random(), rng.randint(-1074, 1024)),
    lambda rng: math.ldexp(rng.random(), rng.randint(-1074, -1015)),
    lambda rng: _nudged(rng, 2.0 ** rng.randint(-1074, 1023)),
    lambda rng: _nudged(rng, rng.choice(_SEAMS)),
    lambda rng: _nudged(rng, rng.choice(_SEAMS[:12])),
    lambda rng: _nudged(rng, math.pi / 4 * rng.randint(1, 2 ** rng.choice([3, 4, 20, 40]))),
    lambda rng: abs(rng.choice(EDGES)),
]


def double(rng):
    return rng.choice([-1, 1]) * rng.choice(_SIZES)(rng)


def interval(rng):
    """A point, a narrow interval or a wide one; now and then the empty one."""
    shape = rng.random()
    if shape < 0.1:
        return rng.choice(EDGE_INTERVALS) if shape > 0.02 else EMPTY
    a = double(rng)
    b = a if shape < 0.4 else _nudged(rng, a) if shape < 0.55 else a + 7 * rng.random() if shape < 0.7 else double(rng)
    lo, hi = sorted([a, b])
    return min(lo, LARGEST), max(hi, -LARGEST)
