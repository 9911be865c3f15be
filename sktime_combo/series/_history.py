"""The series that a forecaster has seen, checked once and held as an array."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from sktime_combo._typing import Array, IntArray
from sktime_combo.series import _grid


def as_numbers(y: pd.Series, name: str = "y") -> Array:
    """Return a float copy of ``y``, or name the first stamp with text or infinity."""
    numbers = y if y.dtype.kind in "fiub" else pd.to_numeric(y, errors="coerce")
    values = np.array(numbers.to_numpy(dtype=float, na_value=np.nan))
    bad = np.isinf(values)
    if numbers is not y:
        bad |= np.isnan(values) & y.notna().to_numpy()
    if bad.any():
        at = bad.argmax()
        raise ValueError(
            f"{name} holds {y.astype(object).iloc[at]!r} at {y.index[at]}, which is "
            "not a finite number. Correct it, or replace it with NaN."
        )
    return values


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """A series on a regular time grid. A *position* counts stamps from its first.

    Attributes
    ----------
    values : ndarray
        The observations, as floats. NaN marks a missing one. Never write to it.
    index : pandas.Index
        Their stamps.
    exog : pandas.DataFrame or None
        Exogenous variables from the first stamp on. They may run past ``values``.
    name : hashable
        The name of the series.
    """

    values: Array
    index: pd.Index
    exog: pd.DataFrame | None = None
    name: Any = None

    @classmethod
    def from_series(
        cls, y: pd.Series | pd.DataFrame, X: pd.DataFrame | None = None
    ) -> Self:
        """Check ``y``, a series or a frame of one column, and the rows of ``X``."""
        y = y.iloc[:, 0] if y.ndim == 2 else y
        index = _grid.regular_index(y.index)
        exog = None if X is None else _rows_at(X, index)
        return cls(as_numbers(y), index, exog, y.name)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, span: slice) -> Self:
        """Cut the observations. Exogenous rows after the cut stay, as known ahead."""
        if span == slice(len(self)):
            return self
        exog = None if self.exog is None else self.exog.iloc[span.start :]
        return replace(
            self, values=self.values[span], index=self.index[span], exog=exog
        )

    def to_series(self) -> pd.Series:
        """Return the observations as a new series."""
        return pd.Series(self.values, self.index, name=self.name, copy=True)

    def stamp(self, position: int | np.integer) -> Any:
        """Return the stamp at ``position``, for messages."""
        return self.stamps(np.array([position]))[0]

    def stamps(self, positions: IntArray) -> pd.Index:
        """Return the stamps at ``positions``, which may lie in the future."""
        first, last = int(positions[0]), int(positions[-1])
        if first >= len(self):
            grid, first = _grid.after(self.index, last + 1 - len(self)), len(self)
        else:
            grid, first = _grid.resize(self.index, last + 1), 0
        return grid[positions - first]

    def actuals(self, origins: IntArray, horizon: int) -> Array:
        """Return what followed each origin, by step; NaN past the end."""
        targets = origins[:, np.newaxis] + np.arange(1, horizon + 1)
        return np.append(self.values, np.nan)[np.minimum(targets, len(self))]

    def exog_frame(self, n_rows: int) -> pd.DataFrame:
        """Return the first ``n_rows`` exogenous rows, repeating the last if short.

        Callers discard the forecasts whose target has only such a stand-in.
        """
        assert self.exog is not None
        rows = np.minimum(np.arange(n_rows), len(self.exog) - 1)
        return self.exog.iloc[rows].set_axis(_grid.resize(self.index, n_rows))

    def exog_array(self, n_rows: int) -> Array:
        """Return :meth:`exog_frame` as floats; it has no columns if there is no X."""
        if self.exog is None:
            return np.empty((n_rows, 0))
        columns = self.exog_frame(n_rows).items()
        return np.column_stack([as_numbers(x, f"X[{name!r}]") for name, x in columns])

    def with_future(self, future: pd.DataFrame) -> Self:
        """Return the history with exogenous rows for the stamps after its end."""
        assert self.exog is not None
        rows = [self.exog.iloc[: len(self)], _same_columns(future, self.exog)]
        return replace(self, exog=pd.concat(rows))

    def extend(self, y: pd.Series | pd.DataFrame, X: pd.DataFrame | None) -> Self:
        """Add observations. Stamps seen before are revised, and a gap becomes NaN."""
        y = y.iloc[:, 0] if y.ndim == 2 else y
        new, positions = as_numbers(y), _grid.locate(self.index, y.index, "y")
        index = _grid.resize(self.index, max(len(self), positions.max() + 1))
        values = np.append(self.values, np.full(len(index) - len(self), np.nan))
        known = (positions >= 0) & ~np.isnan(new)
        values[positions[known]] = new[known]
        exog = self._exog_on(index, X, positions[positions >= 0])
        return replace(self, values=values, index=index, exog=exog)

    def revises(self, seen: Self, exog: bool) -> bool:
        """Tell whether values of ``seen``, or its ``exog``, are different here."""
        n = len(seen)
        if not np.array_equal(seen.values, self.values[:n], equal_nan=True):
            return True
        return exog and not seen.exog_frame(n).equals(self.exog_frame(n))

    def _exog_on(
        self, index: pd.Index, X: pd.DataFrame | None, sent: IntArray
    ) -> pd.DataFrame | None:
        """Return the exogenous rows of ``index``; ``X`` has the new and the revised."""
        if self.exog is None:
            return None
        old = sent[sent < len(self)]
        revised = old[locate_rows(X, index[old]) >= 0]
        fresh = np.append(revised, np.arange(len(self), len(index)))
        if not len(fresh):
            return self.exog
        rows = _same_columns(_rows_at(X, index[fresh]), self.exog)
        order = np.arange(len(index))
        order[fresh] = len(self.exog) + np.arange(len(fresh))
        return pd.concat([self.exog, rows]).iloc[order].set_axis(index)


def locate_rows(X: pd.DataFrame | None, stamps: pd.Index) -> IntArray:
    """Return the row of ``X`` for each stamp, or -1 if it has none."""
    if X is None:
        return np.full(len(stamps), -1)
    if X.index.has_duplicates:
        raise ValueError(
            f"X repeats the stamp {X.index[X.index.duplicated()][0]}. Average the "
            "repeats with sktime_combo.regularize."
        )
    return X.index.get_indexer(stamps)


def _rows_at(X: pd.DataFrame | None, stamps: pd.Index) -> pd.DataFrame:
    """Return a copy of the rows of ``X`` at ``stamps``, all of which it must have."""
    rows = locate_rows(X, stamps)
    if X is None or (rows < 0).any():
        raise ValueError(
            f"X has no row for {stamps[rows.argmin()]}. The forecaster uses exogenous "
            "variables, so pass X with a row for every stamp of y."
        )
    return X.iloc[rows].set_axis(stamps)


def _same_columns(X: pd.DataFrame, seen: pd.DataFrame) -> pd.DataFrame:
    if absent := [name for name in seen.columns if name not in X.columns]:
        raise ValueError(
            f"X lacks the columns {absent}, which it had in fit. Add them."
        )
    return X[seen.columns]
