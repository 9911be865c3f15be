"""What a user passes to sktime's methods, read against the history."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from sktime_combo._typing import IntArray
from sktime_combo.series import _grid
from sktime_combo.series._history import History, as_numbers, locate_rows


def steps_ahead(fh: ForecastingHorizon, history: History) -> IntArray:
    """Return ``fh`` as steps from the end of ``history``."""
    values, end = fh.to_pandas(), len(history) - 1
    if not fh.is_relative:
        steps = _grid.locate(history.index, values, "fh") - end
    elif values.dtype.kind in "iu":
        steps = values.to_numpy(dtype=np.int64)
    else:
        stamps = pd.Index([history.index[-1] + offset for offset in values])
        steps = _grid.locate(history.index, stamps, "fh") - end
    if steps[0] < -end:
        raise ValueError(
            f"fh reaches back before the first stamp of y, {history.index[0]}."
        )
    return steps


def with_future_exog(
    history: History, steps: IntArray, X: Any, has_stamps: bool
) -> History:
    """Return the history with the rows of ``X`` up to the last of ``steps``."""
    if history.exog is None:
        return history
    stamps = _grid.after(history.index, int(steps[-1]))
    if X is not None and not has_stamps:
        X = X.iloc[: len(stamps)].set_axis(stamps[: len(X)])
    rows = locate_rows(X, stamps)
    if (absent := rows[steps - 1] < 0).any():
        raise ValueError(
            f"X has no row for {stamps[steps[absent][0] - 1]}. The forecaster was "
            "fitted with exogenous variables, so pass X for every step in fh."
        )
    if (rows < 0).any():
        warnings.warn(
            f"X has no row for {stamps[rows.argmin()]}, a step that fh skips; the "
            "next row stands in for it. Pass X for all steps up to the last in fh.",
            stacklevel=2,
        )
        rows = pd.Series(rows).where(rows >= 0).bfill().to_numpy(dtype=int)
    return history.with_future(X.iloc[rows].set_axis(stamps))


def find_fault(data: Any, name: str, skips_nan: bool) -> str | None:
    """Describe the first stamp at which pandas ``data`` is unfit, if there is one."""
    if not isinstance(data, pd.Series | pd.DataFrame):
        return None
    for _, column in pd.DataFrame(data).items():
        if not skips_nan and column.hasnans:
            return (
                f"{name} has a missing value (NaN) at {column.isna().idxmax()}. Fill "
                "it, for example with sktime_combo.regularize."
            )
        if name == "y":
            try:
                as_numbers(column)
            except ValueError as error:
                return str(error)
    if data.index.nlevels == 1 and not data.index.is_monotonic_increasing:
        return f"{name} is not in time order. Sort it with sktime_combo.regularize."
    return None
