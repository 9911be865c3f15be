"""Models that read a series from its start, and keep their state at its end."""

from abc import ABC, abstractmethod
from typing import Any, Generic, Self, TypeVar

import numpy as np

from sktime_combo._typing import Array, IntArray
from sktime_combo.forecasting._base import Forecaster
from sktime_combo.forecasting._own import OwnFitted
from sktime_combo.saved import stable
from sktime_combo.series._history import ALONE, NO_REVISION, History, Revision

State = TypeVar("State")
# How many values a state has seen, and that state.
Mark = tuple[int, Any]

# Below this length, a series of a panel is run again rather than keep its state. That
# takes a few milliseconds at most, and a Kalman bank's state would be most of its size.
_MIN_TO_KEEP = 512


class Recursion(ABC, Generic[State]):
    """The parameters of a model, and how they move its state along a series."""

    @abstractmethod
    def start(self, history: History) -> State:
        """Return the state before the first value."""

    @abstractmethod
    def run(
        self, state: State, history: History, seen: int, origins: IntArray, horizon: int
    ) -> tuple[Array, State]:
        """Go on from a state that has ``seen`` so many values, to the last origin.

        Return the forecasts by origin and step, and a new state. The cost must not
        grow with ``seen``. No origin lies before ``seen - 1``. The state is only used
        if ``horizon`` is 0, which is how a fit moves on.
        """


@stable
class RecursiveFit:
    """A recursion with its state at the end of a series, as a ``Fit``.

    Forecasts from earlier origins leave a second mark there. So a caller who asks
    again and again for the latest few origins does not rerun the whole series either.
    """

    def __init__(
        self, recursion: Recursion, end: Mark | None = None, earlier: Mark | None = None
    ) -> None:
        self.recursion, self._end, self._earlier = recursion, end, earlier

    def __reduce__(self) -> tuple[Any, ...]:
        return RecursiveFit, (self.recursion, self._end)

    def forecast(self, history: History, origins: IntArray, horizon: int) -> Array:
        """Return forecasts by origin and step."""
        first, mark = int(origins[0]) + 1, self._end
        if mark is None:
            mark = 0, self.recursion.start(history)
        elif mark[0] > first:
            mark = self._earlier = self._moved(self._earlier, history, first)
        seen, state = mark
        return self.recursion.run(state, history, seen, origins, horizon)[0]

    def advance(self, history: History, revision: Revision = NO_REVISION) -> Self:
        """Move the state to the end of ``history``; from its start if revised."""
        if history.key != ALONE and len(history) < _MIN_TO_KEEP:
            return type(self)(self.recursion)
        end, earlier = (
            mark if mark and mark[0] <= min(revision) else None
            for mark in (self._end, self._earlier)
        )
        end = self._moved(end or earlier, history, len(history))
        return type(self)(self.recursion, end, earlier)

    def _moved(self, mark: Mark | None, history: History, stop: int) -> Mark:
        """Return the mark at ``stop``, going on from ``mark`` unless it is later."""
        if mark is None or mark[0] > stop:
            mark = 0, self.recursion.start(history)
        seen, state = mark
        if seen == stop:
            return mark
        return stop, self.recursion.run(state, history, seen, np.array([stop - 1]), 0)[
            1
        ]


class RecursiveForecaster(Forecaster):
    """Base class of the models. A subclass writes :meth:`_estimate`."""

    def _estimate(self, history: History) -> Recursion:
        """Check the arguments, and estimate the parameters on one series."""
        raise NotImplementedError

    def _learn(self, history: History, horizon: int | None) -> RecursiveFit:
        return RecursiveFit(self._estimate(history)).advance(history)

    def _fitted_as(
        self, recursion: Recursion, history: History, horizon: int | None
    ) -> OwnFitted:
        """Return the fit on a series, with parameters that were estimated elsewhere."""
        return self._model.fit_by(
            lambda history, _: RecursiveFit(recursion).advance(history),
            history,
            horizon,
        )

    @property
    def _recursion(self) -> Any:
        """The parameters of the only series, for a fitted attribute."""
        return self._only().fit.recursion
