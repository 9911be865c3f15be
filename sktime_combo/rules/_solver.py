"""Constrained regression of actuals on forecasts, with weights shrunk towards equality.

The combined error is ``errors @ w + y * (sum(w) - 1)``. Everything here works on those
columns, which, unlike the forecasts, are not made collinear by the level of the series.
"""

import numpy as np
from scipy.optimize import nnls

from sktime_combo._compile import kernel
from sktime_combo._typing import Array
from sktime_combo.rules._ties import equal_shares

_UNIT_SUM = ("sum_to_one", "convex")
# Large enough that a Cholesky factor always exists and that one of several equally
# good solutions is preferred; too small to show in a forecast.
_JITTER = 1e-10
_SMALLEST_RESIDUAL = 1e-6
_MAX_REWEIGHTINGS = 300


def convex_weights(gram: Array, shrinkage: float = 0.0) -> Array:
    """Return the non-negative weights, summing to one, with the least squared error.

    Parameters
    ----------
    gram : ndarray of shape (n_members, n_members)
        ``errors.T @ errors``, in any unit, for errors of shape (n_rows, n_members).
    shrinkage : float, default=0.0
        From 0 (least squares) to 1 (equal weights), as in ``RegressionRule``.

    Returns
    -------
    ndarray of shape (n_members,)
        Identical members get the same weight, and exact members share all of it.
    """
    loss = gram.diagonal()
    if shrinkage == 1:
        return equal_shares(np.ones(len(gram)))
    if (best := loss.min()) == 0:
        return equal_shares(loss == 0)
    return share_among_twins(least_squares(gram / best, "convex", shrinkage), gram)


def loss_columns(errors: Array, y: Array, constraint: str | None) -> Array:
    """Return the errors, followed by ``y`` unless the weights must sum to one."""
    return errors if constraint in _UNIT_SUM else np.column_stack([errors, y])


def least_squares(gram: Array, constraint: str | None, shrinkage: float) -> Array:
    """Minimise the shrunk squared error, at a cost that does not depend on the rows.

    ``gram`` is the mean product of ``loss_columns``, scaled to a best loss of one.
    """
    n_members = len(gram) - (constraint not in _UNIT_SUM)
    if shrinkage == 1:
        return np.full(n_members, 1 / n_members)
    cost = _shrunk(np.ascontiguousarray(gram), float(shrinkage))
    if constraint in _UNIT_SUM:
        return _minimize_with_unit_sum(cost, constraint == "convex")
    # sum((w - 1/m)^2) = sum(w^2) - sum(w)^2 / m + (sum(w) - 1)^2 / m
    cost[:-1, :-1] -= shrinkage / n_members
    cost[-1, -1] -= shrinkage * (1 - 1 / n_members)
    return _minimize_with_free_sum(cost, constraint == "nonnegative")


def least_absolute(
    columns: Array, constraint: str | None, shrinkage: float, intercept: bool
) -> Array:
    """Minimise the shrunk absolute error by iteratively reweighted least squares.

    ``columns`` are the ``loss_columns``, in units of the best member's loss.
    """
    row_weights = np.full(len(columns), 0.5)
    previous = np.inf
    for iteration in range(_MAX_REWEIGHTINGS):
        if intercept:
            columns = columns - row_weights @ columns / row_weights.sum()
        rows = columns * np.sqrt(row_weights / len(columns))[:, None]
        weights = least_squares(rows.T @ rows, constraint, shrinkage)
        coefficients = np.append(weights, weights.sum() - 1)[: columns.shape[1]]
        residuals = np.abs(columns @ coefficients)
        if iteration > 10 and abs(previous - residuals.mean()) < 1e-8:
            break
        previous = residuals.mean()
        # A floor that falls slowly keeps a row fitted early by chance from sticking.
        row_weights = 0.5 / np.maximum(
            residuals, max(0.5**iteration, _SMALLEST_RESIDUAL)
        )
    return weights


def share_among_twins(weights: Array, gram: Array) -> Array:
    """Even out the weights of identical members, which rounding tells apart."""
    return _even_out(np.ascontiguousarray(weights), np.ascontiguousarray(gram))


@kernel
def _even_out(weights: Array, gram: Array) -> Array:
    even, twins = np.zeros(len(weights)), np.empty(len(weights))
    for j in range(len(weights)):
        for i in range(len(weights)):
            size = gram[i, i] + gram[j, j]
            twins[i] = size - 2 * gram[i, j] <= 1e-14 * size
        share = weights[j] / twins.sum()
        for i in range(len(weights)):
            even[i] += twins[i] * share
    return even


@kernel
def _shrunk(gram: Array, shrinkage: float) -> Array:
    cost = np.empty(gram.shape)
    for i, j in np.ndindex(gram.shape):
        cost[i, j] = (1 - shrinkage) * gram[i, j]
        cost[i, j] += (i == j) * (shrinkage + _JITTER * (cost[i, j] + 1))
    return cost


def _minimize_with_unit_sum(cost: Array, nonnegative: bool) -> Array:
    n_members = len(cost)
    if nonnegative:
        # The cost is homogeneous, so a soft unit sum and a rescaling are exact.
        design, target = np.ones((n_members + 1, n_members)), np.zeros(n_members + 1)
        design[:-1], target[-1] = np.linalg.cholesky(cost).T, 1
        weights = _nonnegative(design, target)
    else:
        weights = np.linalg.solve(cost, np.ones(n_members)).astype(float)
    return weights / weights.sum()


def _minimize_with_free_sum(cost: Array, nonnegative: bool) -> Array:
    root = np.linalg.cholesky(cost).T.astype(float)
    design, target = root[:, :-1] + root[:, -1:], root[:, -1]
    if nonnegative:
        return _nonnegative(design, target)
    orthogonal, triangle = np.linalg.qr(design)
    return np.linalg.solve(triangle, orthogonal.T @ target)


def _nonnegative(design: Array, target: Array) -> Array:
    return nnls(design, target, maxiter=50 * design.shape[1])[0]
