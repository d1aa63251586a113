"""The steps within bounds, against SciPy's."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from kantor.runtime.solvers.auto.fits.least_squares import best_step


def test_steps_solve_bounded_least_squares():
    rng = np.random.default_rng(1)
    matrices = rng.normal(size=(50, 9, 5)) * 10.0 ** rng.integers(-6, 6, (50, 1, 5))
    matrices[::5, :, 1] = matrices[::5, :, 0]
    lo, hi = np.sort(rng.normal(size=(2, 4, 50)) * 10.0 ** rng.integers(-3, 9, (4, 50)), axis=0)
    with np.errstate(all="ignore"):
        steps = best_step(matrices.mT @ matrices, lo, hi)
    for matrix, step, *bounds in zip(matrices, steps.T, lo.T, hi.T, strict=True):
        best = lsq_linear(matrix[:, :4], -matrix[:, 4], bounds, method="bvls").x
        found, reference = (np.linalg.norm(matrix @ [*x, 1]) for x in (step, best))
        assert found <= reference * (1 + 1e-6) and (bounds[0] <= step).all() and (step <= bounds[1]).all()


@pytest.mark.parametrize("entry", [0.0, 1.0, 1e308, np.inf, np.nan])
def test_a_step_is_finite_whatever_the_matrix(entry):
    lo = np.array([[-np.inf], [2.0]])
    step = best_step(np.full((1, 3, 3), entry), lo, np.full((2, 1), np.inf))
    assert np.isfinite(step).all() and (lo <= step).all()
