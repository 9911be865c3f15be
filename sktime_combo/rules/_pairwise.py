"""Regression on the members' forecasts and on their products, pair by pair."""

import math

import numpy as np

from sktime_combo._typing import Array
from sktime_combo._validation import check_number, check_option
from sktime_combo.rules._base import BaseRule
from sktime_combo.rules._ties import equal_shares, member_errors, resolution

_MAX_DESIGN_BYTES = 2**28
_N_FOLDS = 5
# From the mean downwards, so that of two equally good ones the safer comes first.
_SHRINKAGES = np.append(1.0, 1 / (1 + np.logspace(-2, 8, 21)))
# How far the bias, the common slope and the products are expected to move a forecast,
# in RMSEs of the best member. They extrapolate worse than a trade of weight does.
_TERM_SIZE = 0.5
# A direction this much weaker than the strongest is collinearity, not signal.
_RANK_TOLERANCE = 1e-10


class PairwiseRule(BaseRule):
    """Regress the actuals on the forecasts and on the product of each pair of them.

    With ``f`` the forecasts, the combination is::

        w0 + sum(w[i] * f[i]) + sum(theta[i, j] * v[i] * v[j] for i < j)
        v[i] = (f[i] - mean[i]) / variance[i]

    The means and variances are those of the training rows. Members that never erred
    share all the weight.

    Parameters
    ----------
    shrinkage : "auto" or float, default="auto"
        From 0, least squares as published, to 1, the members' mean. ``"auto"``
        cross-validates on five blocks of consecutive rows. Above 0, the products see
        each forecast clipped to its training range, so that a trend is not squared.
    n_windows : int, default=1
        The rows are cut into this many successive windows, each is fitted on its own,
        and the coefficients are averaged.

    Attributes
    ----------
    intercept_ : float
        The constant ``w0``.
    weights_ : ndarray of shape (n_members,)
        The linear coefficients ``w``.
    pair_weights_ : ndarray of shape (n_members, n_members)
        The coefficients ``theta``, above the diagonal; the rest is zero.
    means_, variances_ : ndarray of shape (n_members,)
        What centres and scales the forecasts. A constant member's variance is stored
        as 1, and its products have no weight.
    shrinkage_ : float
        The shrinkage used.

    References
    ----------
    Adhikari and Agrawal (2012), "A novel weighted ensemble technique for time series
    forecasting".

    Examples
    --------
    >>> from sktime_combo.rules import PairwiseRule
    >>> F = [[1, 1], [1, 3], [3, 1], [3, 3]]
    >>> rule = PairwiseRule(shrinkage=0).fit(F, [3, 0, 0, 5])
    >>> rule.weights_.round(3), rule.pair_weights_[0].round(3)
    (array([0.5, 0.5]), array([0., 2.]))
    """

    def __init__(self, shrinkage: float | str = "auto", *, n_windows: int = 1) -> None:
        self.shrinkage = shrinkage
        self.n_windows = n_windows

    def _check_params(self, n_members: int) -> None:
        check_number("n_windows", self.n_windows, 1, integer=True)
        if isinstance(self.shrinkage, str):
            check_option("shrinkage", self.shrinkage, ("auto",))
        else:
            check_number("shrinkage", self.shrinkage, 0, 1)

    def _fit(self, F: Array, y: Array) -> None:
        n_members = F.shape[1]
        check_design(len(F), n_members, remedy="Give F fewer rows or fewer columns")
        self._bounds = np.array([F.min(axis=0), F.max(axis=0)])
        self.means_, self.variances_ = F.mean(axis=0), _variances(F, y)
        self.intercept_, self.pair_weights_ = 0.0, np.zeros((n_members, n_members))
        self.shrinkage_ = 0.0 if self.shrinkage == "auto" else float(self.shrinkage)
        rmse = np.sqrt((member_errors(F, y) ** 2).mean(axis=0))
        if self.shrinkage_ < 1 and rmse.min() == 0:
            self.weights_ = equal_shares(rmse == 0)
        else:
            self._regress(F, y, unit=rmse.min() or 1.0)

    def _regress(self, F: Array, y: Array, unit: float) -> None:
        """Fit the mean's error, so that coefficients of zero give the mean."""
        n_members, mean = F.shape[1], F.mean(axis=1)
        first, second = np.triu_indices(n_members, 1)
        scale = np.sqrt(self.variances_)
        z = _centred(F, y) / scale
        level_scale = _TERM_SIZE / np.sqrt(_variances(mean, y))
        pair_scale = _TERM_SIZE / np.sqrt(max(len(first), 1))
        design = np.column_stack(
            [
                np.full(len(y), _TERM_SIZE),
                level_scale * _centred(mean, y),
                (F - mean[:, np.newaxis]) / unit,
                pair_scale * z[:, first] * z[:, second],
            ]
        )
        coef = unit * self._solve(design, (y - mean) / unit)
        bias, slope, trades, products = np.split(coef, [1, 2, 2 + n_members])
        slope, trades = level_scale * slope[0], trades / unit
        self.intercept_ = float(_TERM_SIZE * bias[0] - slope * mean.mean())
        self.weights_ = (1 + slope) / n_members + trades - trades.mean()
        self.pair_weights_[first, second] = pair_scale * products
        self.pair_weights_ *= np.outer(scale, scale)

    def _solve(self, design: Array, target: Array) -> Array:
        """Return the mean of the windows' coefficients."""
        if self.shrinkage == "auto":
            self.shrinkage_ = _choose_shrinkage(design, target)
        windows = np.array_split(
            np.arange(len(target)), min(self.n_windows, len(target))
        )
        shrinkage = np.array([self.shrinkage_])
        coefs = [_ridge(design[rows], target[rows], shrinkage) for rows in windows]
        return np.mean(coefs, axis=0)[:, 0]

    def _predict(self, F: Array) -> Array:
        inside = F.clip(*self._bounds) if self.shrinkage_ else F
        v = (inside - self.means_) / self.variances_
        products = ((v @ self.pair_weights_) * v).sum(axis=1)
        return self.intercept_ + F @ self.weights_ + products


def check_design(n_rows: int, n_members: int, remedy: str) -> None:
    """Refuse a regression whose design matrix would be too large."""
    n_bytes = 8 * n_rows * (2 + n_members + math.comb(n_members, 2))
    if n_bytes > _MAX_DESIGN_BYTES:
        raise ValueError(
            f"The pairwise design for {n_rows} rows and {n_members} members needs "
            f"{n_bytes / 2**20:,.0f} MiB, and the limit is {_MAX_DESIGN_BYTES >> 20} "
            f"MiB. {remedy}."
        )


def _centred(values: Array, y: Array) -> Array:
    """Subtract the mean; a column that varies by rounding alone becomes zero."""
    return (values - values.mean(axis=0)) * (np.ptp(values, axis=0) > resolution(y))


def _variances(values: Array, y: Array) -> Array:
    variances = (_centred(values, y) ** 2).mean(axis=0)
    return np.where(variances > 0, variances, 1.0)


def _ridge(design: Array, target: Array, shrinkages: Array) -> Array:
    """Minimise ``(1 - s) * MSE + s * |coef|^2``; one column for each shrinkage."""
    left, singular, right = np.linalg.svd(design, full_matrices=False)
    kept = singular > _RANK_TOLERANCE * singular[0]
    singular, trust = singular[kept, np.newaxis], 1 - shrinkages
    gain = trust * singular / (trust * singular**2 + shrinkages * len(target))
    return right[kept].T @ (gain * (target @ left)[kept, np.newaxis])


def _choose_shrinkage(design: Array, target: Array) -> float:
    """Return the most shrinkage that is within two standard errors of the best."""
    if len(target) < 2:
        return 1.0
    losses = []
    for fold in np.array_split(np.arange(len(target)), min(_N_FOLDS, len(target))):
        coefs = _ridge(np.delete(design, fold, 0), np.delete(target, fold), _SHRINKAGES)
        errors = design[fold] @ coefs - target[fold, np.newaxis]
        losses.append(np.abs(errors).mean(axis=0))
    excess = np.array(losses)
    excess -= excess[:, [excess.mean(axis=0).argmin()]]
    margin = 2 * excess.std(axis=0, ddof=1) / math.sqrt(len(excess))
    return float(_SHRINKAGES[np.argmax(excess.mean(axis=0) <= margin + 1e-9)])
