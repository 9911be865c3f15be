"""The scale on which a model works: free of units, and optionally logs or roots."""

from typing import NamedTuple, Self

import numpy as np

from sktime_combo._typing import Array, IntArray
from sktime_combo._validation import check_option
from sktime_combo.series._history import History

# A value this far below the median would be a gross outlier on the log scale.
_NEAR_ZERO = 0.01


class Transform(NamedTuple):
    """An increasing map that is defined for every number, whatever updates bring."""

    kind: str | None
    unit: float
    floor: float

    @classmethod
    def learn(cls, history: History, kind: str | None) -> Self:
        """Return the transform ``kind`` for ``history``, resolving ``"auto"``."""
        check_option("transform", kind, ("auto", "log", "sqrt", None))
        values = history.values[~np.isnan(history.values)]
        low, unit = values.min(), np.abs(values).mean() or 1.0
        if kind == "auto":
            suits_logs = low > _NEAR_ZERO * np.median(values)
            kind = None if low < 0 else "log" if suits_logs else "sqrt"
        if kind == "log" and low <= 0:
            at = int((history.values <= 0).argmax())
            raise ValueError(
                f"transform='log' needs positive values, but y is {history.values[at]} "
                f"at {history.stamp(at)}. Use transform='auto'."
            )
        return cls(kind, float(unit), float(low / unit / 4))

    def apply(self, values: Array) -> Array:
        """Map values to the model's scale. Below ``floor`` a log goes on straight."""
        x = values / self.unit
        if self.kind == "log":
            return np.log(np.maximum(x, self.floor)) + np.minimum(x / self.floor - 1, 0)
        return np.sign(x) * np.sqrt(np.abs(x)) if self.kind == "sqrt" else x

    def invert(self, z: Array) -> Array:
        """Map back to the units of the series."""
        if self.kind == "log":
            below = np.minimum(z - np.log(self.floor), 0)
            return self.unit * (np.exp(z - below) + self.floor * below)
        return self.unit * (z * np.abs(z) if self.kind == "sqrt" else z)


def _seen_range(values: Array, origins: IntArray) -> tuple[Array, Array]:
    """Return the lowest and highest value up to each origin, as columns."""
    values = np.append(np.nan, values)
    at = origins[:, np.newaxis] + 1
    return np.fmin.accumulate(values)[at], np.fmax.accumulate(values)[at]


def keep_near(forecasts: Array, values: Array, origins: IntArray) -> Array:
    """Let forecasts leave the range seen so far by at most twice that range."""
    low, high = _seen_range(values, origins)
    return np.clip(forecasts, low - 2 * (high - low), high + 2 * (high - low))


def keep_sign(forecasts: Array, values: Array, origins: IntArray) -> Array:
    """Stop forecasts at zero from the origins that have seen no negative value."""
    lowest, _ = _seen_range(values, origins)
    return np.where(lowest >= 0, np.maximum(forecasts, 0), forecasts)
