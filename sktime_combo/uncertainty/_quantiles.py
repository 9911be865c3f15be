"""Quantiles of a forecast from the errors that the same forecaster made before.

An error is taken to be the product of three things: a power of the forecast's level,
a scale that grows with the step, and a draw from one symmetric distribution. Each is
estimated from the past errors, and held near a default as far as they are few. The
constants were set on the held-back ends of M3 and M4 training series.
"""

import numpy as np
from scipy import special

from sktime_combo._typing import Array, IntArray

_LEVEL_POWERS = np.linspace(0, 1, 5)
_LOWEST_LEVEL = 0.1  # of the mean level
_GROWTH = 0.4  # the default power of the step
_DEGREES = 5  # of the default distribution, Student's
_STUDENT_MEAN_SIZE = 0.949
# How many independent errors each default is worth.
_GROWTH_PRIOR, _SCALE_PRIOR, _SHAPE_PRIOR = 8, 5, 100


def forecast_quantiles(
    point: Array, steps: IntArray, past: Array, actuals: Array, alpha: Array
) -> Array:
    """Return the quantiles ``alpha`` around ``point``, one row for each of ``steps``.

    ``past`` and ``actuals`` hold earlier forecasts and their outcomes, by origin
    (oldest first) and step. Either may have NaN, but step 1 has a finite pair.
    Where neither the actuals nor ``point`` are negative, no quantile is.
    """
    errors = np.abs(actuals - past)
    known = np.isfinite(errors)
    if not errors[known].any():
        return np.repeat(point[:, np.newaxis], len(alpha), axis=1)
    # Spaced origins still see many time points, through their later steps.
    n_times = max(int(known[:, 0].sum()), np.unique(actuals[known]).size)
    is_signed = actuals[known].min() < 0
    level = np.ones(len(point))
    if not is_signed and (mean := actuals[known].mean()) > 0:
        level, past_level = (np.maximum(x / mean, _LOWEST_LEVEL) for x in (point, past))
        power = _level_power(errors, past_level, n_times)
        level, errors = level**power, errors / past_level**power
    scale = _scales(errors, n_times, max(int(steps.max()), errors.shape[1]))
    sizes = (errors / scale[: errors.shape[1]])[known]
    width = _half_widths(sizes, n_times, steps, np.abs(2 * alpha - 1))
    width *= (level * scale[steps - 1])[:, np.newaxis]
    quantiles = point[:, np.newaxis] + np.sign(alpha - 0.5) * width
    floor = np.where(is_signed | (point < 0), -np.inf, 0.0)
    return np.maximum(quantiles, floor[:, np.newaxis])


def _step_means(errors: Array) -> tuple[IntArray, Array, IntArray]:
    """Return the steps that have an error, the log of its mean, and their counts."""
    known = np.isfinite(errors)
    total, count = np.where(known, errors, 0).sum(axis=0), known.sum(axis=0)
    used = np.flatnonzero(total)
    return used + 1, np.log(total[used] / count[used]), count[used]


def _level_power(errors: Array, level: Array, n_times: int) -> float:
    """Return the power of the level in the errors, by their Laplace likelihood."""
    loss = _LEVEL_POWERS * np.log(level[np.isfinite(errors)]).mean()
    for i, power in enumerate(_LEVEL_POWERS):
        _, logs, count = _step_means(errors / level**power)
        loss[i] += np.average(logs, weights=count)
    # Neighbouring errors are alike, so the time points count for half.
    belief = np.exp((loss.min() - loss) * n_times / 2)
    return float(np.average(_LEVEL_POWERS, weights=belief))


def _scales(errors: Array, n_times: int, horizon: int) -> Array:
    """Return the mean error of steps 1 to ``horizon``, shrunk towards a power law."""
    steps, logs, count = _step_means(errors)
    # Errors of step h overlap, so only every h-th is news.
    evidence = n_times * count / count.max() / steps
    centre, height = np.average([np.log(steps), logs], axis=1, weights=evidence)
    x, ahead = np.log(steps) - centre, np.log(np.arange(1, horizon + 1)) - centre
    rise = evidence @ (x * logs) + _GROWTH_PRIOR * _GROWTH
    growth = np.clip(rise / (evidence @ x**2 + _GROWTH_PRIOR), 0, 1)
    rest = (logs - height - growth * x) * evidence / (evidence + _SCALE_PRIOR)
    curve = height + growth * ahead + np.interp(ahead, x, rest)
    return np.exp(np.maximum.accumulate(curve))


def _half_widths(sizes: Array, n_times: int, steps: IntArray, coverage: Array) -> Array:
    """Return, by step and coverage, the interval's half width in mean errors."""
    independent = n_times / np.sqrt(steps)[:, np.newaxis]
    degrees = 1 / (1 / _DEGREES + 1 / (independent + 3))
    default = special.stdtrit(degrees, (1 + coverage) / 2) / _STUDENT_MEAN_SIZE
    trust = n_times / (n_times + _SHAPE_PRIOR)
    width = trust * np.quantile(sizes, coverage) + (1 - trust) * default
    return width * (1 + 1 / independent)  # the scale is itself uncertain
