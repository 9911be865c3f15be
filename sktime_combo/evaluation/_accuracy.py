"""Error measures on plain arrays, with a defined value for every zero."""

import numpy as np

from sktime_combo._typing import Array

MEASURES = ["MAE", "RMSE", "MAPE", "sMAPE", "MASE", "GMRAE"]

# Averaging identical forecasts changes their last bits; that is no error.
ROUNDING = 1e-13


def ratio(numerator: Array | float, denominator: Array | float) -> Array:
    """Divide non-negative numbers, taking 0 / 0 as 0 and x / 0 as infinity."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(numerator == 0, 0.0, np.divide(numerator, denominator))


def absolute_errors(actuals: Array, forecasts: Array) -> Array:
    """Return ``|y - f|``, with mere rounding counted as zero."""
    errors = np.abs(actuals - forecasts)
    return np.where(errors <= ROUNDING * np.abs(actuals), 0.0, errors)


def squared_errors(actuals: Array, forecasts: Array) -> Array:
    """Return ``(y - f) ** 2``."""
    return absolute_errors(actuals, forecasts) ** 2


def symmetric_errors(actuals: Array, forecasts: Array) -> Array:
    """Return ``200 |y - f| / (|y| + |f|)``."""
    size = np.abs(actuals) + np.abs(forecasts)
    return 200 * ratio(absolute_errors(actuals, forecasts), size)


def geometric_relative_error(errors: Array, reference: Array) -> float:
    """Return the geometric mean of ``errors / reference`` where neither is zero.

    One zero would decide the product whatever the other errors are. If no pair is
    left the result is the ratio of the totals, and 1 when both are zero.
    """
    both = (errors > 0) & (reference > 0)
    if both.any():
        return float(np.exp(np.log(errors[both] / reference[both]).mean()))
    if not errors.any() and not reference.any():
        return 1.0
    return float(ratio(errors.sum(), reference.sum()))


def measure(
    actuals: Array, forecasts: Array, baseline: Array, scale: float
) -> dict[str, float]:
    """Return every error measure of one member; ``scale`` is MASE's denominator."""
    errors = absolute_errors(actuals, forecasts)
    return {
        "MAE": errors.mean(),
        "RMSE": np.sqrt(np.mean(errors**2)),
        "MAPE": 100 * ratio(errors, np.abs(actuals)).mean(),
        "sMAPE": symmetric_errors(actuals, forecasts).mean(),
        "MASE": float(ratio(errors.mean(), scale)),
        "GMRAE": geometric_relative_error(errors, absolute_errors(actuals, baseline)),
    }


def measure_panel(
    actuals: Array, forecasts: Array, baseline: Array, scales: Array
) -> dict[str, float]:
    """Return every error measure over several series, given each cell's scale.

    MASE leaves out the cells without a scale and MAPE those whose actual is zero,
    because one of them would make the score of the whole panel infinite.
    """
    errors = absolute_errors(actuals, forecasts)
    scaled, nonzero = ~np.isnan(scales), actuals != 0
    units = np.where(scaled, scales, 1.0)
    reference = absolute_errors(actuals, baseline)
    return {
        "MAE": errors.mean(),
        "RMSE": np.sqrt(np.mean(errors**2)),
        "MAPE": 100 * _mean(errors[nonzero] / np.abs(actuals[nonzero])),
        "sMAPE": symmetric_errors(actuals, forecasts).mean(),
        "MASE": _mean(errors[scaled] / scales[scaled]),
        "GMRAE": geometric_relative_error(errors / units, reference / units),
    }


def _mean(values: Array) -> float:
    return float(values.mean()) if len(values) else np.nan
