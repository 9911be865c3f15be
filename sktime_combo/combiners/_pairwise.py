"""The pairwise nonlinear combination, learned by successive validation."""

from typing import Any

import numpy as np
from sktime.forecasting.naive import NaiveForecaster

from sktime_combo._validation import check_number
from sktime_combo.backtesting._members import Models
from sktime_combo.backtesting._rolling import Trials
from sktime_combo.backtesting._schedule import Schedule
from sktime_combo.combiners._named import NamedCombiner
from sktime_combo.rules._base import BaseRule
from sktime_combo.rules._pairwise import PairwiseRule, check_design
from sktime_combo.rules.combination._protocol import Combination
from sktime_combo.saved import public
from sktime_combo.series._history import History


@public
class PairwiseCombiner(NamedCombiner):
    """Regress on the members' forecasts and on the product of each pair of them.

    See :class:`~sktime_combo.rules.PairwiseRule`. ``weights_`` shows the slopes of the
    combination in each member's forecast, averaged over the latest origins.

    ``base_size`` or ``window_length`` asks for the published successive validation:
    the series ends in ``n_windows`` windows, and the members are fitted anew on all
    that precedes each of them. ``cv`` and ``refit`` must then be left unset.

    Parameters
    ----------
    forecasters : list of forecasters or of (name, forecaster)
        The members.
    shrinkage : "auto" or float, default="auto"
        From 0, least squares as published, to 1, the members' mean. ``"auto"``
        cross-validates.
    base_size : int, optional
        The fewest observations before the first window. By default half the series
        if the windows are to fill the rest.
    window_length : int, optional
        The observations in a window; by default as many as there is room for.
    n_windows : int, optional
        The number of windows, whose coefficients are averaged. By default as many of
        ``window_length`` as there is room for, or else 1.
    cv : int, sktime splitter or "in_sample", optional
        The origins to learn from: the latest so many, a splitter's, or all of them
        with members fitted on all the data. By default they are spread over the last
        third of the series.
    refit : bool or int, default=False
        Whether the backtest fits members at every origin, at the first only, or at
        every so many. Those that cannot follow new data are refitted regardless.
    by_step : "auto" or bool, default="auto"
        Whether each step has its own coefficients. ``"auto"`` blends them with shared
        ones as far as cross-validation supports.
    on_error : {"warn", "raise"}, default="warn"
        Whether a failing member is dropped with a warning.
    n_jobs : int, optional
        The number of processes for the backtest.

    Attributes
    ----------
    weights_ : pandas.DataFrame
        The mean slopes by step and member.
    forecasters_ : list of (name, forecaster)
        The members in use, fitted on all the data.
    backtest_ : Backtest
        The forecasts that the coefficients were learned from.
    dropped_ : dict
        Why any member failed, by name.

    References
    ----------
    Adhikari and Agrawal (2012), "A novel weighted ensemble technique for time series
    forecasting".

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from sktime.forecasting.naive import NaiveForecaster
    >>> from sktime_combo import PairwiseCombiner
    >>> members = [("naive", NaiveForecaster()), ("seasonal", NaiveForecaster(sp=12))]
    >>> combiner = PairwiseCombiner(members, base_size=48, window_length=24)
    >>> len(combiner.fit(load_airline(), fh=1).backtest_.origins)
    96
    """

    def __init__(
        self,
        forecasters: Any,
        *,
        shrinkage: float | str = "auto",
        base_size: int | None = None,
        window_length: int | None = None,
        n_windows: int | None = None,
        cv: Any = None,
        refit: bool | int = False,
        by_step: bool | str = "auto",
        on_error: str = "warn",
        n_jobs: int | None = None,
    ) -> None:
        self.forecasters = forecasters
        self.shrinkage = shrinkage
        self.base_size = base_size
        self.window_length = window_length
        self.n_windows = n_windows
        self.cv = cv
        self.refit = refit
        self.by_step = by_step
        self.on_error = on_error
        self.n_jobs = n_jobs
        super().__init__()

    def _make_rule(self) -> PairwiseRule:
        n_windows = 1 if self.n_windows is None else self.n_windows
        return PairwiseRule(self.shrinkage, n_windows=n_windows)

    def _fit_rule(
        self, rule: BaseRule, trials: Trials, notes: dict[str, Any]
    ) -> Combination:
        if self.window_length is not None:
            rule.set_params(n_windows=len(trials.origins) // self.window_length)
        return super()._fit_rule(rule, trials, notes)

    def _make_schedule(
        self, models: Models, history: History, horizon: int
    ) -> Schedule:
        if self.base_size is None and self.window_length is None:
            schedule = super()._make_schedule(models, history, horizon)
        else:
            count, length = self._windows(len(history))
            origins = np.arange(-count * length, 0) + len(history) - 1
            schedule = Schedule(origins, horizon, refit=length)
        check_design(
            len(schedule.origins) * schedule.horizon,
            len(models),
            remedy="Use fewer forecasters, a shorter fh, or fewer origins (cv, or "
            "window_length and n_windows)",
        )
        return schedule

    def _windows(self, n_values: int) -> tuple[int, int]:
        """Return the number and the length of the validation windows."""
        self._check_windows()
        is_set = self.n_windows and self.window_length
        base = self.base_size or (1 if is_set else (n_values + 1) // 2)
        room = n_values - base
        length = self.window_length or max(1, room // (self.n_windows or 1))
        count = self.n_windows or max(1, room // length)
        if count * length > room:
            raise ValueError(
                f"A base of {base} and {count} windows of {length} need "
                f"{base + count * length} observations, but y has {n_values}. Lower "
                "base_size, window_length or n_windows."
            )
        return count, length

    def _check_windows(self) -> None:
        for name in "base_size", "window_length":
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), 1, integer=True)
        if self.cv is not None or self.refit:
            raise ValueError(
                "base_size and window_length decide the origins and when members are "
                "fitted. Leave either them or cv and refit unset."
            )

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return parameters for sktime's checks."""
        members = [("naive", NaiveForecaster()), ("seasonal", NaiveForecaster(sp=2))]
        return [
            {"forecasters": members},
            {"forecasters": members, "shrinkage": 0.5, "window_length": 3},
        ]
