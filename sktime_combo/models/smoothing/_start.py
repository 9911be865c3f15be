"""The state of a smoothing model before its first observation."""

import numpy as np

from sktime_combo._typing import Array


def initial_state(
    y: Array, periods: tuple[int, int], *, multiplicative: bool, trend: bool
) -> tuple[float, float, Array, Array]:
    """Return level, trend and both seasons, by a classical decomposition of ``y``."""
    remove = np.divide if multiplicative else np.subtract
    y = _fill_gaps(y, max(periods))
    rest = remove(y, _moving_average(y, max(periods)))
    seasons = []
    for period in periods:
        phase = np.arange(len(y)) % period
        season = np.bincount(phase, rest) / np.bincount(phase)
        season = remove(season, season.mean())
        y, rest = remove(y, season[phase]), remove(rest, season[phase])
        seasons.append(season)
    slope = _slope(y) if trend else 0.0
    head = y[: max(*periods, 3)]
    level = head.mean() - slope * (len(head) + 1) / 2
    # A line through the origin starts at zero, give or take the processor's rounding.
    if multiplicative and level < -1e-9 * head.mean():
        level, slope = head.mean(), 0.0
    return float(level), slope, seasons[0], seasons[1]


def _fill_gaps(y: Array, period: int) -> Array:
    """Fill NaN from the same phase of other cycles, or else from its neighbours."""
    if not np.isnan(y).any():
        return y
    y = y.copy()
    for part in [
        *(
            y[phase::period]
            for phase in np.unique(np.flatnonzero(np.isnan(y)) % period)
        ),
        y,
    ]:
        missing = np.isnan(part)
        if not missing.all():
            part[missing] = np.interp(
                np.flatnonzero(missing), np.flatnonzero(~missing), part[~missing]
            )
    return y


def _moving_average(y: Array, period: int) -> Array:
    """Centred mean over one period, held level at both ends."""
    total = np.concatenate([[0.0], np.cumsum(y)])
    means = (total[period:] - total[:-period]) / period
    centres = np.arange(len(means)) + (period - 1) / 2
    return np.interp(np.arange(len(y)), centres, means)


def _slope(y: Array) -> float:
    time = np.arange(len(y)) - (len(y) - 1) / 2
    return float(time @ (y - y[0]) / (time @ time))
