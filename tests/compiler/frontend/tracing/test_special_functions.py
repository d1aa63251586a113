"""NumPy's and SciPy's names for the special functions of formulas."""

import numpy as np
import pytest
from scipy import special

import kantor

POINTS = np.array([[-2.5], [-0.7], [1e-9], [0.3], [1.0], [4.2]])
FUNCTIONS = [np.expm1, np.log1p, np.exp2, np.cbrt, np.sinc, special.erf, special.erfc, special.gamma, special.gammaln]


@pytest.mark.parametrize("f", [*FUNCTIONS, lambda x: np.hypot(x, 2), lambda x: 1.0 * (np.log1p(x) < 1)])
def test_values_agree(f, quiet_floats):
    np.testing.assert_allclose(kantor.compile(lambda x: f(x))(POINTS), f(POINTS[:, 0]), rtol=1e-12, atol=1e-15)


def test_sinc_is_numpys():
    result = kantor.minimize(np.sinc, [(-3, 3)])
    assert result.success and -0.21723362821122166 in result.bounds
    assert abs(result.x[0]) == pytest.approx(1.4303, abs=1e-3)
