"""What a user asks of one series: forecasts or quantiles at some steps."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sktime_combo._typing import Array, IntArray
from sktime_combo.forecasting._own import OwnFitted
from sktime_combo.series._history import History


class Request(NamedTuple):
    """The ``steps`` wanted of a fit, and its history with the future rows of ``X``."""

    fitted: OwnFitted
    history: History
    steps: IntArray

    def at_steps(self, forecast: Callable[[History, IntArray, int], Array]) -> Array:
        """Call a function like ``Fit.forecast`` for the steps; one ahead if past."""
        history, steps, parts = self.history, self.steps, []
        end, past, future = len(history) - 1, steps[steps <= 0], steps[steps > 0]
        if len(past):
            parts.append(forecast(history, end + past - 1, 1)[:, 0])
        if len(future):
            path = forecast(history, np.array([end]), int(future[-1]))[0]
            parts.append(path[future - 1])
        return np.concatenate(parts)


def points(request: Request) -> Array:
    """Return the forecast of each step."""
    fitted, history, steps = request
    point = request.at_steps(fitted.forecast)
    if (failed := (steps > 0) & ~np.isfinite(point)).any():
        raise FloatingPointError(
            f"{type(fitted.model.forecaster).__name__} has no finite forecast for "
            f"{history.stamp(len(history) - 1 + steps[failed][0])}. Check the latest "
            "values of y and X, and fit it again."
        )
    return point


def quantiles(request: Request, alpha: Array) -> Array:
    """Return the quantiles by step and level."""
    point, ahead = points(request), np.maximum(request.steps, 1)
    return request.fitted.errors(int(ahead[-1])).quantiles(point, ahead, alpha)
