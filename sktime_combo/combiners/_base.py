"""The one combiner: members, their backtest, and a rule learned from it."""

import copy
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from sktime_combo._progress import describe
from sktime_combo._typing import Array, BoolArray, IntArray
from sktime_combo._validation import check_option
from sktime_combo.backtesting._members import (
    Members,
    advance_member,
    fit_member,
    forecast_again,
    forecast_member,
    forecast_where_possible,
    uses_exog,
)
from sktime_combo.backtesting._result import Backtest
from sktime_combo.backtesting._rolling import Schedule, report, roll
from sktime_combo.combiners._params import NestedParamsMixin
from sktime_combo.combiners._schedule import default_horizon, make_schedule
from sktime_combo.forecasting._base import OnePassForecaster
from sktime_combo.forecasting._inputs import steps_ahead
from sktime_combo.forecasting._panel import label
from sktime_combo.rules._average import AverageRule
from sktime_combo.rules._base import BaseRule, SequentialRule
from sktime_combo.rules.combination._delayed import DelayedCombination
from sktime_combo.rules.combination._stepwise import (
    MIN_ROWS,
    StepwiseCombination,
    usable_cells,
)
from sktime_combo.series._history import History

_NOT_FINITE = "Its forecast is NaN or infinite."


class BaseCombiner(NestedParamsMixin, OnePassForecaster):
    """Base class of the combiners.

    A subclass says where the members come from (``_make_members``) and names the
    rule (``_make_rule``). It takes as arguments those of the settings below that it
    lets users change.

    Attributes
    ----------
    forecasters_ : list of (name, forecaster)
        The members in use, fitted on all the data.
    backtest_ : Backtest
        The forecasts that the weights were learned from.
    dropped_ : dict
        The reason, by name, for each member that was dropped, or that is masked at
        some origins of the backtest. For a panel, one such dict for each series.
    """

    cv: Any = None
    refit: bool | int = False
    by_step: bool | str = "auto"
    on_error: str = "warn"
    n_jobs: int | None = None
    dropped_: dict[Any, Any]

    def _make_members(self, history: History, horizon: int | None) -> Members:
        """Return the unfitted members by name."""
        raise NotImplementedError

    def _make_rule(self) -> BaseRule:
        """Return the unfitted rule."""
        raise NotImplementedError

    def _make_schedule(
        self, members: Members, history: History, horizon: int
    ) -> Schedule:
        """Return the origins to learn from."""
        return make_schedule(self.cv, self.refit, members, history, horizon)

    @property
    def weights_(self) -> pd.DataFrame:
        """The weights by step and member; for a panel, by series and step.

        Where a rule has no fixed weights, these are the slopes of the combination
        in each member's forecast, averaged over the latest origins of the backtest.
        """
        if self._is_panel():
            return self._by_series("weights_").fillna(0.0)
        present, names = self._present(), np.array(self.backtest_.members, dtype=object)
        weights = self._combination.weights(present)[:, present]
        steps = pd.RangeIndex(1, len(weights) + 1, name="step")
        return pd.DataFrame(
            weights, steps, pd.Index(list(names[present]), name="member")
        )

    @property
    def weight_history_(self) -> pd.DataFrame:
        """The weights of step 1 over time. Only online and adaptive rules have it."""
        if self._is_panel():
            return self._by_series("weight_history_").fillna(0.0)
        if not isinstance(self._combination, DelayedCombination):
            raise AttributeError(
                "Only online and adaptive rules have a weight history."
            )
        path = self._combination.path
        members = pd.Index(self.backtest_.members, name="member")
        return pd.DataFrame(path, self._history.index[-len(path) :], members)

    def predict_members(self, fh: Any = None, X: Any = None) -> pd.DataFrame:
        """Return the forecasts that ``predict`` combines.

        Parameters
        ----------
        fh : int, list of int or ForecastingHorizon, optional
            As in ``predict``.
        X : time series in an sktime format, optional
            As in ``predict``.

        Returns
        -------
        pandas.DataFrame
            One column for each member; under each variable, if ``y`` has several.
        """
        self.check_is_fitted()
        (X, schema), fh = self._check_X(X), self._check_fh(fh)
        if self._is_vectorized:
            return self._vectorize("predict_members", X=(X, schema), fh=fh)
        steps = steps_ahead(fh, self._history)
        forecasts = self._at_steps(self._member_forecasts, steps, X)
        members = pd.Index(self.backtest_.members, name="member")
        frame = pd.DataFrame(forecasts, self._stamps(steps), members)
        return frame.loc[:, self._present()]

    def _learn(self, history: History, horizon: int | None) -> None:
        check_option("by_step", self.by_step, ("auto", True, False))
        check_option("on_error", self.on_error, ("warn", "raise"))
        members, rule = self._make_members(history, horizon), self._make_rule()
        rule._check_params(len(members))
        horizon = horizon or self._default_horizon(members, history)
        schedule = self._make_schedule(members, history, horizon)
        fitted, dropped = self._fit_members(members, history, schedule.horizon)
        kept = {name: members[name] for name in fitted}
        forecasts, masked = self._backtest_members(kept, history, schedule)
        self.forecasters_, self.dropped_ = list(fitted.items()), dropped | masked
        self._resting: Members = {}  # those that fail in an update
        report(self.dropped_, fitted)
        self.backtest_ = Backtest(
            forecasts=forecasts,
            actuals=history.actuals(schedule.origins, schedule.horizon),
            origins=history.index[schedule.origins],
            steps=np.arange(1, schedule.horizon + 1),
            members=list(fitted),
            y=history.to_series(),
            dropped=masked,
        )
        rule = rule._select(np.array([name in fitted for name in members]))
        self._combination = self._fit_rule(rule, history, schedule.origins)

    def _default_horizon(self, members: Members, history: History) -> int:
        """Return the steps to learn if ``fit`` has no ``fh``; a splitter has some."""
        return 1 if hasattr(self.cv, "fh") else default_horizon(members, len(history))

    def _fit_members(
        self, members: Members, history: History, horizon: int
    ) -> tuple[Members, dict[str, str]]:
        """Return the members fitted on all the data, and why any are left out."""
        return self._try_members(
            members, history, horizon, lambda m: fit_member(m, history, horizon)
        )

    def _backtest_members(
        self, members: Members, history: History, schedule: Schedule
    ) -> tuple[Array, dict[str, str]]:
        """Return forecasts by origin, step and member, and why any are missing."""
        return roll(members, history, schedule, self.on_error, self.n_jobs)

    def _fit_rule(self, rule: BaseRule, history: History, origins: IntArray) -> Any:
        forecasts, actuals = self.backtest_.forecasts, self.backtest_.actuals
        usable = usable_cells(forecasts, actuals)
        is_thin = rule._learns and usable.sum() < MIN_ROWS
        if is_thin and forecasts.shape[2] > 1:
            self._warn_thin(usable.any(axis=1).sum())
        if isinstance(rule, SequentialRule):
            forecasts = forecasts * np.nan if is_thin else forecasts
            return DelayedCombination(rule, *forecasts.shape[1:]).fit(
                forecasts, actuals, origins, history.values, self.by_step
            )
        rule = AverageRule() if is_thin else rule
        return StepwiseCombination(rule, forecasts, actuals, origins).fit(self.by_step)

    def _warn_thin(self, n_origins: int) -> None:
        warnings.warn(
            f"Too little history to learn weights from: all members have forecasts "
            f"at {n_origins} origins, so they get equal weights. Pass a longer y, or "
            "a cv with origins at which every member can be fitted.",
            stacklevel=2,
        )

    def _forecast(self, history: History, origins: IntArray, horizon: int) -> Array:
        combination, end = self._combination, len(self._history) - 1
        if not isinstance(combination, DelayedCombination) or origins[-1] <= end:
            return combination.predict(
                self._member_forecasts(history, origins, horizon)
            )
        # The weights move with every observation, so no origin can be skipped.
        later = np.arange(end, origins[-1] + 1)
        span = max(horizon, combination.horizon)
        forecasts = self._member_forecasts(history, later, span)
        _, combined = combination.follow(
            forecasts, later, history.values[: later[-1] + 1]
        )
        rows = combined[origins[origins >= end] - end, :horizon]
        if origins[0] >= end:
            return rows
        return np.vstack(
            [self._forecast(history, origins[origins < end], horizon), rows]
        )

    def _member_forecasts(
        self, history: History, origins: IntArray, horizon: int
    ) -> Array:
        """Return forecasts by origin, step and member; NaN where a member has none."""
        n_seen, names = len(self._history), self.backtest_.members
        forecasts = np.full((len(origins), horizon, len(names)), np.nan)
        ahead, failures = origins >= n_seen - 1, {}
        for name, member in self.forecasters_:
            values, error = forecast_where_possible(
                member, n_seen, history, origins, horizon
            )
            finite = np.isfinite(values)
            failed = ahead & ~finite.all(axis=1)
            if error or failed.any():
                failures[name] = self._reason(name, error or ValueError(_NOT_FINITE))
            finite[failed] = False
            forecasts[finite, names.index(name)] = values[finite]
        if failures:
            alive = np.flatnonzero(np.isfinite(forecasts).any(axis=(0, 1)))
            report(failures, [names[i] for i in alive], "dropped from this forecast")
        return forecasts

    def _advance(self, history: History) -> None:
        """Move the members on. One that failed in an earlier update is tried again."""
        seen, horizon = self._history, self._combination.horizon
        adapts = isinstance(self._combination, DelayedCombination)
        if adapts and len(history) > len(seen):
            self._adapt(history)
        in_use = dict(self.forecasters_)
        move = partial(advance_member, seen=seen, history=history, horizon=horizon)
        moved, dropped = self._try_members(in_use, history, horizon, move)
        back, _ = BaseCombiner._fit_members(self, self._resting, history, horizon)
        ready, order = moved | back, self.backtest_.members
        report(dropped, ready)
        self.forecasters_ = [(name, ready[name]) for name in order if name in ready]
        self.dropped_ = _without(self.dropped_, back) | dropped
        self._resting = _without(self._resting | in_use, ready)

    def _adapt(self, history: History) -> None:
        """Let a sequential rule learn from the observations that are new."""
        combination = copy.copy(self._combination)
        origins = np.arange(len(self._history) - 1, len(history) - 1)
        forecasts = self._member_forecasts(history, origins, combination.horizon)
        # A forecast that needs X is only made once the X of its target has arrived.
        steps = np.arange(1, combination.horizon + 1)
        unknown = origins[:, np.newaxis] + steps >= len(history)
        waiting = combination.waiting = combination.waiting.copy()
        for name, member in self.forecasters_:
            if uses_exog(member, history):
                column = self.backtest_.members.index(name)
                forecasts[unknown, column] = np.nan
                waiting[:, :, column] = forecast_again(
                    member, history, combination.waiting_origins, len(steps)
                )
        self._combination, _ = combination.follow(forecasts, origins, history.values)

    def _relearn(self, history: History) -> None:
        if isinstance(self._combination, DelayedCombination):
            self._advance(history)  # adapting the weights is how such a rule learns
        else:
            super()._relearn(history)

    def _past_forecasts(self, horizon: int) -> tuple[Array, Array]:
        past, origins = self._combination.held_out, self._combination.origins
        return past, self._history.actuals(origins, past.shape[1])

    def _try_members(
        self,
        members: Members,
        history: History,
        horizon: int,
        prepare: Callable[[BaseForecaster], BaseForecaster],
    ) -> tuple[Members, dict[str, str]]:
        """Bring each member to the end of the history, and see that it forecasts."""
        ready, dropped, end = {}, {}, np.array([len(history) - 1])
        for name, member in members.items():
            try:
                member = prepare(member)
                trial = forecast_member(member, len(history), history, end, horizon)
                if not np.isfinite(trial).all():
                    raise ValueError(_NOT_FINITE)
                ready[name] = member
            except Exception as error:
                dropped[name] = self._reason(name, error)
        return ready, dropped

    def _reason(self, name: str, error: Exception) -> str:
        """Describe a member's failure, or pass it on if ``on_error`` says so."""
        if self.on_error == "raise":
            error.add_note(f"Raised by member {name!r}.")
            raise error
        return describe(error)

    def _present(self) -> BoolArray:
        in_use = dict(self.forecasters_)
        return np.array([name in in_use for name in self.backtest_.members])

    def _is_panel(self) -> bool:
        self.check_is_fitted()
        return self._is_vectorized

    def _by_series(self, attribute: str) -> pd.DataFrame:
        items = self._forecasters_by_key().items()
        return pd.concat({label(key): getattr(one, attribute) for key, one in items})

    def _vectorize(self, methodname: str, **kwargs: Any) -> Any:
        result = super()._vectorize(methodname, **kwargs)
        if methodname in ("fit", "update", "update_predict_single"):
            items = self._forecasters_by_key().items()
            self.dropped_ = {label(k): one.dropped_ for k, one in items if one.dropped_}
        return result

    def _skips_failures(self) -> bool:
        return self.on_error == "warn"


def _without(items: dict[str, Any], names: Members) -> dict[str, Any]:
    return {name: item for name, item in items.items() if name not in names}
