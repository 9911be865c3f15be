"""Forecasts of several members from rolling origins."""

import math
import warnings
from bisect import bisect_left
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from sktime_combo._progress import describe, progress
from sktime_combo._typing import Array, IntArray
from sktime_combo._validation import check_number, check_option
from sktime_combo._warnings import quiet
from sktime_combo.backtesting._members import (
    Members,
    forecast_where_possible,
    is_one_pass,
    keeps_parameters,
    name_members,
    train_member,
    uses_exog,
)
from sktime_combo.backtesting._result import Backtest
from sktime_combo.forecasting._base import OnePassForecaster
from sktime_combo.series._history import History, locate_rows

MAX_BYTES = 2**30


@dataclass(frozen=True)
class Schedule:
    """Where a backtest forecasts from, and on which windows it fits.

    Attributes
    ----------
    origins : ndarray of int
        The positions of the origins, ascending.
    horizon : int
        The last step.
    refit : bool or int
        Fit at every origin, at the first only, or at every so many.
    starts : ndarray of int, optional
        Where the training window of each origin starts; by default at 0.
    in_sample : bool
        Fit once on all the data, beyond the origins too.
    """

    origins: IntArray
    horizon: int
    refit: bool | int = False
    starts: IntArray | None = None
    in_sample: bool = False

    def window(self, row: int, n: int) -> tuple[int, int]:
        """Return where a row's training window starts and stops, among ``n`` values."""
        start = 0 if self.starts is None else int(self.starts[row])
        return start, n if self.in_sample else int(self.origins[row]) + 1

    def blocks(self, member: BaseForecaster) -> list[IntArray]:
        """Split the rows of the backtest into runs that share one fit."""
        rows = np.arange(len(self.origins))
        size = int(self.refit) or len(rows)
        is_ours = isinstance(member, OnePassForecaster)
        if self.in_sample or (is_one_pass(member) and not is_ours):
            size = len(rows)  # one fit: it sees all the data, or has no parameters
        elif not keeps_parameters(member):
            size = 1
        return np.split(rows, rows[size::size]) if len(rows) else []


def backtest(
    forecasters: Any,
    y: pd.Series,
    fh: Any,
    *,
    initial_window: int,
    step_length: int = 1,
    X: pd.DataFrame | None = None,
    refit: bool | int = True,
    on_error: str = "warn",
    n_jobs: int | None = None,
) -> Backtest:
    """Forecast from rolling origins, each time with only the data up to the origin.

    Parameters
    ----------
    forecasters : list of forecasters or of (name, forecaster)
        Any sktime forecasters. They are cloned.
    y : pandas.Series
        A regular series.
    fh : int, list of int or ForecastingHorizon
        The steps ahead. A number ``n`` means steps 1 to ``n``, as in sktime.
    initial_window : int
        The length of the first training window. Its last point is the first origin,
        and the origins go on for as long as one of the steps has an actual.
    step_length : int, default=1
        The distance between origins.
    X : pandas.DataFrame, optional
        Exogenous variables, taken as known in advance. A member that uses them
        forecasts NaN for the targets past their end.
    refit : bool or int, default=True
        Whether to estimate parameters at every origin, at the first only (False),
        or at every so many. Between fits only the state moves on, and this package's
        forecasters take one compiled pass. A forecaster that is not known to follow
        new data in ``update`` is refitted at every origin regardless.
    on_error : {"warn", "raise"}, default="warn"
        What a member's exception or non-finite forecast does. With ``"warn"`` the
        member is NaN at those origins, or is left out if it failed at all of them.
    n_jobs : int, optional
        The number of processes over members and origins.

    Returns
    -------
    Backtest

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from sktime.forecasting.naive import NaiveForecaster
    >>> from sktime_combo import backtest
    >>> members = [("naive", NaiveForecaster()), ("seasonal", NaiveForecaster(sp=12))]
    >>> result = backtest(members, load_airline(), fh=[1, 2, 3], initial_window=120)
    >>> result.forecasts.shape
    (24, 3, 2)
    """
    if isinstance(forecasters, BaseForecaster):
        forecasters = [forecasters]
    members, steps = name_members(forecasters), _check_steps(fh)
    history = _read(y, X, int(steps[-1]))
    check_number("step_length", step_length, 1, integer=True)
    check_number("initial_window", initial_window, 1, integer=True)
    origins = np.arange(initial_window - 1, len(history) - steps[0], step_length)
    if not len(origins):
        raise ValueError(
            f"initial_window={initial_window} leaves no actual for step {steps[0]} in "
            f"{len(history)} observations. Shorten it, or pass a longer y."
        )
    schedule = Schedule(origins, int(steps[-1]), refit)
    forecasts, failures = roll(members, history, schedule, on_error, n_jobs)
    kept = np.flatnonzero(np.isfinite(forecasts).any(axis=(0, 1)))
    names = [list(members)[column] for column in kept]
    report(failures, names)
    return Backtest(
        forecasts=forecasts[:, steps[:, np.newaxis] - 1, kept],
        actuals=history.actuals(origins, schedule.horizon)[:, steps - 1],
        origins=history.index[origins],
        steps=steps,
        members=names,
        y=history.to_series(),
        dropped=failures,
    )


def roll(
    members: Members,
    history: History,
    schedule: Schedule,
    on_error: str,
    n_jobs: int | None,
) -> tuple[Array, dict[str, str]]:
    """Return forecasts by origin, step and member, and why any of them are NaN."""
    check_option("on_error", on_error, ("warn", "raise"))
    check_number("refit", schedule.refit, 0, integer=True)
    shape = (len(schedule.origins), schedule.horizon, len(members))
    check_size(shape)
    forecasts = np.full(shape, np.nan)
    failures: dict[str, str] = {}
    jobs = [
        (column, name, rows)
        for column, (name, member) in enumerate(members.items())
        for rows in schedule.blocks(member)
    ]
    results = Parallel(n_jobs, return_as="generator")(
        delayed(_roll_block)(members[name], history, schedule, rows, on_error)
        for _, name, rows in jobs
    )
    for (values, why), (column, name, rows) in zip(
        progress(results, "backtest", len(jobs)), jobs, strict=True
    ):
        forecasts[rows, :, column] = values
        if why is not None and on_error == "raise":
            raise ValueError(f"Member {name!r} failed {why}")
        if why is not None:
            failures.setdefault(name, why)
    return forecasts, failures


def report(failures: dict[str, str], survivors: Any, fate: str = "dropped") -> None:
    """Warn once for each failed member, or raise if no member is left."""
    if not survivors:
        reasons = "".join(f"\n- {name}: {why}" for name, why in failures.items())
        raise ValueError(f"Every member failed.{reasons}")
    for name, why in failures.items():
        state = "masked where it failed" if name in survivors else fate
        warnings.warn(f"Member {name!r} is {state}: {why}", stacklevel=3)


def check_size(shape: tuple[int, int, int]) -> None:
    """Refuse a backtest whose forecasts would not fit the memory limit."""
    if (size := 8 * math.prod(shape)) > MAX_BYTES:
        raise ValueError(
            "A backtest of {:,} origins x {:,} steps x {:,} members ".format(*shape)
            + f"needs {size / 2**30:.1f} GiB, over the limit of {MAX_BYTES / 2**30:g}. "
            "Raise step_length or initial_window (of cv, in a combiner), or shorten fh."
        )


def _roll_block(
    member: BaseForecaster,
    history: History,
    schedule: Schedule,
    rows: IntArray,
    on_error: str,
) -> tuple[Array, str | None]:
    """Return the forecasts of one fit, and the reason if some of them are missing."""
    origins = schedule.origins[rows]
    with quiet():  # a member's warnings would repeat at each origin
        values, error = _fit_and_forecast(member, history, schedule, rows)
    targets = origins[:, np.newaxis] + np.arange(1, schedule.horizon + 1)
    needed = targets < len(history)
    failed = np.flatnonzero((needed & ~np.isfinite(values)).any(axis=1))
    values = np.where(np.isfinite(values), values, np.nan)
    values[failed] = np.nan
    if history.exog is not None and uses_exog(member, history):
        values[targets >= len(history.exog)] = np.nan
    if not len(failed):
        return values, None
    where = f"at origin {history.stamp(origins[failed[0]])}"
    if error is None:
        return values, f"{where}: its forecast is NaN or infinite."
    if on_error == "raise":
        error.add_note(f"Raised by {member!r} {where}.")
        raise error
    return values, f"{where}: {describe(error)}"


def _fit_and_forecast(
    member: BaseForecaster, history: History, schedule: Schedule, rows: IntArray
) -> tuple[Array, Exception | None]:
    """Fit at the first origin whose window allows it, and forecast from there on."""
    values, errors = np.full((len(rows), schedule.horizon), np.nan), []

    @cache
    def fit(skip: int) -> Any:
        start, stop = schedule.window(rows[skip], len(history))
        try:
            return train_member(member, history[start:stop], schedule.horizon)
        except Exception as error:
            errors.append(error)
            return None

    skip = 0
    if fit(0) is None:
        later = range(1 if schedule.in_sample else len(rows))
        skip = bisect_left(later, True, lo=1, key=lambda i: fit(i) is not None)
        if skip == len(later):
            return values, errors[0]
    start, stop = schedule.window(rows[skip], len(history))
    origins = schedule.origins[rows[skip:]] - start
    values[skip:], error = forecast_where_possible(
        fit(skip), stop - start, history[start:], origins, schedule.horizon
    )
    return values, errors[0] if errors else error


def _check_steps(fh: Any) -> IntArray:
    fh = fh if isinstance(fh, ForecastingHorizon) else ForecastingHorizon(fh)
    steps = fh.to_numpy()
    if not (fh.is_relative and steps.dtype.kind == "i" and len(steps) and steps[0] > 0):
        raise ValueError(f"fh must count steps ahead, such as [1, 2, 3]; got {fh!r}.")
    return steps.astype(np.int64)


def _read(y: Any, X: Any, horizon: int) -> History:
    """Return the history, with the rows that ``X`` has for the steps after it."""
    y = y if isinstance(y, pd.Series) else pd.DataFrame(y)
    if np.shape(y)[1:] not in ((), (1,)) or y.index.nlevels > 1:
        raise ValueError("backtest takes one series. Call it for each of them in turn.")
    if X is None:
        return History.from_series(y)
    X = pd.DataFrame(X)
    history = History.from_series(y, X)
    rows = locate_rows(X, history.stamps(len(history) + np.arange(horizon)))
    rows = rows[np.logical_and.accumulate(rows >= 0)]
    return history.with_future(X.iloc[rows]) if len(rows) else history
