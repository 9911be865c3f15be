"""Features of exogenous variables: categories, bends, delays and time of day."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from sktime_combo._typing import Array
from sktime_combo.saved import stable
from sktime_combo.series._gaps import fill_forward
from sktime_combo.series._history import History

_MAX_LEVELS = 50
_KNOTS = (0.1, 0.3, 0.5, 0.7, 0.85, 0.95)
_ROWS_FOR_KNOTS = 40
_ROWS_FOR_DETAIL = 300
# Features beyond the plain variables are scaled down, and so penalised more.
_DETAIL = 0.5

# By column of numbers: its latest known value, standardised, and its recent means.
Memory = dict[Any, Array]


@stable
class ExogEncoder(NamedTuple):
    """How each column becomes features. A row depends on no later row.

    A column is described by its text levels, or by its mean, deviation and knots.
    """

    columns: dict[Any, list[str] | tuple[float, float, Array]]
    period: int

    @classmethod
    def learn(cls, history: History, period: int) -> Self:
        """Describe the columns of ``X``; ``period`` is the shortest, or 1."""
        assert history.exog is not None
        columns = {
            name: _levels(x, name)
            if x.dtype == object
            else _describe(history.exog_numbers(name, x, 0))
            for name, x in history.exog.rows(0, len(history)).items()
        }
        return cls(columns, period if len(history) >= _ROWS_FOR_DETAIL else 1)

    def apply(
        self, history: History, start: int, stop: int, horizon: int, before: Memory
    ) -> tuple[Array, Memory]:
        """Return the features from ``start`` to ``horizon`` rows after ``stop``.

        ``before`` is the memory at ``start``, and that at ``stop`` is returned too.
        """
        assert history.exog is not None
        X, features, after = history.exog.rows(start, stop + horizon), [], {}
        waves = _waves(start, stop + horizon, self.period)
        for name, column in self.columns.items():
            if isinstance(column, list):
                block = _indicators(X[name], column)
                varying = block[:, :1]
            else:
                x, (mean, deviation, knots) = (
                    history.exog_numbers(name, X[name], start),
                    column,
                )
                versions = self._versions(
                    (x - mean) / deviation, knots, before.get(name)
                )
                after[name] = versions[stop - start].copy()
                varying = block = _with_hinges(versions[1:], knots)
            features += [block, *(_DETAIL * varying * wave for wave in waves)]
        return np.hstack(features), after

    def _versions(self, x: Array, knots: Array, before: Array | None) -> Array:
        """Return ``before``, then the variable and, in a long cycle, recent means."""
        is_long = len(knots) and self.period >= 24
        memories = (1 - 8 / self.period, 1 - 1 / self.period) if is_long else ()
        before = np.zeros(1 + len(memories)) if before is None else before
        x = fill_forward(np.append(before[0], x), 1)[1:]
        means = [
            lfilter([1 - memory], [1, -memory], x, zi=[memory * mean])[0]
            for memory, mean in zip(memories, before[1:], strict=True)
        ]
        return np.vstack([before, np.column_stack([x, *means])])


def _as_text(x: np.ndarray) -> pd.Series:
    labels = pd.Series(x, dtype=object)
    return labels.where(labels.notna(), "").astype(str)


def _levels(x: np.ndarray, name: Any) -> list[str]:
    """Return the most frequent levels, commonest first."""
    levels = _as_text(x).value_counts().index.tolist()
    if len(levels) > max(_MAX_LEVELS, len(x) / 2):
        raise ValueError(
            f"X[{name!r}] has {len(levels)} different labels in {len(x)} rows, too "
            "many to learn from. Drop the column, or convert it to numbers."
        )
    return levels[:_MAX_LEVELS]


def _indicators(x: np.ndarray, levels: list[str]) -> Array:
    """Mark all unusual levels together, so that a new one has an effect, and each."""
    codes = pd.Index(levels).get_indexer(_as_text(x))[:, np.newaxis]
    return np.hstack([codes != 0, _DETAIL * (codes == np.arange(1, len(levels)))])


def _describe(values: Array) -> tuple[float, float, Array]:
    values = values[~np.isnan(values)]
    if not len(values) or values.min() == values.max():
        return 0.0, np.inf, np.empty(0)
    mean, deviation = values.mean(), values.std()
    knots = np.unique(np.quantile(values, _KNOTS, method="lower"))
    useful = (values.min() < knots) & (knots < values.max())
    knots = knots[useful & (len(values) >= _ROWS_FOR_KNOTS)]
    return mean, deviation, (knots - mean) / deviation


def _with_hinges(versions: Array, knots: Array) -> Array:
    hinges = [_DETAIL * np.maximum(v[:, np.newaxis] - knots, 0) for v in versions.T]
    return np.hstack([versions, *hinges])


def _waves(start: int, stop: int, period: int) -> list[Array]:
    """Return the first harmonics of the cycle, as columns."""
    angle = 2 * np.pi * (np.arange(start, stop)[:, np.newaxis] % period) / period
    orders = [k for k in (1, 2) if 2 * k < period]
    return [wave(k * angle) for k in orders for wave in (np.cos, np.sin)]
