"""Fit, advance and query a member, whether it is ours or any sktime forecaster."""

import copy
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from sktime_combo._typing import Array, IntArray
from sktime_combo._warnings import quiet
from sktime_combo.forecasting._base import OnePassForecaster
from sktime_combo.series._history import History

Members = dict[str, BaseForecaster]

# Many of sktime's forecasters ignore new data in `update`, whatever their tags say.
# These are the ones that a test shows to follow it; all others are refitted.
_FOLLOW_UPDATES = frozenset(
    {
        "PolynomialTrendForecaster",
        "RecursiveTabularRegressionForecaster",
        "SARIMAX",
        "StatsModelsARIMA",
        "TrendForecaster",
    }
)


def name_members(forecasters: Any) -> Members:
    """Return forecasters by name. A bare one takes the name of its class."""
    if isinstance(forecasters, Mapping):
        forecasters = list(forecasters.items())
    if not isinstance(forecasters, list | tuple) or not forecasters:
        raise ValueError(
            "forecasters must be a non-empty list of sktime forecasters or of "
            f"(name, forecaster) pairs; got {forecasters!r}."
        )
    classes = Counter(type(item).__name__ for item in forecasters)
    numbers: Counter[str] = Counter()
    members: Members = {}
    for item in forecasters:
        if isinstance(item, list | tuple) and len(item) == 2:
            name, member = item
        else:
            name, member = type(item).__name__, item
            numbers[name] += 1
            name += f"_{numbers[name]}" if classes[name] > 1 else ""
        _check_member(name, member, members)
        members[name] = member
    return members


def _check_member(name: Any, member: Any, others: Members) -> None:
    if not isinstance(member, BaseForecaster):
        raise TypeError(
            f"Each member must be an instance of an sktime forecaster; got {member!r}. "
            "Wrap a scikit-learn regressor with sktime's make_reduction."
        )
    if not isinstance(name, str) or "__" in name:
        raise ValueError(
            f"A member's name must be a string without '__'; got {name!r}."
        )
    if name in others:
        raise ValueError(f"The name {name!r} is repeated. Give members unique names.")


def is_one_pass(member: BaseForecaster) -> bool:
    """Tell whether forecasts from a further origin cost next to nothing."""
    if isinstance(member, OnePassForecaster):
        return member._is_one_pass()
    return _naive_period(member) is not None


def keeps_parameters(member: BaseForecaster) -> bool:
    """Tell whether the member can take in new data without being refitted."""
    return (
        isinstance(member, OnePassForecaster)
        or _naive_period(member) is not None
        or _sktime_class(member) in _FOLLOW_UPDATES
    )


def uses_exog(member: BaseForecaster, history: History) -> bool:
    """Tell whether there are exogenous variables, and the member takes them."""
    return history.exog is not None and member.get_tag("capability:exogenous")


def fit_member(
    member: BaseForecaster, history: History, horizon: int
) -> BaseForecaster:
    """Return a clone of ``member`` fitted on ``history``."""
    if isinstance(member, OnePassForecaster):
        return member._fitted(history, _fh(horizon))
    X = _exog_rows(member, history, 0, len(history))
    return member.clone().fit(history.to_series(), X, _fh(horizon))


def train_member(member: BaseForecaster, history: History, horizon: int) -> Any:
    """Fit a member that no user will see, which spares ours even the cloning."""
    if not isinstance(member, OnePassForecaster):
        return fit_member(member, history, horizon)
    trained = member._copy()
    trained._train(history, horizon)
    return trained


def advance_member(fitted: Any, seen: History, history: History, horizon: int) -> Any:
    """Return the member moved on from the end of ``seen`` to that of ``history``."""
    if isinstance(fitted, OnePassForecaster):
        return fitted._advanced(history)
    revised = history.revises(seen, exog=uses_exog(fitted, history))
    if len(history) == len(seen) and not revised:
        return fitted
    if revised or _sktime_class(fitted) not in _FOLLOW_UPDATES:
        return fit_member(fitted, history, horizon)
    y = history[len(seen) :].to_series()
    X = _exog_rows(fitted, history, len(seen), len(history))
    with quiet():  # sktime warns that a trend has nothing to update
        return copy.deepcopy(fitted).update(y, X, update_params=False)


def forecast_member(
    fitted: Any, n_seen: int, history: History, origins: IntArray, horizon: int
) -> Array:
    """Return forecasts, by origin and step, of a member fitted on ``n_seen`` values.

    From an origin within those values, other packages' forecasters give their
    in-sample value of each target, whatever the step.
    """
    if isinstance(fitted, OnePassForecaster):
        fitted._check_history(history)
        return fitted._forecast(history, origins, horizon)
    period = _naive_period(fitted)
    if period is not None and not np.isnan(history.values).any():
        return _seasonal_naive(history.values, origins, horizon, period)
    inside = origins < n_seen - 1
    rows = list(_in_sample(fitted, history[:n_seen], origins[inside], horizon))
    seen = history[:n_seen]
    for origin in origins[~inside]:
        known = history[: origin + 1]
        fitted, seen = (
            advance_member(fitted, seen, known, _span(fitted, horizon)),
            known,
        )
        rows.append(_predict(fitted, known, horizon))
    return np.array(rows)


def forecast_where_possible(
    fitted: Any, n_seen: int, history: History, origins: IntArray, horizon: int
) -> tuple[Array, Exception | None]:
    """Do as :func:`forecast_member`, with NaN at the origins that raise an error.

    Return the first error too. Bisection confines it to those origins: were the
    earlier ones lost as well, later data would change earlier forecasts.
    """
    known = history[: max(n_seen, origins[-1] + 1)]
    try:
        return forecast_member(fitted, n_seen, known, origins, horizon), None
    except Exception as error:
        if len(origins) == 1:
            return np.full((1, horizon), np.nan), error
    (early, first), (late, second) = (
        forecast_where_possible(fitted, n_seen, known, half, horizon)
        for half in np.array_split(origins, 2)
    )
    return np.vstack([early, late]), first or second


def forecast_again(
    fitted: Any, history: History, origins: IntArray, horizon: int
) -> Array:
    """Return forecasts from origins that the member has passed; NaN if it cannot."""
    forecasts = np.full((len(origins), horizon), np.nan)
    for row, origin in enumerate(origins):
        known = history[: origin + 1]
        with suppress(Exception), quiet():
            past = fitted if is_one_pass(fitted) else fit_member(fitted, known, horizon)
            forecasts[row] = forecast_member(
                past, len(known), known, origin[None], horizon
            )
    return np.where(np.isfinite(forecasts), forecasts, np.nan)


def _predict(fitted: BaseForecaster, history: History, horizon: int) -> Array:
    span = _span(fitted, horizon)
    X = _exog_rows(fitted, history, len(history), len(history) + span)
    return _as_array(fitted.predict(_fh(span), X), span)[:horizon]


def _in_sample(fitted: Any, seen: History, origins: IntArray, horizon: int) -> Array:
    if not len(origins):
        return np.empty((0, horizon))
    start = origins[0] + 1
    fh = ForecastingHorizon(np.arange(start + 1 - len(seen), 1))
    values = fitted.predict(fh, _exog_rows(fitted, seen, start, len(seen)))
    values = _as_array(values, len(seen) - start)
    targets = origins[:, np.newaxis] + np.arange(1, horizon + 1) - start
    return np.append(values, np.nan)[np.minimum(targets, len(values))]


def _seasonal_naive(values: Array, origins: IntArray, horizon: int, sp: int) -> Array:
    sources = origins[:, np.newaxis] + np.arange(horizon) % sp + 1 - sp
    return np.append(values, np.nan)[np.maximum(sources, -1)]


def _naive_period(member: BaseForecaster) -> int | None:
    """Return ``sp`` of a naive forecaster that repeats its last cycle, else None."""
    repeats = _sktime_class(member) == "NaiveForecaster" and member.strategy == "last"
    return member.sp or 1 if repeats else None


def _sktime_class(member: BaseForecaster) -> str | None:
    kind = type(member)
    return kind.__name__ if kind.__module__.startswith("sktime.") else None


def _span(fitted: BaseForecaster, horizon: int) -> int:
    """Return how many steps to ask for: some members give only those of their fit."""
    return len(fitted.fh) if fitted.get_tag("requires-fh-in-fit") else horizon


def _fh(horizon: int) -> ForecastingHorizon:
    return copy.copy(_cached_fh(horizon))  # sktime sets its frequency in place


@lru_cache
def _cached_fh(horizon: int) -> ForecastingHorizon:
    return ForecastingHorizon(np.arange(1, horizon + 1))


def _exog_rows(member: Any, history: History, start: int, stop: int) -> Any:
    return history.exog_frame(stop).iloc[start:] if uses_exog(member, history) else None


def _as_array(forecast: pd.Series, length: int) -> Array:
    values = forecast.to_numpy(dtype=float, na_value=np.nan).ravel()
    if len(values) != length:
        raise ValueError(f"It returned {len(values)} values for {length} steps.")
    return values
