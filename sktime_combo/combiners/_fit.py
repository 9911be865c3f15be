"""A combiner's fit on one series: members, their backtest and a combination."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from sktime_combo._typing import Array, IntArray
from sktime_combo.backtesting._rolling import Trials
from sktime_combo.combiners._team import Team
from sktime_combo.forecasting._protocol import uses_exog
from sktime_combo.rules.combination._protocol import Adaptive, Combination
from sktime_combo.saved import stable
from sktime_combo.series._history import NO_REVISION, History, Revision
from sktime_combo.uncertainty._quantiles import ErrorModel


@stable
@dataclass(frozen=True, eq=False, repr=False)
class CombinerFit:
    """The ``team`` at the end of a series, and the ``combination`` of its ``trials``.

    ``notes`` are plain values on how the members were chosen, for a user to read.
    ``memo`` holds what is worked out on demand, until the next update.
    """

    team: Team
    trials: Trials
    combination: Combination
    notes: dict[str, Any]
    memo: dict[str, Any] = field(default_factory=dict)

    def forecast(self, history: History, origins: IntArray, horizon: int) -> Array:
        """Return the combined forecasts by origin and step."""
        adaptive, end = self.combination.adaptive, self.team.n_seen - 1
        if self.team.has_all_ahead(origins, horizon):
            return self._ahead(history)[:, :horizon].copy()
        if adaptive is None or origins[-1] <= end:
            return self.combination.predict(
                self.team.forecast(history, origins, horizon)
            )
        # The weights move with every observation, so no origin can be skipped.
        later = np.arange(end, origins[-1] + 1)
        forecasts = self.team.forecast(history, later, max(horizon, adaptive.horizon))
        _, combined = adaptive.follow(forecasts, later, history.values[: later[-1] + 1])
        rows = combined[origins[origins >= end] - end, :horizon]
        if origins[0] >= end:
            return rows
        return np.vstack(
            [self.forecast(history, origins[origins < end], horizon), rows]
        )

    def advance(self, history: History, revision: Revision) -> Self:
        """Move the members on, and let an adaptive rule learn from the new values."""
        team, combination = self.team, self.combination
        if combination.adaptive is not None and len(history) > team.n_seen:
            if min(revision) < team.n_seen:
                team, revision = (
                    team.advance(history[: team.n_seen], revision),
                    NO_REVISION,
                )
            combination = _adapt(combination.adaptive, team, history)
        team = team.advance(history, revision)
        return replace(self, team=team, combination=combination, memo={})

    def errors(self, history: History) -> ErrorModel:
        """Return what the combination's held-out errors say of its next ones."""
        if "errors" not in self.memo:
            past, origins = self.combination.held_out, self.combination.origins
            actuals = history.actuals(origins, past.shape[1])
            self.memo["errors"] = ErrorModel.learn(past, actuals, history.values)
        return self.memo["errors"]

    def _ahead(self, history: History) -> Array:
        """Return the combination of the forecasts that the members were tried on."""
        if "ahead" not in self.memo:
            team = self.team
            forecasts = team.forecast(
                history, np.array([team.n_seen - 1]), team.horizon
            )
            self.memo["ahead"] = self.combination.predict(forecasts)
        return self.memo["ahead"]

    def weights(self) -> pd.DataFrame:
        """Return the weights by step and member in use."""
        present = self.team.present
        weights = self.combination.weights(present)[:, present]
        steps = pd.RangeIndex(1, len(weights) + 1, name="step")
        return pd.DataFrame(
            weights, steps, pd.Index(list(self.team.fitted), name="member")
        )

    def weight_history(self, history: History) -> pd.DataFrame:
        """Return an adaptive rule's weights of step 1, by stamp and member."""
        if self.combination.adaptive is None:
            raise AttributeError(
                "Only online and adaptive rules have a weight history."
            )
        path, n = self.combination.adaptive.path, len(history)
        members = pd.Index(self.team.names, name="member")
        return pd.DataFrame(path, history.span(n - len(path), n), members, copy=True)


def _adapt(combination: Adaptive, team: Team, history: History) -> Adaptive:
    """Let a sequential rule learn from the observations that the team has not seen."""
    origins, horizon = np.arange(team.n_seen - 1, len(history) - 1), combination.horizon
    forecasts = team.forecast(history, origins, horizon)
    # A forecast that needs X is only made once the X of its target has arrived.
    unknown = origins[:, np.newaxis] + np.arange(1, horizon + 1) >= len(history)
    for name, member in team.fitted.items():
        if uses_exog(member.model, history):
            column = team.names.index(name)
            forecasts[unknown, column] = np.nan
            again = team.forecast_again(
                name, history, combination.waiting_origins, horizon
            )
            combination = combination.with_waiting(column, again)
    return combination.follow(forecasts, origins, history.values)[0]
