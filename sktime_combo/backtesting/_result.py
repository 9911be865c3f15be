"""The result of a backtest."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from sktime_combo._typing import Array, IntArray
from sktime_combo.backtesting import _frames, _replay


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Forecasts of several members from rolling origins, with what then happened.

    Get one from :func:`backtest`, from :meth:`from_frame`, or as the ``backtest_`` of
    a fitted combiner.

    Attributes
    ----------
    forecasts : ndarray of shape (n_origins, n_steps, n_members)
        NaN where a member has no forecast.
    actuals : ndarray of shape (n_origins, n_steps)
        NaN past the end of the series.
    origins : pandas.Index
        The last stamp that each row's forecasts knew.
    steps : ndarray of int
        The steps ahead.
    members : list of str
        The members' names.
    y : pandas.Series or None
        The series on its full grid, NaN where it is not known.
    dropped : dict
        The reason, by name, for each member that failed at some origins or at all.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from sktime.forecasting.naive import NaiveForecaster
    >>> from sktime_combo import backtest
    >>> backtest([NaiveForecaster()], load_airline(), fh=3, initial_window=120)
    Backtest(24 origins from 1958-12, 3 steps, members=['NaiveForecaster'])
    """

    forecasts: Array
    actuals: Array
    origins: pd.Index
    steps: IntArray
    members: list[str]
    y: pd.Series | None = None
    dropped: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        shape = (len(self.origins), len(self.steps), len(self.members))
        if self.forecasts.shape != shape or self.actuals.shape != shape[:2]:
            raise ValueError(
                f"For these origins, steps and members, forecasts must have the shape "
                f"{shape} and actuals {shape[:2]}; got {self.forecasts.shape} and "
                f"{self.actuals.shape}."
            )

    def __repr__(self) -> str:
        start = f" from {self.origins[0]}" if len(self.origins) else ""
        return (
            f"Backtest({len(self.origins)} origins{start}, {len(self.steps)} steps, "
            f"members={self.members})"
        )

    @property
    def positions(self) -> IntArray:
        """The origins as counts of steps along ``y``; consecutive if it is None."""
        if self.y is None:
            return np.arange(len(self.origins))
        return self.y.index.get_indexer(self.origins).astype(np.int64)

    def to_frame(self) -> pd.DataFrame:
        """Return the forecasts in long layout.

        Returns
        -------
        pandas.DataFrame
            The columns are origin, step, member, forecast and actual.
        """
        return _frames.to_frame(self)

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        *,
        y: pd.Series | None = None,
        unique_id: Any = None,
        freq: Any = None,
    ) -> Self:
        """Read forecasts that were made elsewhere.

        Parameters
        ----------
        frame : pandas.DataFrame, or dict of them by member
            The layout of :meth:`to_frame`, the result of sktime's
            ``evaluate(return_data=True)``, or statsforecast's cross-validation frame.
        y : pandas.Series, optional
            The series, whose earlier values give MASE its scale.
        unique_id : hashable, optional
            The series to read, if a statsforecast frame holds several.
        freq : str, optional
            The frequency, if the stamps do not show it.

        Returns
        -------
        Backtest
        """
        return cls(**_frames.read_frame(frame, y=y, unique_id=unique_id, freq=freq))

    def replay(
        self,
        rules: Any,
        *,
        initial_window: int = 0,
        refit: bool | int | None = None,
        by_step: bool = False,
    ) -> Self:
        """Combine the members under each rule, as it could have been done live.

        At each origin a rule knows only the forecasts whose actual had arrived.
        Until it has more of them than there are members, it gives their mean.

        Parameters
        ----------
        rules : rule, or dict or list of rules or of (name, rule)
            Rules of this package, or any scikit-learn regressors. They are cloned.
        initial_window : int, default=0
            The number of leading origins that only teach, and are left out.
        refit : bool or int, optional
            Fit at every origin, at the first only (False), or at every so many. By
            default, whenever the known rows have grown by a tenth. An online or
            adaptive rule learns from every row regardless.
        by_step : bool, default=False
            Whether to fit a rule for each step, not one for all. An online or
            adaptive rule always runs by step.

        Returns
        -------
        Backtest
            The members, followed by one column for each rule.
        """
        named = _replay.name_rules(rules, self.members)
        _replay.check_window(initial_window, len(self.origins))
        combined = [
            _replay.replay(rule, self, initial_window, refit, by_step)
            for rule in named.values()
        ]
        return replace(
            self,
            forecasts=np.dstack([self.forecasts[initial_window:], *combined]),
            actuals=self.actuals[initial_window:],
            origins=self.origins[initial_window:],
            members=[*self.members, *named],
        )
