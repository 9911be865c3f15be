"""Any scikit-learn regressor as a rule."""

from typing import Any

import numpy as np
from sklearn.base import clone

from sktime_combo._typing import Array, IntArray
from sktime_combo.rules._base import BaseRule
from sktime_combo.saved import stable


@stable
class RegressorRule(BaseRule):
    """Give a regressor what a combiner expects of a rule."""

    def __init__(self, regressor: Any) -> None:
        self.regressor = regressor

    def _fit(self, F: Array, y: Array) -> None:
        self.regressor_ = clone(self.regressor).fit(F, y)

    def _predict(self, F: Array) -> Array:
        return np.ravel(self.regressor_.predict(F)).astype(float)

    def _weights(self, F: Array, **steps: IntArray) -> Array:
        weights = np.ravel(getattr(self.regressor_, "coef_", []))
        if len(weights) != F.shape[1] or np.isnan(F).any():
            return super()._weights(F)
        return np.broadcast_to(weights, F.shape)


def as_rule(rule: Any) -> BaseRule:
    """Return an unfitted copy of a rule, or of a regressor wrapped as one."""
    if isinstance(rule, type) or not (
        hasattr(rule, "fit") and hasattr(rule, "predict")
    ):
        raise TypeError(
            "rule must be an instance of a rule in sktime_combo.rules, or of a "
            f"scikit-learn regressor; got {rule!r}."
        )
    return clone(rule) if isinstance(rule, BaseRule) else RegressorRule(clone(rule))
