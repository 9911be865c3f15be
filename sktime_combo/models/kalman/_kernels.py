"""A bank of Kalman filters, one in each lane of the last axis.

The states are the level, two slopes, a transient, and the seasonal coefficients.
Variances are relative to a scale that each filter estimates as it goes. Only the
lower triangle of the covariance ``P`` is kept.
"""

import numpy as np

from sktime_combo._compile import kernel
from sktime_combo._typing import Array, IntArray

LEVEL, SLOPE, DRIFT, TRANSIENT, SEASON = range(5)
_SCALE_DISCOUNT = 0.93
_OUTLIER = 2.5  # deviations
_SETTLED = 4.0  # errors seen before the scale can tell an outlier


@kernel(fastmath={"contract", "reassoc"})
def run_bank(
    z: Array,
    loadings: Array,
    damping: Array,
    prior: Array,
    shocks: Array,
    noise: Array,
    discount: float,
    origins: IntArray,
    out: Array,
) -> None:
    """Write to ``out`` the likelihood-weighted forecasts from each origin.

    ``z[0]`` is known, and ``origins`` are ascending and not negative.
    """
    size, lanes = prior.shape
    x, P = np.zeros((size, lanes)), np.zeros((size, size, lanes))
    M, work = np.zeros((size, lanes)), np.zeros((6, lanes))
    error, variance, score, squares = work[0], work[1], work[2], work[3]
    surprise, gain = work[4], work[5]
    for s in range(lanes):
        x[LEVEL, s] = z[0]
        for i in range(size):
            P[i, i, s] = prior[i, s]
    count, row = 0.0, 0
    for t in range(len(z)):
        if not np.isnan(z[t]):
            _innovate(z[t], loadings[t], x, P, noise, M, error, variance)
            if t > 0:
                _judge(error, variance, score, squares, surprise, count, discount)
                count = _SCALE_DISCOUNT * count + 1
            _correct(x, P, M, error, variance, gain)
        while row < len(origins) and origins[row] == t:
            _look_ahead(x, score, damping, loadings[t + 1 :], M, out[row])
            row += 1
        _move_state(x, damping)
        _move_covariance(P, damping, shocks)


@kernel(fastmath={"contract"})
def _innovate(
    value: float,
    loading: Array,
    x: Array,
    P: Array,
    noise: Array,
    M: Array,
    error: Array,
    variance: Array,
) -> None:
    """Set the one-step error, its variance, and its covariance ``M`` with the state."""
    size, lanes = x.shape
    for s in range(lanes):
        error[s], variance[s] = value, noise[s]
    for i in range(size):
        for s in range(lanes):
            M[i, s] = 0.0
        for j in range(size):
            high, low, weight = max(i, j), min(i, j), loading[j]
            if weight != 0:
                for s in range(lanes):
                    M[i, s] += P[high, low, s] * weight
        weight = loading[i]
        for s in range(lanes):
            error[s] -= x[i, s] * weight
            variance[s] += M[i, s] * weight


@kernel
def _judge(
    error: Array,
    variance: Array,
    score: Array,
    squares: Array,
    surprise: Array,
    count: float,
    discount: float,
) -> None:
    """Add the Student log-likelihood to the score, and play down an outlier.

    A second surprise in the same direction is a shift, and is taken at face value.
    """
    for s in range(len(error)):
        square = error[s] ** 2 / variance[s]
        if count > 0:
            total = squares[s] + 1e-20
            score[s] = discount * score[s] - 0.5 * (
                np.log(variance[s] * total) + (count + 1) * np.log(1 + square / total)
            )
            excess = np.sqrt(square * count / total) / _OUTLIER
            is_outlier = count > _SETTLED and excess > 1
            if is_outlier and error[s] * surprise[s] <= 0:
                variance[s] *= excess
                square /= excess
            surprise[s] = error[s] if is_outlier else 0.0
        squares[s] = _SCALE_DISCOUNT * squares[s] + square


@kernel(fastmath={"contract"})
def _correct(
    x: Array, P: Array, M: Array, error: Array, variance: Array, gain: Array
) -> None:
    size, lanes = x.shape
    for i in range(size):
        for s in range(lanes):
            gain[s] = M[i, s] / variance[s]
            x[i, s] += gain[s] * error[s]
        for j in range(i + 1):
            for s in range(lanes):
                P[i, j, s] -= gain[s] * M[j, s]


@kernel
def _move_state(x: Array, damping: Array) -> None:
    for i in range(SLOPE, SEASON):
        for s in range(x.shape[1]):
            x[i, s] *= damping[i, s]
    for s in range(x.shape[1]):
        x[LEVEL, s] += x[SLOPE, s] + x[DRIFT, s]


@kernel
def _move_covariance(P: Array, damping: Array, shocks: Array) -> None:
    size, lanes = shocks.shape
    for i in range(SLOPE, SEASON):
        for s in range(lanes):
            P[i, i, s] *= damping[i, s]
        for j in range(size):
            high, low = max(i, j), min(i, j)
            for s in range(lanes):
                P[high, low, s] *= damping[i, s]
    for i in range(SLOPE, TRANSIENT):
        for s in range(lanes):
            P[LEVEL, LEVEL, s] += 2 * P[i, LEVEL, s] + P[i, i, s]
        for j in range(1, size):
            high, low = max(i, j), min(i, j)
            for s in range(lanes):
                P[j, LEVEL, s] += P[high, low, s]
    for i in range(size):
        for s in range(lanes):
            P[i, i, s] += shocks[i, s]


@kernel(fastmath={"contract", "reassoc"})
def _look_ahead(
    x: Array, score: Array, damping: Array, loadings: Array, ahead: Array, out: Array
) -> None:
    """Average the filters' forecasts by likelihood; ``ahead`` is scratch space."""
    size, lanes = x.shape
    best, total, mean = score[0], 0.0, np.zeros(size)
    for s in range(lanes):
        best = max(best, score[s])
    for s in range(lanes):
        weight = np.exp(score[s] - best)
        total += weight
        for i in range(size):
            ahead[i, s] = weight * x[i, s]
            mean[i] += ahead[i, s]
    for step in range(len(out)):
        _move_state(ahead, damping)
        value = 0.0
        for s in range(lanes):
            value += ahead[LEVEL, s] + ahead[TRANSIENT, s]
        for i in range(SEASON, size):
            value += mean[i] * loadings[step, i]
        out[step] = value / total
