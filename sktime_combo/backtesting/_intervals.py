"""Quantiles of a forecast from the errors that the same forecaster made before."""

import numpy as np
from scipy import stats

from sktime_combo._typing import Array, IntArray


def forecast_quantiles(
    point: Array, steps: IntArray, past: Array, actuals: Array, alpha: Array
) -> Array:
    """Return the quantiles ``alpha`` around ``point``, one row for each of ``steps``.

    ``past`` and ``actuals`` hold earlier forecasts and their outcomes, by origin
    (oldest first) and step. Either may have NaN, but step 1 has a finite pair.
    """
    errors = actuals - past
    count = np.isfinite(errors).sum(axis=0)
    known = np.flatnonzero(count)
    scale = np.sqrt(np.nansum(errors**2, axis=0)[known] / count[known])
    scale = np.maximum.accumulate(scale)
    growth = np.sqrt(np.maximum(steps / (known[-1] + 1), 1))
    width = np.interp(steps, known + 1, scale) * growth
    return point[:, None] + width[:, None] * stats.t.ppf(alpha, count.max())
