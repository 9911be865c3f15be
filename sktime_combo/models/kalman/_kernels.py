"""A bank of Kalman filters, in blocks of eight lanes.

The states are the level, two slopes, a transient, and the seasonal coefficients.
Variances are relative to a scale that each filter estimates as it goes. The covariance
``P`` is its lower triangle, row after row. One block runs through many observations
before the next starts, so that its ``P`` stays in the processor's fastest cache.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from sktime_combo._compile import kernel
from sktime_combo._typing import Array, IntArray
from sktime_combo.models._lanes import (
    N_LANES,
    if_above,
    load,
    log,
    repeat,
    sqrt,
    store,
)

LEVEL, SLOPE, DRIFT, TRANSIENT, SEASON = range(5)
_SCORE, _SQUARES, _SURPRISE = range(3)
_SCALE_DISCOUNT = 0.93
_OUTLIER = 2.5  # deviations
_SETTLED = 4.0  # errors seen before the scale can tell an outlier

# By block, row and lane: the damping, prior variances, shocks and noise; then the
# discount of the scores.
Bank = tuple[Array, Array, Array, Array, float]
# By block, row and lane: the states, their covariance, and the record of the errors.
Filters = tuple[Array, Array, Array]


def new_filters(bank: Bank, level: float) -> Filters:
    """Return the filters before the first observation, which is ``level``."""
    prior = bank[1]
    n_blocks, size, _ = prior.shape
    x, P = np.zeros(prior.shape), np.zeros((n_blocks, _cell(size, 0), N_LANES))
    x[:, LEVEL], P[:, _cell(np.arange(size), np.arange(size))] = level, prior
    return x, P, np.zeros((n_blocks, 3, N_LANES))


@kernel
def run_bank(
    z: Array,
    loadings: Array,
    bank: Bank,
    filters: Filters,
    count: float,
    origins: IntArray,
    out: Array,
) -> tuple[Filters, float]:
    """Move the filters over ``z``, and write to ``out`` the forecasts from each origin.

    ``count`` is the discounted number of errors seen; it is negative before the first
    value, which is known. ``origins`` ascend from -1. Return new filters and count.
    """
    damping, _, shocks, noise, discount = bank
    # numba's copies are aligned for vector loads, which numpy's arrays need not be.
    x, P, record = filters[0].copy(), filters[1].copy(), filters[2].copy()
    M, done = np.empty(x.shape[1:]), 0
    for row in range(len(origins)):
        stop, before = origins[row] + 1, count
        for b in range(len(x) if stop > done else 0):
            block, constants = (
                (x[b], P[b], record[b]),
                (damping[b], shocks[b], noise[b]),
            )
            count = _run_block(
                z, loadings, done, stop, block, constants, M, before, discount
            )
        done = stop
        if out.shape[1]:
            _look_ahead(x, record, damping, loadings[stop:], out[row])
    return (x, P, record), count


@register_jitable
def _run_block(
    z: Array,
    loadings: Array,
    start: int,
    stop: int,
    block: Filters,
    constants: tuple[Array, Array, Array],
    M: Array,
    count: float,
    discount: float,
) -> float:
    (x, P, record), (damping, shocks, noise) = block, constants
    for t in range(start, stop):
        if count >= 0:
            _move(x, P, damping, shocks)
        if z[t] == z[t]:
            error, variance = _innovate(z[t], loadings, t, x, P, noise, M)
            if count >= 0:
                variance = _judge(error, variance, record, count, discount)
            count = _SCALE_DISCOUNT * count + 1 if count >= 0 else 0.0
            _correct(x, P, M, error, variance)
    return count


@register_jitable(forceinline=True)
def _cell(i: Any, j: Any) -> Any:
    """Return the row of ``P`` that holds the covariance of states i and j <= i."""
    return (i * (i + 1) >> 1) + j


@register_jitable(forceinline=True)
def _innovate(
    value: float, loadings: Array, t: int, x: Array, P: Array, noise: Array, M: Array
) -> Any:
    """Return the one-step error and its variance; ``M`` is set to ``P @ loadings``."""
    size, error, variance = len(x), repeat(value), load(noise, 0)
    # Each cell of P is read once, and serves both its row and its column.
    for i in range(size):
        row, weight = _cell(i, 0), loadings[t, i]
        total = load(P, row + i) * weight
        for j in range(i):
            cell = load(P, row + j)
            total = total + cell * loadings[t, j]
            store(M, j, load(M, j) + cell * weight)
        store(M, i, total)
    for i in range(size):
        error = error - load(x, i) * loadings[t, i]
        variance = variance + load(M, i) * loadings[t, i]
    return error, variance


@register_jitable(forceinline=True)
def _judge(
    error: Any, variance: Any, record: Array, count: float, discount: float
) -> Any:
    """Add the Student log-likelihood to the score; return an outlier's wider variance.

    A second surprise in the same direction is a shift, and is taken at face value.
    """
    zero, one = repeat(0.0), repeat(1.0)
    square, squares = error * error / variance, load(record, _SQUARES)
    if count > 0:
        total = squares + 1e-20
        ratio = square / total
        cost = log(variance * total) + (count + 1) * log(1.0 + ratio)
        store(record, _SCORE, discount * load(record, _SCORE) - 0.5 * cost)
        if count > _SETTLED:
            excess = sqrt(ratio * (count / _OUTLIER**2))
            widening = if_above(excess, one, excess, one)
            widening = if_above(error * load(record, _SURPRISE), zero, one, widening)
            variance, square = variance * widening, square / widening
            store(record, _SURPRISE, if_above(excess, one, error, zero))
    store(record, _SQUARES, _SCALE_DISCOUNT * squares + square)
    return variance


@register_jitable(forceinline=True)
def _correct(x: Array, P: Array, M: Array, error: Any, variance: Any) -> None:
    precision = 1.0 / variance
    for i in range(len(x)):
        gain, row = load(M, i) * precision, _cell(i, 0)
        store(x, i, load(x, i) + gain * error)
        for j in range(i + 1):
            store(P, row + j, load(P, row + j) - gain * load(M, j))


@register_jitable(forceinline=True)
def _move_state(
    level: Any, slope: Any, drift: Any, transient: Any, damping: Array
) -> Any:
    """Return the first four states one step on; the seasonal ones stay as they are."""
    slope, drift = slope * load(damping, SLOPE), drift * load(damping, DRIFT)
    return level + slope + drift, slope, drift, transient * load(damping, TRANSIENT)


@register_jitable(forceinline=True)
def _move_rows(array: Array, row: int, damping: Array) -> None:
    """Move four rows that vary as the first four states do."""
    level, slope = load(array, row + LEVEL), load(array, row + SLOPE)
    drift, transient = load(array, row + DRIFT), load(array, row + TRANSIENT)
    moved = _move_state(level, slope, drift, transient, damping)
    for i in range(SEASON):
        store(array, row + i, moved[i])


@register_jitable(forceinline=True)
def _move(x: Array, P: Array, damping: Array, shocks: Array) -> None:
    """Carry the states and their covariance one step on."""
    _move_rows(x, 0, damping)
    for i in range(SEASON, len(x)):
        _move_rows(P, _cell(i, 0), damping)
    # The corner of the first four states: damp them, then add the slopes to the level.
    for i in range(SLOPE, SEASON):
        for j in range(i + 1):
            cell = _cell(i, j)
            store(P, cell, load(P, cell) * load(damping, i) * load(damping, j))
    for i in range(SLOPE, TRANSIENT):
        store(P, 0, load(P, 0) + 2.0 * load(P, _cell(i, LEVEL)) + load(P, _cell(i, i)))
        for j in range(SLOPE, SEASON):
            cell = _cell(j, LEVEL)
            store(P, cell, load(P, cell) + load(P, _cell(max(i, j), min(i, j))))
    for i in range(len(x)):
        store(P, _cell(i, i), load(P, _cell(i, i)) + load(shocks, i))


@register_jitable
def _look_ahead(
    x: Array, record: Array, damping: Array, loadings: Array, out: Array
) -> None:
    """Average the filters' forecasts by likelihood."""
    n_blocks, size, _ = x.shape
    best, weights = -np.inf, np.empty((n_blocks, N_LANES))
    for b, lane in np.ndindex(n_blocks, N_LANES):
        best = max(best, record[b, _SCORE, lane])
    for b, lane in np.ndindex(n_blocks, N_LANES):
        weights[b, lane] = np.exp(record[b, _SCORE, lane] - best)
    total, season = weights.sum(), np.zeros((size, N_LANES))
    sums = np.zeros((len(out), N_LANES))
    for b in range(n_blocks):
        weight, states, decay = load(weights, b), x[b], damping[b]
        for i in range(SEASON, size):
            store(season, i, load(season, i) + weight * load(states, i))
        level, slope = load(states, LEVEL), load(states, SLOPE)
        drift, transient = load(states, DRIFT), load(states, TRANSIENT)
        for step in range(len(out)):
            level, slope, drift, transient = _move_state(
                level, slope, drift, transient, decay
            )
            store(sums, step, load(sums, step) + weight * (level + transient))
    for step in range(len(out)):
        value = load(sums, step)
        for i in range(SEASON, size):
            value = value + load(season, i) * loadings[step, i]
        store(sums, step, value)
        out[step] = sums[step].sum() / total
