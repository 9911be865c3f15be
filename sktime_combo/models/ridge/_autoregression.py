"""Ridge regression, and the recursion of an autoregression on sparse lags."""

import numpy as np

from sktime_combo._compile import kernel
from sktime_combo._typing import Array, IntArray

_PENALTIES = np.logspace(-8, 2, 41)[:, np.newaxis]
_FOLDS = 5
# Whitening any further would judge the fit by the next step alone.
_MAX_WHITENING = 0.85


def robust_ridge(
    A: Array, y: Array, penalty: float | None
) -> tuple[Array, Array, float]:
    """Return coefficients, row weights and penalty, after one Huber reweighting."""
    weights = np.ones(len(y))
    coef, _ = _ridge(A, y, weights, penalty)
    errors = y - A @ coef
    errors = np.abs(errors - errors.mean())
    limit = 2 * np.median(errors) + 1e-9
    weights = limit / np.maximum(errors, limit)
    coef, penalty = _ridge(A, y, weights / weights.mean(), penalty)
    return coef, weights, penalty


def _ridge(
    A: Array, y: Array, weights: Array, penalty: float | None
) -> tuple[Array, float]:
    """Fit with a free intercept; generalised cross-validation sets the penalty."""
    n, root = len(y), np.sqrt(weights)
    A, y = (A - weights @ A / n) * root[:, np.newaxis], (y - weights @ y / n) * root
    power, axes = np.linalg.eigh(A.T @ A / n)
    power, along = np.maximum(power, 0), axes.T @ (A.T @ y / n)
    if penalty is None:
        total = power + _PENALTIES
        mse = y @ y / n - (along**2 * (total + _PENALTIES) / total**2).sum(axis=1)
        spare = np.maximum(1 - (1 + (power / total).sum(axis=1)) / n, 1e-6)
        penalty = _PENALTIES[np.argmin(np.maximum(mse, 1e-14) / spare**2), 0]
    return axes @ (along / (power + max(penalty, 1e-12))), float(penalty)


def serial_ridge(A: Array, y: Array) -> Array:
    """Fit a regression whose errors are correlated in time, as Cochrane and Orcutt."""
    if len(y) <= _FOLDS:
        return np.zeros(A.shape[1])
    errors = y - A @ _blocked_ridge(A, y)
    errors -= errors.mean()
    rho = np.clip(errors[1:] @ errors[:-1] / (errors @ errors or 1), 0, _MAX_WHITENING)
    return _blocked_ridge(A[1:] - rho * A[:-1], y[1:] - rho * y[:-1])


def _blocked_ridge(A: Array, y: Array) -> Array:
    """Fit with the penalty that best predicts held-out stretches of time.

    Errors that are correlated in time would mislead a leave-one-out criterion.
    """
    A, y = A - A.mean(axis=0), y - y.mean()
    gram, cross, loss = A.T @ A, A.T @ y, np.zeros(len(_PENALTIES))
    for a, b in zip(np.array_split(A, _FOLDS), np.array_split(y, _FOLDS), strict=True):
        path = _ridge_path(gram - a.T @ a, cross - a.T @ b, len(y))
        loss += ((path @ a.T - b) ** 2).sum(axis=1)
    return _ridge_path(gram, cross, len(y))[loss.argmin()]


def _ridge_path(gram: Array, cross: Array, n: int) -> Array:
    power, axes = np.linalg.eigh(gram)
    return (cross @ axes) / (power + n * _PENALTIES) @ axes.T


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
    shock, origin = np.append(np.zeros(order - 1), 1.0), np.array([order - 1])
    for share in (1, 0.5, 0.25):
        by_phase = coef + share * variation
        path = np.abs(run_ahead(shock, lags, by_phase, 0.0, origin, 20 * order)[0])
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
    z: Array, lags: IntArray, coef: Array, level: float, origins: IntArray, horizon: int
) -> Array:
    """Forecast from each origin; the one-step forecast replaces a missing value.

    ``z`` has no NaN in its first ``lags[-1]`` places, which precede every origin.
    ``coef`` has a row for each phase of a cycle, which starts after those places.
    """
    out, path = np.empty((len(origins), horizon)), np.empty(len(z) + horizon)
    done = 0
    for row in range(len(origins)):
        start = origins[row] + 1
        for t in range(done, start + horizon):
            value = z[t] if t < start else np.nan
            if np.isnan(value):
                value, phase = level, (t - lags[-1]) % len(coef)
                for j in range(len(lags)):
                    value += coef[phase, j] * path[t - lags[j]]
            path[t] = value
            if t >= start:
                out[row, t - start] = value
        done = start
    return out
