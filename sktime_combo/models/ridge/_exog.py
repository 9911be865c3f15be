"""Features of exogenous variables: categories, bends, delays and time of day."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from sktime_combo._typing import Array
from sktime_combo.series._history import as_numbers

_MAX_LEVELS = 50
_KNOTS = (0.1, 0.3, 0.5, 0.7, 0.85, 0.95)
_ROWS_FOR_KNOTS = 40
_ROWS_FOR_DETAIL = 300
# Features beyond the plain variables are scaled down, and so penalised more.
_DETAIL = 0.5


class Encoder(NamedTuple):
    """How each column becomes features. A row depends on no later row.

    A column is described by its text levels, or by its mean, deviation and knots.
    """

    columns: dict[Any, list[str] | tuple[float, float, Array]]
    period: int

    @classmethod
    def learn(cls, X: pd.DataFrame, period: int) -> Self:
        """Describe the columns of ``X``; ``period`` is the shortest, or 1."""
        columns = {
            name: _describe(x) if x.dtype.kind in "fiub" else _levels(x)
            for name, x in X.infer_objects().items()
        }
        return cls(columns, period if len(X) >= _ROWS_FOR_DETAIL else 1)

    def apply(self, X: pd.DataFrame) -> Array:
        """Return the features, one row for each of ``X``."""
        waves, features = _waves(len(X), self.period), []
        for name, column in self.columns.items():
            if isinstance(column, list):
                block = _indicators(X[name], column)
                varying = block[:, :1]
            else:
                varying = block = _curves(X[name], *column, self.period)
            features += [block, *(_DETAIL * varying * wave for wave in waves)]
        return np.hstack(features)


def _as_text(x: pd.Series) -> pd.Series:
    return x.astype(object).where(x.notna(), "").astype(str)


def _levels(x: pd.Series) -> list[str]:
    """Return the most frequent levels, commonest first."""
    levels = _as_text(x).value_counts().index.tolist()
    if len(levels) > max(_MAX_LEVELS, len(x) / 2):
        raise ValueError(
            f"X[{x.name!r}] has {len(levels)} different labels in {len(x)} rows, too "
            "many to learn from. Drop the column, or convert it to numbers."
        )
    return levels[:_MAX_LEVELS]


def _indicators(x: pd.Series, levels: list[str]) -> Array:
    """Mark all unusual levels together, so that a new one has an effect, and each."""
    codes = pd.Index(levels).get_indexer(_as_text(x))[:, np.newaxis]
    return np.hstack([codes != 0, _DETAIL * (codes == np.arange(1, len(levels)))])


def _describe(x: pd.Series) -> tuple[float, float, Array]:
    values = as_numbers(x, f"X[{x.name!r}]")
    values = values[~np.isnan(values)]
    if not len(values) or values.min() == values.max():
        return 0.0, np.inf, np.empty(0)
    mean, deviation = values.mean(), values.std()
    knots = np.unique(np.quantile(values, _KNOTS, method="lower"))
    useful = (values.min() < knots) & (knots < values.max())
    knots = knots[useful & (len(values) >= _ROWS_FOR_KNOTS)]
    return mean, deviation, (knots - mean) / deviation


def _curves(
    x: pd.Series, mean: float, deviation: float, knots: Array, period: int
) -> Array:
    """Return the variable and its hinges; in a long cycle also of its recent means."""
    values = (as_numbers(x, f"X[{x.name!r}]") - mean) / deviation
    versions = [pd.Series(values).ffill().fillna(0).to_numpy()]
    if len(knots) and period >= 24:
        for memory in (1 - 8 / period, 1 - 1 / period):
            versions.append(lfilter([1 - memory], [1, -memory], versions[0]))
    hinges = [_DETAIL * np.maximum(v[:, np.newaxis] - knots, 0) for v in versions]
    return np.column_stack(versions + hinges)


def _waves(n_rows: int, period: int) -> list[Array]:
    """Return the first harmonics of the cycle, as columns."""
    angle = 2 * np.pi * (np.arange(n_rows)[:, np.newaxis] % period) / period
    orders = [k for k in (1, 2) if 2 * k < period]
    return [wave(k * angle) for k in orders for wave in (np.cos, np.sin)]
