import numpy as np
from numba import njit
from numpy.testing import assert_allclose

from sktime_combo.models._lanes import N_LANES, load, log, store


@njit
def logs(rows):
    result = np.empty_like(rows)
    for row in range(len(rows)):
        store(result, row, log(load(rows, row)))
    return result


def test_the_logarithm_is_exact_to_rounding():
    values = np.r_[np.logspace(-300, 300, 4000), 1 + np.logspace(-15, 0, 799), 1]
    assert_allclose(logs(values.reshape(-1, N_LANES)).ravel(), np.log(values), 1e-15)
