"""Weights from each member's own track record."""

import numpy as np
from sklearn.utils import Tags

from sktime_combo._typing import Array
from sktime_combo._validation import check_number, check_option
from sktime_combo.rules._base import LinearRule
from sktime_combo.rules._ties import (
    equal_shares,
    member_errors,
    resolution,
    weights_by_rank,
)
from sktime_combo.saved import public_rule

_METHODS = (
    "inverse_mse",
    "inverse_mae",
    "inverse_rank",
    "outperformance",
    "drop_worst",
    "best",
)


@public_rule
class PerformanceRule(LinearRule):
    """Weigh each member by how well it has forecast.

    The weights are non-negative and sum to one. They ignore how the members' errors
    are correlated, which makes them stable on few rows. Tied members share their
    weight, and members that never erred share all of it.

    Parameters
    ----------
    method : str, default="inverse_mse"
        - ``"inverse_mse"``: proportional to the mean squared error to the ``-power``.
          With ``power=1`` this is the "minimum variance" combination.
        - ``"inverse_mae"``: proportional to the mean absolute error to the ``-power``.
        - ``"inverse_rank"``: proportional to the rank by MSE to the ``-power``.
        - ``"outperformance"``: the share of rows on which the member was the closest.
        - ``"drop_worst"``: equal, without the ``n_drop`` largest squared errors.
        - ``"best"``: all on the member with the least squared error.
    power : float, default=1.0
        How sharply the three inverse methods favour good members. Zero gives the mean.
    n_drop : int, default=1
        How many members ``"drop_worst"`` leaves out. One member always stays.

    Attributes
    ----------
    weights_ : ndarray of shape (n_members,)
        The weight of each member.
    intercept_ : float
        Always zero.

    References
    ----------
    Bates and Granger (1969), "The combination of forecasts".

    Bunn (1975), "A Bayesian approach to the linear combination of forecasts".

    Examples
    --------
    >>> from sktime_combo.rules import PerformanceRule
    >>> F = [[11, 12], [19, 18], [31, 32]]
    >>> PerformanceRule().fit(F, [10, 20, 30]).weights_
    array([0.8, 0.2])
    """

    def __init__(
        self, method: str = "inverse_mse", *, power: float = 1.0, n_drop: int = 1
    ) -> None:
        self.method = method
        self.power = power
        self.n_drop = n_drop

    def _check_params(self, n_members: int) -> None:
        check_option("method", self.method, _METHODS)
        check_number("power", self.power, low=0)
        check_number("n_drop", self.n_drop, low=0, integer=True)

    def _fit(self, F: Array, y: Array) -> None:
        errors = np.abs(member_errors(F, y))
        exact = ~errors.any(axis=0)
        score = exact if exact.any() else self._score(errors, resolution(y))
        self.weights_ = score / score.sum()
        self.intercept_ = 0.0

    def _score(self, errors: Array, tolerance: float) -> Array:
        """Return the weights before normalisation, from absolute errors."""
        if self.method == "outperformance":
            closest = errors <= errors.min(axis=1, keepdims=True) + tolerance
            return equal_shares(closest).sum(axis=0)
        if self.method == "inverse_mae":
            return _inverse(errors.mean(axis=0), self.power)
        mse = np.square(errors).mean(axis=0)
        if self.method == "inverse_mse":
            return _inverse(mse, self.power)
        return weights_by_rank(np.sqrt(mse), self._rank_scores(len(mse)), tolerance)

    def _rank_scores(self, n_members: int) -> Array:
        rank = np.arange(1.0, n_members + 1)
        if self.method == "inverse_rank":
            return _inverse(rank, self.power)
        n_kept = 1 if self.method == "best" else max(n_members - self.n_drop, 1)
        return (rank <= n_kept).astype(float)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        # The other methods keep much weight on features that are no forecasts at all.
        tags.regressor_tags.poor_score = self.method not in ("inverse_mse", "best")
        return tags


def _inverse(loss: Array, power: float) -> Array:
    # Relative to the best, so that no power of any unit overflows.
    return (loss.min() / loss) ** power
