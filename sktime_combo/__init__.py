"""Forecast combination for sktime."""

from importlib import import_module
from typing import Any

__version__ = "1.0.0"

_MODULES = {
    "AdaptiveCombiner": "combiners._adaptive",
    "AdaptiveLSTMEnsemble": "combiners._adaptive",
    "AutoCombiner": "combiners._auto",
    "AverageCombiner": "combiners._classic",
    "ForecastCombiner": "combiners._classic",
    "PerformanceCombiner": "combiners._classic",
    "RegressionCombiner": "combiners._classic",
    "NeuralExpertCombiner": "combiners._neural_expert",
    "OnlineCombiner": "combiners._online",
    "PairwiseCombiner": "combiners._pairwise",
    "StructuralClusterCombiner": "combiners._structural",
    "StructuralGeneticCombiner": "combiners._structural",
    "HoltWintersForecaster": "models._smoothing",
    "HoltWintersTaylorForecaster": "models._smoothing",
    "KalmanBankForecaster": "models._kalman",
    "RidgeARForecaster": "models._ridge",
    "MLPForecaster": "models._neural",
    "ElmanForecaster": "models._neural",
    "LSTMForecaster": "models._neural",
    "Backtest": "backtesting._result",
    "backtest": "backtesting._rolling",
    "compare": "evaluation._compare",
    "worth": "evaluation._compare",
    "AverageRelativeVariance": "evaluation._metrics",
    "TheilU1": "evaluation._metrics",
    "plot_errors": "evaluation._plots",
    "plot_forecast": "evaluation._plots",
    "plot_pool": "evaluation._plots",
    "plot_weight_history": "evaluation._plots",
    "plot_weights": "evaluation._plots",
    "regularize": "preprocessing",
}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
