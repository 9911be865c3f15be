"""Weights that minimise the combination's error, shrunk towards the mean."""

from itertools import pairwise

import numpy as np

from sktime_combo._typing import Array
from sktime_combo._validation import check_number, check_option
from sktime_combo.rules._base import LinearRule
from sktime_combo.rules._solver import (
    least_absolute,
    least_squares,
    loss_columns,
    share_among_twins,
)
from sktime_combo.rules._ties import ROUNDING, equal_shares, member_errors, resolution
from sktime_combo.saved import public_rule

_CONSTRAINTS = (None, "sum_to_one", "nonnegative", "convex")
# The belief in equal weights counts as this many rows for each member.
_PRIOR_ROWS = 3
_N_BLOCKS = 8


@public_rule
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
        From 0, the plain regression, to 1, equal weights. ``"auto"`` takes
        ``3 * m / (3 * m + n)``, where ``n`` is the number of rows, or less if they are
        correlated in time or disagree on which members are good.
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
            unbiased = np.abs(errors).max(axis=0) == 0
            self.weights_ = equal_shares(unbiased if unbiased.any() else exact)
        else:
            columns = loss_columns(errors, y, self.constraint)
            self._fit_weights(columns / loss.min(), F.shape[1])
        residuals = y - F @ self.weights_
        self.intercept_ = float(self._centre(residuals)) if self._has_intercept else 0.0

    def _fit_weights(self, columns: Array, n_members: int) -> None:
        if self._has_intercept:
            columns = columns - self._centre(columns)
        gram = columns.T @ columns / len(columns)
        if self.shrinkage == "auto":
            members = slice(n_members)
            self.shrinkage_ = self._choose_shrinkage(
                columns[:, members], gram[members, members]
            )
        if self.loss == "squared":
            weights = least_squares(gram, self.constraint, self.shrinkage_)
        else:
            weights = least_absolute(
                columns, self.constraint, self.shrinkage_, self._has_intercept
            )
        self.weights_ = share_among_twins(weights, gram)

    def _choose_shrinkage(self, errors: Array, gram: Array) -> float:
        prior = _PRIOR_ROWS * len(gram)
        pilot = least_squares(gram, "convex", prior / (prior + len(errors)))
        residuals = errors @ pilot
        slopes = residuals if self.loss == "squared" else residuals.clip(-1, 1)
        return prior / (prior + _effective_rows(errors, slopes, gram))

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


def _effective_rows(errors: Array, slopes: Array, gram: Array) -> float:
    """Return how many independent rows would tell the members apart as well.

    That is judged from how much the loss's gradient differs between blocks of
    consecutive rows, so overlapping horizons, drift and outliers all lower it.
    """
    n_rows, n_blocks = len(errors), min(len(errors), _N_BLOCKS)
    disagreement = gram.trace() - gram.sum() / len(gram)
    if n_blocks < 2 or disagreement <= ROUNDING * gram.trace():
        return n_rows
    edges = np.arange(n_blocks + 1) * n_rows // n_blocks
    gradients = np.array(
        [slopes[a:b] @ errors[a:b] / (b - a) for a, b in pairwise(edges)]
    )
    gradients -= gradients.mean(axis=1, keepdims=True)
    noise = gradients.var(axis=0, ddof=1).sum() / n_blocks
    return float(1 / max(noise / disagreement, 1 / n_rows))
