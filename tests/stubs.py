"""Series and members with known behaviour, for the tests to share."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

import sktime_combo
from sktime_combo.forecasting._base import Forecaster


def seasonal_series(n=96, seed=0, sp=12):
    time = np.arange(n)
    noise = np.random.default_rng(seed).normal(size=n)
    values = 100 + 0.1 * time + 10 * np.sin(2 * np.pi * time / sp) + noise
    index = pd.period_range("2000-01", periods=n, freq="M", name="month")
    return pd.Series(values, index, name="sales")


def count_warnings(caught):
    """Leave out the notice that sktime 1.2 gives whenever a forecaster is made."""
    return sum("remember_data" not in str(warning.message) for warning in caught)


def public_classes(base):
    items = (getattr(sktime_combo, name) for name in sktime_combo.__all__)
    return [x for x in items if isinstance(x, type) and issubclass(x, base)]


class Last(BaseForecaster):
    """The last value plus ``bias``. It fails as ``fault`` says, at ``lengths``."""

    _tags = {
        "requires-fh-in-fit": False,
        "capability:exogenous": False,
        "capability:insample": False,
    }

    def __init__(self, bias=0.0, fault=None, lengths=None):
        self.bias = bias
        self.fault = fault
        self.lengths = lengths
        super().__init__()

    def _fit(self, y, X, fh):
        due = self.lengths is None or len(y) in self.lengths
        self.fault_ = self.fault if due else None
        if self.fault_ == "fit":
            raise RuntimeError("cannot fit")
        if self.fault_ == "interrupt":
            raise KeyboardInterrupt
        self.value_ = y.iloc[-1] + self.bias

    def _predict(self, fh, X):
        if self.fault_ == "predict":
            raise RuntimeError("cannot predict")
        values = np.full(len(fh), self.value_)
        if self.fault_ in ("nan", "inf"):
            values[:] = float(self.fault_)
        if self.fault_ == "far":
            values[fh.to_numpy() > 5] = np.nan
        return pd.Series(values, fh.to_absolute_index(self.cutoff))


class Echo(BaseForecaster):
    """The first column of ``X``, whatever ``y`` was."""

    _tags = {"requires-fh-in-fit": False, "capability:insample": False}

    def _fit(self, y, X, fh):
        assert X.index.equals(y.index)

    def _predict(self, fh, X):
        return X.loc[fh.to_absolute_index(self.cutoff)].iloc[:, 0]


@dataclass(frozen=True)
class Constant:
    value: float

    def __call__(self, history, horizon):
        return self

    def forecast(self, history, origins, horizon):
        return np.full((len(origins), horizon), self.value)

    def advance(self, history, revision):
        return self


class GrandMean(Forecaster):
    """The mean of all values of all series. ``calls`` has the size of each panel."""

    calls = []

    def __init__(self, min_size=1):
        self.min_size = min_size
        super().__init__()

    def _is_pooled(self):
        return True

    def _learn_shared(self, panel, horizon):
        values = np.concatenate([history.values for history in panel.values()])
        self.calls.append(len(values))
        if len(values) < self.min_size:
            raise ValueError("too few values")
        return Constant(values.mean())
