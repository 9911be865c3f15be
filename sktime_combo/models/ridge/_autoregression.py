"""The recursion of an autoregression on sparse lags, and its stability."""

import numpy as np

from sktime_combo._compile import kernel
from sktime_combo._typing import Array, IntArray


def stabilize(lags: IntArray, coef: Array) -> Array:
    """Pull all roots in by one factor, just enough that none is explosive."""
    if _is_stable(lags, coef):
        return coef
    low, high = -20.0, 3.0  # logs of the rate of damping
    for _ in range(10):
        middle = (low + high) / 2
        if _is_stable(lags, coef * np.exp(-np.exp(middle) * lags)):
            high = middle
        else:
            low = middle
    return coef * np.exp(-np.exp(high) * lags)


def vary_safely(lags: IntArray, coef: Array, variation: Array) -> Array:
    """Return coefficients by phase, with as much variation as lets a shock die out."""
    order = int(lags[-1])
    shock, now = np.append(np.zeros(order - 1), 1.0), np.array([0])
    for share in (1, 0.5, 0.25):
        by_phase = coef + share * variation
        paths, _ = run_ahead(
            np.empty(0), shock, lags, by_phase, 0, 0.0, now, 20 * order
        )
        path = np.abs(paths[0])
        if path[10 * order :].max() < path[: 10 * order].max():
            return by_phase
    return coef[np.newaxis]


@kernel
def _is_stable(lags: IntArray, coef: Array) -> bool:
    """Run the Levinson recursion down: no partial autocorrelation may reach 1."""
    a = np.zeros(lags[-1] + 1)
    for j in range(len(lags)):
        a[lags[j]] = coef[j]
    for order in range(lags[-1], 0, -1):
        partial = a[order]
        if not abs(partial) < 1:
            return False
        gain = 1 / (1 - partial * partial)
        for i in range(1, order // 2 + 1):
            near, far = a[i], a[order - i]
            a[i] = (near + partial * far) * gain
            a[order - i] = (far + partial * near) * gain
    return True


@kernel
def run_ahead(
    z: Array,
    latest: Array,
    lags: IntArray,
    coef: Array,
    phase: int,
    level: float,
    ends: IntArray,
    horizon: int,
) -> tuple[Array, Array]:
    """Forecast from the first ``ends`` of ``z``; a missing value is its own forecast.

    ``latest`` holds the ``lags[-1]`` values before ``z``, and those at its end are
    returned too. If it is empty, the first known value stands in for them. ``coef``
    has a row for each phase of a cycle, in which ``z`` starts at ``phase``.
    """
    order, stand_in = lags[-1], np.nan
    for t in range(0 if len(latest) else len(z)):
        stand_in = z[t] if np.isnan(stand_in) else stand_in
    out, path = np.empty((len(ends), horizon)), np.empty(order + len(z) + horizon)
    for t in range(order):
        path[t] = latest[t] if len(latest) else stand_in
    done = 0
    for row in range(len(ends)):
        for t in range(done, ends[row] + horizon):
            value = z[t] if t < ends[row] else np.nan
            if np.isnan(value):
                value, at = level, (phase + t) % len(coef)
                for j in range(len(lags)):
                    value += coef[at, j] * path[order + t - lags[j]]
            path[order + t] = value
            if t >= ends[row]:
                out[row, t - ends[row]] = value
        done = ends[row]
    is_known = len(latest) or not np.isnan(stand_in)
    return out, path[done : done + (order if is_known else 0)].copy()
