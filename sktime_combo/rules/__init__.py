"""Combination rules: scikit-learn regressors from members' forecasts to actuals."""

from importlib import import_module
from typing import Any

_MODULES = {
    "AdaptiveRule": "_adaptive",
    "AutoRule": "_auto",
    "AverageRule": "_average",
    "NeuralExpertRule": "_neural_expert",
    "OnlineRule": "_online",
    "PairwiseRule": "_pairwise",
    "PerformanceRule": "_performance",
    "RegressionRule": "_regression",
    "StructuralClusterRule": "_structural",
    "StructuralGeneticRule": "_structural",
}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
