"""Backtests to and from data frames: ours, sktime's and statsforecast's."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sktime_combo._typing import Array, IntArray
from sktime_combo.series._frequency import freq_of
from sktime_combo.series._placing import cover, like, locate
from sktime_combo.tables._readings import as_stamps

if TYPE_CHECKING:
    from sktime_combo.backtesting._result import Backtest

_LONG = ["origin", "step", "member", "forecast", "actual"]
_STATSFORECAST = ["cutoff", "ds", "y"]
_EVALUATE = ["y_train", "y_test", "y_pred"]
_INTERVAL = re.compile(r"-(lo|hi)-[\d.]+$")


def to_frame(backtest: Backtest) -> pd.DataFrame:
    """Return a backtest with one row for each origin, step and member."""
    origin, step, member = np.indices(backtest.forecasts.shape).reshape(3, -1)
    frame = pd.DataFrame(
        {
            "origin": backtest.origins.take(origin),
            "step": np.asarray(backtest.steps)[step],
            "member": pd.Index(backtest.members).take(member),
            "forecast": backtest.forecasts.ravel(),
            "actual": backtest.actuals[origin, step],
        }
    )
    # Spaced timestamps do not tell how long a step is.
    if backtest.y is not None and (freq := freq_of(backtest.y.index)):
        frame.attrs["freq"] = freq
    return frame


def read_frame(
    frame: pd.DataFrame | Mapping[str, pd.DataFrame],
    *,
    y: pd.Series | None = None,
    freq: str | None = None,
    unique_id: Hashable | None = None,
) -> dict[str, Any]:
    """Return the arguments of ``Backtest`` for forecasts made elsewhere.

    The ``y`` returned lies on a complete time grid that holds every origin, with NaN
    where the frame tells no value, so that spaced origins keep their distances.
    """
    if isinstance(frame, Mapping):
        rows, seen = _read_evaluations(frame)
    elif not isinstance(frame, pd.DataFrame):
        raise TypeError(
            "frame must be a pandas DataFrame or a dict of results of sktime's "
            f"evaluate, not {type(frame).__name__}. Convert it to pandas first."
        )
    elif "len_train_window" in frame or _has(frame, _EVALUATE):
        rows, seen = _read_evaluations({"forecast": frame})
    else:
        rows, seen = _read_table(_select_series(frame, unique_id)), None
        freq = freq or (frame.attrs.get("freq") if y is None else None)
    return _assemble(rows, seen if y is None else _as_series(y, "y"), freq)


def _has(frame: pd.DataFrame, columns: list[str]) -> bool:
    return set(columns) <= set(frame.columns)


def _select_series(frame: pd.DataFrame, unique_id: Hashable | None) -> pd.DataFrame:
    if "unique_id" in frame.index.names and "unique_id" not in frame:
        frame = frame.reset_index("unique_id")
    if "unique_id" not in frame:
        if unique_id is not None:
            raise ValueError("The frame has no unique_id column. Leave unique_id out.")
        return frame
    names = frame["unique_id"].unique().tolist()
    shown = ", ".join(map(repr, names[:5])) + (", ..." if len(names) > 5 else "")
    if unique_id is None and len(names) > 1:
        raise ValueError(
            f"The frame holds {len(names)} series ({shown}) and a Backtest holds one. "
            "Choose with unique_id=, or loop over frame.groupby('unique_id')."
        )
    if unique_id is not None:
        if unique_id not in names:
            raise ValueError(f"unique_id={unique_id!r} is not among {shown}.")
        frame = frame[frame["unique_id"] == unique_id]
    return frame.drop(columns="unique_id")


def _read_table(frame: pd.DataFrame) -> pd.DataFrame:
    """Return long rows, whose targets are given by ``step`` or else by ``time``."""
    if _has(frame, _LONG):
        return frame[_LONG]
    if not _has(frame, _STATSFORECAST):
        raise ValueError(
            f"The columns {list(frame.columns)} match no known layout. Supply "
            f"{_LONG}; or statsforecast's {_STATSFORECAST} and a column for each "
            "model; or the result of sktime's evaluate(..., return_data=True)."
        )
    models = [
        column
        for column in frame.columns
        if column not in _STATSFORECAST and not _INTERVAL.search(str(column))
    ]
    if not models:
        raise ValueError("The frame has no forecasts. Add a column for each model.")
    shared = {"origin": frame["cutoff"], "time": frame["ds"], "actual": frame["y"]}
    return pd.concat(
        pd.DataFrame(
            {**shared, "member": model, "forecast": _as_floats(frame[model], model)}
        )
        for model in models
    )


def _read_evaluations(
    results: Mapping[str, pd.DataFrame],
) -> tuple[pd.DataFrame, pd.Series]:
    """Return the long rows of ``evaluate`` results, and the series they trained on."""
    rows: list[pd.DataFrame] = []
    windows: list[pd.Series] = []
    for name, result in results.items():
        if not isinstance(result, pd.DataFrame) or not _has(result, _EVALUATE):
            raise ValueError(
                f"The result {name!r} lacks the columns {_EVALUATE}. Call sktime's "
                "evaluate with return_data=True and a metric of point forecasts."
            )
        for train, test, predicted in result[_EVALUATE].itertuples(index=False):
            train = _as_series(train, "y_train")
            rows.append(_read_fold(name, train.index[-1], test, predicted))
            # Windows overlap; keeping each one whole would be quadratic in origins.
            new = train[train.index > windows[-1].index[-1]] if windows else train
            if len(new):
                windows.append(new)
    if not rows:
        raise ValueError("There are no results to read. Supply at least one fold.")
    return pd.concat(rows), pd.concat(windows)


def _read_fold(name: str, origin: object, test: Any, predicted: Any) -> pd.DataFrame:
    actual = _as_series(test, "y_test")
    failed = not isinstance(predicted, pd.Series | pd.DataFrame)
    forecast = np.nan if failed else _as_series(predicted, "y_pred")
    columns = {"time": actual.index, "forecast": forecast, "actual": actual}
    return pd.DataFrame({"origin": origin, "member": name, **columns}, actual.index)


def _as_series(data: Any, name: str) -> pd.Series:
    if isinstance(data, pd.DataFrame) and data.shape[1] == 1:
        data = data.iloc[:, 0]
    if not isinstance(data, pd.Series) or data.index.nlevels > 1 or data.empty:
        raise ValueError(
            f"{name} must be one pandas Series, not empty, because a Backtest holds "
            "one series. Take the series of a panel one at a time."
        )
    index = as_stamps(data.index, f"The index of {name}")
    if index.has_duplicates:
        raise ValueError(
            f"{name} repeats {index[index.duplicated()][0]}. Mend it with regularize."
        )
    return pd.Series(_as_floats(data, name), index, name=data.name).sort_index()


def _as_floats(values: pd.Series, name: str) -> Array:
    try:
        floats = values.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name!r} must hold numbers ({error}). Convert it or drop it."
        ) from error
    return np.where(np.isfinite(floats), floats, np.nan)


def _as_steps(values: pd.Series) -> IntArray:
    steps = _as_floats(values, "step")
    valid = (steps >= 1) & (steps % 1 == 0)
    if not valid.all():
        raise ValueError(
            f"A step is {steps[valid.argmin()]:g}. Steps are whole numbers, counted "
            "from 1 at the first time point after the origin."
        )
    return steps.astype(np.int64)


def _place(
    rows: pd.DataFrame, y: pd.Series | None, freq: str | None
) -> tuple[pd.Index, IntArray, IntArray]:
    """Return the time grid, and each row's origin (as a position on it) and step."""
    origins = as_stamps(rows["origin"], "The origin column")
    known = origins[:1] if y is None else y.index
    origins = like(origins, known)
    freq = freq or (None if y is None else freq_of(y.index))
    if "step" in rows:
        steps = _as_steps(rows["step"])
        grid = cover(known.append(origins), freq, extra=int(steps.max()))
        return grid, locate(origins, grid), steps
    times = like(as_stamps(rows["time"], "The column of target times"), known)
    grid = cover(known.append([origins, times]), freq, extra=0)
    positions = locate(origins, grid)
    return grid, positions, _as_steps(pd.Series(locate(times, grid) - positions))


def _assemble(
    rows: pd.DataFrame, y: pd.Series | None, freq: str | None
) -> dict[str, Any]:
    if rows.empty:
        raise ValueError("The frame has no rows. Supply at least one forecast.")
    if rows["member"].isna().any():
        raise ValueError("The member column has missing values. Name every member.")
    grid, row_positions, row_steps = _place(rows, y, freq)
    origin, positions = pd.factorize(row_positions, sort=True)
    step, steps = pd.factorize(row_steps, sort=True)
    member, members = pd.factorize(rows["member"].astype(str))

    forecasts = np.full((len(positions), len(steps), len(members)), np.nan)
    cells = np.ravel_multi_index((origin, step, member), forecasts.shape)
    if (repeated := np.bincount(cells)[cells] > 1).any():
        row = repeated.argmax()
        raise ValueError(
            f"Member {members[member[row]]!r} has several forecasts for step "
            f"{row_steps[row]} from {grid[row_positions[row]]}. Keep one row for each; "
            "if the frame holds several series, name them in a unique_id column."
        )
    forecasts.flat[cells] = _as_floats(rows["forecast"], "forecast")

    values = _merge_actuals(grid, row_positions + row_steps, rows["actual"], y)
    actuals = np.append(values, np.full(steps[-1], np.nan))[positions[:, None] + steps]
    end = max(positions[-1], np.flatnonzero(~np.isnan(values)).max(initial=0)) + 1
    return {
        "forecasts": forecasts,
        "actuals": actuals,
        "origins": grid[positions],
        "steps": steps,
        "members": members.tolist(),
        "y": pd.Series(values[:end], grid[:end], name=None if y is None else y.name),
    }


def _merge_actuals(
    grid: pd.Index, targets: IntArray, column: pd.Series, y: pd.Series | None
) -> Array:
    """Return the series on the grid. Actuals that disagree betray a wrong grid."""
    actuals = _as_floats(column, "actual")
    known = ~np.isnan(actuals)
    targets, actuals = targets[known], actuals[known]
    values = np.full(len(grid), np.nan)
    values[targets] = actuals
    if y is not None:
        values[locate(y.dropna().index, grid)] = y.dropna()
    # The tolerance admits frames stored in single precision.
    agree = np.isclose(actuals, values[targets], rtol=1e-5, atol=0)
    if not agree.all():
        row = agree.argmin()
        raise ValueError(
            f"Two actuals, {actuals[row]:g} and {values[targets[row]]:g}, fall on "
            f"{grid[targets[row]]}. If the origins are timestamps more than one step "
            "apart, pass the series' frequency as freq=. Otherwise check that the "
            "frame and y hold the same series and that step 1 follows the origin."
        )
    return values
