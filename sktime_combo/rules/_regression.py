"""Weights that minimise the combination's error, shrunk towards the mean."""

import numpy as np

from sktime_combo._typing import Array
from sktime_combo._validation import check_number, check_option
from sktime_combo.rules._base import LinearRule
from sktime_combo.rules._solver import (
    least_absolute,
    least_squares,
    loss_columns,
    share_among_twins,
    with_excess,
)
from sktime_combo.rules._ties import equal_shares, member_errors, resolution

_CONSTRAINTS = (None, "sum_to_one", "nonnegative", "convex")
_N_FOLDS = 5
_CANDIDATES = np.array([1, 0.9, 0.5, 0.2, 0.05, 0.01, 0.001, 0])


class RegressionRule(LinearRule):
    """Regress the actuals on the members' forecasts.

    With ``s`` the shrinkage and ``m`` members, the weights ``w`` minimise::

        (1 - s) * loss(w) / loss(best member) + s * sum((w - 1 / m) ** 2)

    Unlike ``PerformanceRule`` this uses the correlation between the members' errors.
    Identical members share their weight, and members that never erred share all of it.

    Parameters
    ----------
    constraint : {"convex", "sum_to_one", "nonnegative", None}, default="convex"
        What the weights must satisfy; ``"convex"`` is both of the next two.
    shrinkage : "auto" or float, default="auto"
        From 0, the plain regression, to 1, equal weights. ``"auto"`` cross-validates
        it on five blocks of consecutive rows, leaning to more where they disagree.
    fit_intercept : "auto" or bool, default="auto"
        Whether to add a constant, which is not shrunk. ``"auto"`` adds one only with
        ``constraint=None``, so that ``shrinkage=0`` is then ordinary least squares.
    loss : {"squared", "absolute"}, default="squared"
        The absolute loss resists outliers. It is minimised by iterated reweighting,
        which is slower.

    Attributes
    ----------
    weights_ : ndarray of shape (n_members,)
        The weight of each member.
    intercept_ : float
        The constant, or zero.
    shrinkage_ : float
        The shrinkage used.

    References
    ----------
    Granger and Ramanathan (1984), "Improved methods of combining forecasts".

    Diebold and Pauly (1990), "The use of prior information in forecast combination".

    Examples
    --------
    >>> from sktime_combo.rules import RegressionRule
    >>> F = [[11, 7], [19, 23], [31, 27]]
    >>> RegressionRule(shrinkage=0).fit(F, [10, 20, 30]).weights_.round(3)
    array([0.75, 0.25])
    """

    def __init__(
        self,
        constraint: str | None = "convex",
        *,
        shrinkage: float | str = "auto",
        fit_intercept: bool | str = "auto",
        loss: str = "squared",
    ) -> None:
        self.constraint = constraint
        self.shrinkage = shrinkage
        self.fit_intercept = fit_intercept
        self.loss = loss

    def _check_params(self, n_members: int) -> None:
        check_option("constraint", self.constraint, _CONSTRAINTS)
        check_option("fit_intercept", self.fit_intercept, ("auto", True, False))
        check_option("loss", self.loss, ("squared", "absolute"))
        if isinstance(self.shrinkage, str):
            check_option("shrinkage", self.shrinkage, ("auto",))
        else:
            check_number("shrinkage", self.shrinkage, low=0, high=1)

    def _fit(self, F: Array, y: Array) -> None:
        errors = member_errors(F, y)
        loss = self._member_loss(errors)
        exact = loss <= resolution(y)
        self.shrinkage_ = 0.0 if self.shrinkage == "auto" else float(self.shrinkage)
        if self.shrinkage_ == 1:
            self.weights_ = equal_shares(np.ones(F.shape[1]))
        elif exact.any():
            unbiased = ~errors.any(axis=0)
            self.weights_ = equal_shares(unbiased if unbiased.any() else exact)
        else:
            columns = loss_columns(errors, y, self.constraint)
            self._fit_weights(columns / loss.min(), F.shape[1])
        residuals = y - F @ self.weights_
        self.intercept_ = float(self._centre(residuals)) if self._has_intercept else 0.0

    def _fit_weights(self, columns: Array, n_members: int) -> None:
        if self._has_intercept:
            columns = columns - self._centre(columns)
        if self.shrinkage == "auto":
            rows = columns
            if self.loss == "absolute":
                rows = _tame_outliers(columns, n_members)
            self.shrinkage_ = _cross_validate(rows, self.constraint)
        gram = columns.T @ columns / len(columns)
        if self.loss == "squared":
            weights = least_squares(gram, self.constraint, self.shrinkage_)
        else:
            weights = least_absolute(
                columns, self.constraint, self.shrinkage_, self._has_intercept
            )
        self.weights_ = share_among_twins(weights, gram)

    def _member_loss(self, errors: Array) -> Array:
        """Return each member's RMSE or MAE, after the intercept if there is one."""
        if self._has_intercept:
            errors = errors - self._centre(errors)
        if self.loss == "absolute":
            return np.abs(errors).mean(axis=0)
        return np.sqrt(np.einsum("ij,ij->j", errors, errors) / len(errors))

    def _centre(self, values: Array) -> Array:
        return (
            values.mean(axis=0) if self.loss == "squared" else np.median(values, axis=0)
        )

    @property
    def _has_intercept(self) -> bool:
        if self.fit_intercept == "auto":
            return self.constraint is None
        return bool(self.fit_intercept)


def _cross_validate(columns: Array, constraint: str | None) -> float:
    """Return the most shrinkage that is within a standard error of the best."""
    if len(columns) < 2:
        return 0.5
    blocks = np.array_split(columns, min(_N_FOLDS, len(columns)))
    grams = np.array([block.T @ block / len(block) for block in blocks])
    loss = np.empty((len(grams), len(_CANDIDATES)))
    for fold, held_out in enumerate(grams):
        rest = np.delete(grams, fold, axis=0).mean(axis=0)
        weights = np.array([least_squares(rest, constraint, s) for s in _CANDIDATES])
        coefficients = with_excess(weights, constraint)
        loss[fold] = np.sum(coefficients @ held_out * coefficients, axis=1)
    excess = loss - loss[:, [loss.mean(axis=0).argmin()]]
    standard_error = excess.std(axis=0, ddof=1) / np.sqrt(len(grams))
    return float(_CANDIDATES[excess.mean(axis=0) <= standard_error + 1e-9].max())


def _tame_outliers(columns: Array, n_members: int) -> Array:
    """Scale the rows so that squared errors approximate absolute ones."""
    typical_error = np.median(np.abs(columns[:, :n_members]), axis=1, keepdims=True)
    return columns / np.sqrt(2 * np.maximum(typical_error, 1))
