"""The base of every model and combiner: sktime's interface over two array methods."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from sktime_combo._typing import Array, IntArray
from sktime_combo._warnings import quiet
from sktime_combo.forecasting._inputs import find_fault, steps_ahead, with_future_exog
from sktime_combo.forecasting._panel import PanelMixin
from sktime_combo.series import _grid
from sktime_combo.series._history import History
from sktime_combo.uncertainty._quantiles import forecast_quantiles

_MAX_INTERVAL_ORIGINS = 1000
# The layout of saved forecasters. Raise it when that changes, and let `__setstate__`
# migrate the earlier ones.
_FORMAT = 1


class OnePassForecaster(PanelMixin, BaseForecaster):
    """A forecaster that forecasts from any number of origins in one pass.

    A subclass writes :meth:`_learn`, which estimates parameters, and
    :meth:`_forecast`, a pure function of those parameters and a history.
    Predictions, in-sample values, intervals, updates and backtests derive from them.
    """

    _tags = {
        "authors": "sktime_combo developers",
        "maintainers": "sktime_combo developers",
        "y_inner_mtype": ["pd.Series", "pd.DataFrame"],
        "X_inner_mtype": "pd.DataFrame",
        "requires-fh-in-fit": False,
        "capability:exogenous": False,
        "capability:missing_values": False,
        "capability:insample": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": True,
        "capability:update": True,
    }

    def _learn(self, history: History, horizon: int | None) -> None:
        """Estimate the parameters; ``horizon`` is None if ``fit`` had no future step.

        Rebind the fitted attributes, and change none in place: a shallow copy of
        the forecaster serves as a snapshot.
        """
        raise NotImplementedError

    def _forecast(self, history: History, origins: IntArray, horizon: int) -> Array:
        """Return steps 1 to ``horizon`` from each origin, with parameters fixed.

        ``history`` starts where the training history did, and may be longer.
        ``origins`` are ascending positions in it, from -1; a row depends on no value
        after its origin. An origin too early to forecast from gives NaN.
        """
        raise NotImplementedError

    def _advance(self, history: History) -> None:
        """Move any state that ``_forecast`` relies on to the end of ``history``."""

    def _relearn(self, history: History) -> None:
        """Carry out ``update`` with ``update_params=True``."""
        self._train(history, self._fit_horizon)

    def _is_one_pass(self) -> bool:
        """Tell whether a further origin costs next to nothing."""
        return True

    def _past_forecasts(self, horizon: int) -> tuple[Array, Array]:
        """Return the forecasts and actuals, by origin and step, that set intervals."""
        if not self._rehearsal:
            self._rehearsal.extend(self._rehearse())
        (model, n_known), history = self._rehearsal, self._history
        first = max(n_known, len(history) - _MAX_INTERVAL_ORIGINS) - 1
        origins = np.arange(first, len(history) - 1)
        horizon = min(horizon, len(origins))
        past = model._forecast(history, origins, horizon)
        return past, history.actuals(origins, horizon)

    def _rehearse(self) -> tuple[Self, int]:
        """Return a copy fitted on the start of the training data, and its length.

        Its errors on the rest are honest, where in-sample errors give intervals that
        are too narrow. Those serve only if the series is too short to be split.
        """
        n, model = self._n_trained, copy.copy(self)
        model._rehearsal = []
        for held_out in (min(n // 3, _MAX_INTERVAL_ORIGINS), n // 8):
            with suppress(ValueError), quiet():
                trained = model._copy()
                trained._train(self._history[: n - held_out], self._fit_horizon)
                if held_out:
                    return trained, n - held_out
        return model, n // 3

    # The rest is sktime's side.

    def update(self, y: Any, X: Any = None, update_params: bool = True) -> Self:
        """Take in new observations. If that fails, the forecaster stays as it was.

        Parameters
        ----------
        y : time series in an sktime format
            The observations. Stamps seen before are revised, not counted twice. A
            gap before the new stamps is treated as missing values.
        X : time series in an sktime format, optional
            Exogenous variables for the new stamps, if there were any in ``fit``.
        update_params : bool, default=True
            Whether to estimate the parameters again, on the whole history.
            Otherwise only the state moves on.

        Returns
        -------
        self
        """
        with self._all_or_nothing():
            return super().update(y, X, update_params)

    def update_predict_single(
        self, y: Any = None, fh: Any = None, X: Any = None, update_params: bool = True
    ) -> Any:
        """Call :meth:`update` and then ``predict``; if either fails, undo both."""
        with self._all_or_nothing():
            return super().update_predict_single(y, fh, X, update_params)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_format": _FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if (saved := self.__dict__.pop("_format")) > _FORMAT:
            raise ValueError(
                f"This forecaster was saved in format {saved}, and this release reads "
                f"formats up to {_FORMAT}. Upgrade sktime_combo to load it."
            )

    @contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        before = {**vars(self), "_converter_store_y": dict(self._converter_store_y)}
        try:
            yield
        except BaseException:
            self.__dict__ = before
            raise

    def _fit(self, y: Any, X: Any, fh: ForecastingHorizon | None) -> Self:
        history = History.from_series(y, X)
        last = 0 if fh is None else int(steps_ahead(fh, history).max())
        self._train(history, last if last > 0 else None)
        return self

    def _update(self, y: Any, X: Any = None, update_params: bool = True) -> Self:
        seen = self._history
        if not self._has_stamps():  # a bare array follows on
            y = y.set_axis(_grid.after(seen.index, len(y)))
            X = X if X is None else X.set_axis(y.index)
        history = seen.extend(y, X)
        self._check_history(history)
        if update_params:
            self._relearn(history)
        else:
            self._advance(history)
        self._remember(history)
        return self

    def _update_predict_single(
        self, y: Any, fh: Any, X: Any = None, update_params: bool = True
    ) -> Any:
        cutoff = self.update(y, X, update_params).cutoff[0]
        if self._has_stamps() and y.index[-1] < cutoff:
            raise ValueError(
                f"A forecast from {y.index[-1]} would look ahead: the forecaster has "
                f"seen data up to {cutoff}. Fit it on the earlier data alone."
            )
        return self.predict(fh, X)

    def _predict(self, fh: ForecastingHorizon, X: Any) -> pd.Series:
        steps = steps_ahead(fh, self._history)
        point = self._point_forecast(steps, X)
        return pd.Series(point, self._stamps(steps), name=self._history.name)

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: Any, alpha: list[float]
    ) -> pd.DataFrame:
        steps = steps_ahead(fh, self._history)
        point, ahead = self._point_forecast(steps, X), np.maximum(steps, 1)
        past, actuals = self._past_forecasts(int(ahead.max()))
        if not np.isfinite(actuals - past)[:, :1].any():
            past, actuals = _naive_past(self._history.values)
        quantiles = forecast_quantiles(point, ahead, past, actuals, np.array(alpha))
        columns = self._get_columns(method="predict_quantiles", alpha=alpha)
        return pd.DataFrame(quantiles, self._stamps(steps), columns)

    def _train(self, history: History, horizon: int | None) -> None:
        """Fit on a checked history, without the cost of sktime's input checks."""
        self._check_history(history)
        self._fit_horizon, self._n_trained = horizon, len(history)
        self._rehearsal: list[Any] = []  # filled when intervals are first asked for
        self._learn(history, horizon)
        self._remember(history)

    def _fitted(self, history: History, fh: ForecastingHorizon) -> Self:
        """Return what ``clone().fit`` would, but share the history and skip its checks.

        On a short series those checks cost several times the fit itself.
        """
        fitted = self.clone()
        fitted._train(history, len(fh))
        names = [0 if history.name is None else history.name]
        fitted._y_metadata = {"mtype": "pd.Series", "feature_names": names}
        fitted._fh, fitted._is_vectorized, fitted._state = fh, False, "fitted"
        return fitted

    def _copy(self) -> Self:
        """Return a shallow copy that can be fitted without any effect on this one."""
        other = copy.copy(self)
        if hasattr(self, "random_state"):
            other.random_state = copy.deepcopy(self.random_state)
        return other

    def _advanced(self, history: History) -> Self:
        """Return a copy that stands at the end of ``history``, parameters fixed."""
        moved = copy.copy(self)
        moved._check_history(history)
        moved._advance(history)
        moved._remember(history)
        return moved

    def _remember(self, history: History) -> None:
        if history.exog is not None and not self.get_tag("capability:exogenous"):
            history = replace(history, exog=None)
        self._history = history
        self._cutoff = history.index[-1:]

    def _point_forecast(self, steps: IntArray, X: Any) -> Array:
        point = self._at_steps(self._forecast, steps, X)
        if (failed := (steps > 0) & ~np.isfinite(point)).any():
            raise FloatingPointError(
                f"{type(self).__name__} has no finite forecast for "
                f"{self._stamps(steps[failed])[0]}. Check the latest values of y and "
                "X, and fit it again."
            )
        return point

    def _at_steps(self, forecast: Any, steps: IntArray, X: Any) -> Array:
        """Call a function like ``_forecast`` for ``steps``; one step ahead if past."""
        end, parts = len(self._history) - 1, []
        past, future = steps[steps <= 0], steps[steps > 0]
        if len(past):
            parts.append(forecast(self._history, end + past - 1, 1)[:, 0])
        if len(future):
            history = with_future_exog(self._history, future, X, self._has_stamps())
            path = forecast(history, np.array([end]), int(future[-1]))[0]
            parts.append(path[future - 1])
        return np.concatenate(parts)

    def _has_stamps(self) -> bool:
        return self._y_metadata["mtype"] != "np.ndarray"

    def _stamps(self, steps: IntArray) -> pd.Index:
        return self._history.stamps(len(self._history) - 1 + steps)

    def _check_history(self, history: History) -> None:
        missing = np.isnan(history.values)
        if missing.all():
            raise ValueError("y holds no observation: all of its values are NaN.")
        if missing.any() and not self.get_tag("capability:missing_values"):
            raise ValueError(
                f"y has a gap or a missing value (NaN) at "
                f"{history.index[missing.argmax()]}, which {type(self).__name__} "
                "cannot skip. Fill it, for example with sktime_combo.regularize."
            )

    def _check_X_y(self, X: Any = None, y: Any = None, **options: Any) -> Any:
        """Add to sktime's refusal of the data the first stamp that caused it."""
        try:
            with self._leaving_nan_to_each_series(X if y is None else y, y is not None):
                return super()._check_X_y(X, y, **options)
        except (TypeError, ValueError) as error:
            skips_nan = self.get_tag("capability:missing_values")
            cause = find_fault(y, "y", skips_nan) or find_fault(X, "X", skips_nan)
            if cause is None:
                raise
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(f"{cause} {error}") from None


def _naive_past(values: Array) -> tuple[Array, Array]:
    """Return one-step naive forecasts and actuals, for want of any real errors."""
    values = values[np.isfinite(values), np.newaxis]
    return (values[:-1], values[1:]) if len(values) > 1 else (values, values)
