"""Regression on the members' forecasts and on their products, pair by pair."""

import math

import numpy as np

from sktime_combo._typing import Array, IntArray
from sktime_combo._validation import check_number, check_option
from sktime_combo.rules._base import BaseRule
from sktime_combo.rules._ties import equal_shares, member_errors, resolution
from sktime_combo.saved import public_rule

_MAX_DESIGN_BYTES = 2**28
_N_FOLDS = 5
# From the mean downwards, so that of two equally good ones the safer comes first.
_SHRINKAGES = np.append(1.0, 1 / (1 + np.logspace(-2, 8, 21)))
# How far the bias, the common slope and the products are expected to move a forecast,
# in RMSEs of the best member. They extrapolate worse than a trade of weight does.
_TERM_SIZE = 0.5
# A direction this much weaker than the strongest is collinearity, not signal.
_RANK_TOLERANCE = 1e-10
# Losses this close, in RMSEs of the best member, differ by rounding alone.
_TIE = 1e-9


@public_rule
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
        The rows are cut into this many successive windows, each is fitted on its own
        with its own means and variances, and the coefficients are averaged.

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
        self.shrinkage_ = 0.0 if self.shrinkage == "auto" else float(self.shrinkage)
        rmse = np.sqrt((member_errors(F, y) ** 2).mean(axis=0))
        if self.shrinkage_ < 1 and rmse.min() == 0:
            self.intercept_, self.weights_ = 0.0, equal_shares(rmse == 0)
            self.pair_weights_ = np.zeros((n_members, n_members))
        else:
            self._regress(F, y, unit=rmse.min() or 1.0)

    def _regress(self, F: Array, y: Array, unit: float) -> None:
        """Average the coefficients of the windows."""
        if self.shrinkage == "auto":
            self.shrinkage_ = _Window(F, y, unit).choose_shrinkage()
        windows = np.array_split(np.arange(len(y)), min(self.n_windows, len(y)))
        fits = [_Window(F[i], y[i], unit).solve(self.shrinkage_) for i in windows]
        self.intercept_, self.weights_, self.pair_weights_ = (
            np.mean(coefs, axis=0) for coefs in zip(*fits, strict=True)
        )

    def _predict(self, F: Array) -> Array:
        inside = F.clip(*self._bounds) if self.shrinkage_ else F
        v = (inside - self.means_) / self.variances_
        products = ((v @ self.pair_weights_) * v).sum(axis=1)
        return self.intercept_ + F @ self.weights_ + products


class _Window:
    """The regression on some rows, posed so that coefficients of zero give the mean.

    Its columns are a bias, a slope common to the members, a trade of weight towards
    each member, and the products. Errors are in multiples of ``unit``, which frees
    the shrinkage from the units of the series.
    """

    def __init__(self, F: Array, y: Array, unit: float) -> None:
        mean = F.mean(axis=1)
        self.unit, self.level = unit, mean.mean()
        self.deviations = np.sqrt(_variances(F, y))
        self.pairs = first, second = np.triu_indices(F.shape[1], 1)
        self.slope_scale = _TERM_SIZE / np.sqrt(_variances(mean, y))
        self.pair_scale = _TERM_SIZE / np.sqrt(max(len(first), 1))
        z = _centred(F, y) / self.deviations
        self.target = (y - mean) / unit
        self.design = np.column_stack(
            [
                np.full(len(y), _TERM_SIZE),
                self.slope_scale * _centred(mean, y),
                (F - mean[:, np.newaxis]) / unit,
                self.pair_scale * z[:, first] * z[:, second],
            ]
        )

    def solve(self, shrinkage: float) -> tuple[float, Array, Array]:
        """Return ``w0``, ``w`` and ``theta``."""
        n_members = len(self.deviations)
        coef = _ridge(self.design, self.target, np.array([shrinkage]))[:, 0]
        (bias, slope), trades, products = np.split(coef, [2, 2 + n_members])
        slope *= self.unit * self.slope_scale
        theta = np.zeros((n_members, n_members))
        theta[self.pairs] = self.unit * self.pair_scale * products
        return (
            self.unit * _TERM_SIZE * bias - slope * self.level,
            (1 + slope) / n_members + trades - trades.mean(),
            theta * np.outer(self.deviations, self.deviations),
        )

    def choose_shrinkage(self) -> float:
        """Return the most shrinkage within two standard errors of the best."""
        n_rows = len(self.target)
        if n_rows < 2:
            return 1.0
        folds = np.array_split(np.arange(n_rows), min(_N_FOLDS, n_rows))
        losses = np.array([self._held_out_losses(fold) for fold in folds])
        excess = losses - losses[:, [losses.mean(axis=0).argmin()]]
        margin = 2 * excess.std(axis=0, ddof=1) / math.sqrt(len(folds))
        return float(_SHRINKAGES[np.argmax(excess.mean(axis=0) <= margin + _TIE)])

    def _held_out_losses(self, fold: IntArray) -> Array:
        design, target = np.delete(self.design, fold, 0), np.delete(self.target, fold)
        fitted = self.design[fold] @ _ridge(design, target, _SHRINKAGES)
        return np.abs(fitted - self.target[fold, np.newaxis]).mean(axis=0)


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
