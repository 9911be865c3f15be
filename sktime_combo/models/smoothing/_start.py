"""The state of a smoothing model before its first observation."""

import numpy as np
from numba.extending import register_jitable

from sktime_combo._compile import kernel
from sktime_combo._typing import Array
from sktime_combo.models.smoothing._kernels import remove


def initial_state(
    y: Array, periods: tuple[int, int], *, multiplicative: bool, trend: bool
) -> tuple[float, float, Array, Array]:
    """Return level, trend and both seasons, by a classical decomposition of ``y``."""
    y = np.array(_fill_gaps(y, max(periods)))
    short, long = _remove_seasons(y, *periods, multiplicative)
    slope = _slope(y) if trend else 0.0
    head = y[: max(*periods, 3)]
    mean = float(head.mean())
    level = mean - slope * (len(head) + 1) / 2
    # A line through the origin starts at zero, give or take the processor's rounding.
    if multiplicative and level < -1e-9 * mean:
        return mean, 0.0, short, long
    return level, slope, short, long


@kernel
def _remove_seasons(
    y: Array, short: int, long: int, multiplicative: bool
) -> tuple[Array, Array]:
    """Take both seasons out of ``y``, in place, and return them."""
    rest, seasons = (
        _moving_average(y, max(short, long)),
        (np.zeros(short), np.zeros(long)),
    )
    for t in range(len(y)):
        rest[t] = remove(y[t], rest[t], multiplicative)
    for season in seasons:
        for phase in range(len(season)):
            season[phase] = rest[phase :: len(season)].mean()
        mean = season.mean()
        for phase in range(len(season)):
            season[phase] = index = remove(season[phase], mean, multiplicative)
            for t in range(phase, len(y), len(season)):
                y[t] = remove(y[t], index, multiplicative)
                rest[t] = remove(rest[t], index, multiplicative)
    return seasons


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


@register_jitable
def _moving_average(y: Array, period: int) -> Array:
    """Centred mean over one period, held level at both ends."""
    total, means, last = np.zeros(len(y) + 1), np.empty(len(y)), len(y) - period
    for t in range(len(y)):
        total[t + 1] = total[t] + y[t]
    for t in range(len(y)):
        # For an even period, two windows are equally near to being centred on t.
        early = min(max(t - period // 2, 0), last)
        late = min(max(t - (period - 1) // 2, 0), last)
        left = (total[early + period] - total[early]) / period
        right = (total[late + period] - total[late]) / period
        means[t] = (right - left) * 0.5 + left
    return means


def _slope(y: Array) -> float:
    time = np.arange(len(y)) - (len(y) - 1) / 2
    return float(time @ (y - y[0]) / (time @ time))
