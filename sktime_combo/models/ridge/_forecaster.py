"""A regularised autoregression on short and seasonal lags."""

from typing import Any

import numpy as np

from sktime_combo._typing import Array, IntArray
from sktime_combo._validation import check_number, check_option, check_periods
from sktime_combo.forecasting._base import OnePassForecaster
from sktime_combo.models._transform import Transform, keep_near, keep_sign
from sktime_combo.models.ridge._autoregression import (
    robust_ridge,
    run_ahead,
    serial_ridge,
    stabilize,
    vary_safely,
)
from sktime_combo.models.ridge._exog import Encoder
from sktime_combo.models.ridge._profile import (
    follow_changes,
    profile_at,
    seasonal_profiles,
)
from sktime_combo.series._history import History

_MIN_LENGTH = 4
# An adaptive profile moves by this share of an error, and its level by this much over
# a longest cycle.
_SEASON_GAIN, _LEVEL_GAIN = 0.05, 1.5


class RidgeARForecaster(OnePassForecaster):
    """Ridge autoregression around a seasonal profile and the effect of ``X``.

    The transformed series is the sum of a seasonal profile, a function of
    ``X``, and a remainder. The remainder is regressed on its latest values and on
    those around one and two cycles ago, and forecast recursively. Explosive roots
    are pulled in, so that long horizons are safe.

    Missing values are skipped. A series that has never been negative gets no
    negative forecast. Columns of ``X`` may hold numbers, whose effect may be
    non-linear, booleans or text.

    Parameters
    ----------
    sp : int or tuple of int, default=1
        Seasonal periods. The series must span two cycles of the longest.
    window_length : int, default=4
        The number of latest values used as lags; at most a third of the series.
    transform : {"auto", "log", "sqrt", None}, default="auto"
        The scale of the model. ``"auto"`` takes logs of a positive series, roots if
        it comes near zero, and the values themselves if any is negative.
    profile : {"fixed", "adaptive", None}, default="fixed"
        The seasonal profile. An adaptive one follows slow changes of level and shape,
        in updates too. With None the lags carry the whole season, which suits one
        that changes quickly.
    n_harmonics : int, default=0
        The harmonics by which the coefficients vary over the shortest cycle, so that
        a shock may fade faster at night than by day. It takes thousands of points.
    penalty : float, optional
        The ridge penalty on the lags, relative to the variance of the remainder.
        By default it is chosen by generalised cross-validation.

    Attributes
    ----------
    lags_ : ndarray of int
        The lags.
    coef_ : ndarray
        Their coefficients; if these vary over the cycle, their means.
    penalty_ : float
        The penalty used.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from sktime_combo import RidgeARForecaster
    >>> forecaster = RidgeARForecaster(sp=12).fit(load_airline())
    >>> forecaster.lags_.tolist()
    [1, 2, 3, 4, 11, 12, 13, 14, 23, 24, 25, 26]
    >>> forecaster.predict([1, 2, 3]).index.astype(str).tolist()
    ['1961-01', '1961-02', '1961-03']
    """

    _tags = {
        "capability:exogenous": True,
        "capability:categorical_in_X": True,
        "capability:missing_values": True,
    }

    def __init__(
        self,
        sp: int | tuple[int, ...] = 1,
        *,
        window_length: int = 4,
        transform: str | None = "auto",
        profile: str | None = "fixed",
        n_harmonics: int = 0,
        penalty: float | None = None,
    ) -> None:
        self.sp = sp
        self.window_length = window_length
        self.transform = transform
        self.profile = profile
        self.n_harmonics = n_harmonics
        self.penalty = penalty
        super().__init__()

    def _learn(self, history: History, horizon: int | None) -> None:
        periods = self._periods = self._check(history)
        self._transform = Transform.learn(history, self.transform)
        z = self._transform.apply(history.values)
        self._learn_exog(history, z, periods)
        z = z - self._exog_effect(history, len(z))
        self._profiles = seasonal_profiles(z, periods if self.profile else ())
        rest = z - profile_at(self._profiles, np.arange(len(z)))
        self._start = rest[~np.isnan(rest)][: max(periods, default=1)].mean()
        self._learn_lags(self._adapt(rest, np.array([len(z) - 1]), 1)[0], periods)

    def _check(self, history: History) -> tuple[int, ...]:
        check_number("window_length", self.window_length, 1, integer=True)
        check_option("profile", self.profile, ("fixed", "adaptive", None))
        check_number("n_harmonics", self.n_harmonics, 0, integer=True)
        if self.penalty is not None:
            check_number("penalty", self.penalty, 0)
        periods = check_periods(self.sp)
        needed = max(_MIN_LENGTH, 2 * max(periods, default=0))
        if (length := len(history) - _first_known(history.values)) < needed:
            raise ValueError(
                f"RidgeARForecaster with sp={self.sp!r} needs at least {needed} "
                f"observations, and y has {length}. Pass more, or a shorter period."
            )
        return periods

    def _learn_exog(self, history: History, z: Array, periods: tuple[int, ...]) -> None:
        """Regress changes over the longest cycle, which hold no season or level."""
        self._encoder = None
        if history.exog is None or not history.exog.shape[1]:
            return
        X, lag = history.exog_frame(len(z)), max(periods, default=1)
        self._encoder = Encoder.learn(X, min(periods, default=1))
        features = self._encoder.apply(X)
        changes = z[lag:] - z[:-lag]
        rows = np.flatnonzero(~np.isnan(changes))
        A = features[rows + lag] - features[rows]
        self._exog_coef = serial_ridge(A, changes[rows])

    def _exog_effect(self, history: History, n_rows: int) -> Array:
        if self._encoder is None:
            return np.zeros(n_rows)
        return self._encoder.apply(history.exog_frame(n_rows)) @ self._exog_coef

    def _learn_lags(self, rest: Array, periods: tuple[int, ...]) -> None:
        first = _first_known(rest)
        lags = _choose_lags(len(rest) - first, periods, self.window_length)
        rows, A = _lagged(rest, lags)
        waves = _waves(min(periods, default=1), self.n_harmonics)
        phases, spread = rows % len(waves), max(float(np.nanstd(rest)), 1e-9)
        design = (waves[phases, :, np.newaxis] * A[:, np.newaxis]).reshape(len(A), -1)
        coef, weights, self.penalty_ = robust_ridge(
            design / spread, rest[rows] / spread, self.penalty
        )
        coef = coef.reshape(-1, len(lags))
        self.lags_, self.coef_ = lags, stabilize(lags, coef[0])
        self._by_phase = self.coef_[np.newaxis]
        if len(coef) > 1:
            self._by_phase = vary_safely(lags, self.coef_, waves[:, 1:] @ coef[1:])
        fitted = (A * self._by_phase[phases % len(self._by_phase)]).sum(axis=1)
        self._level = float(np.average(rest[rows] - fitted, weights=weights))

    def _forecast(self, history: History, origins: IntArray, horizon: int) -> Array:
        n = int(origins[-1]) + 1
        known = profile_at(self._profiles, np.arange(n + horizon))
        known += self._exog_effect(history, n + horizon)
        rest = self._transform.apply(history.values[:n]) - known[:n]
        rest, ahead = self._adapt(rest, origins, horizon)
        ahead += self._run(rest, origins, horizon)
        ahead += known[origins[:, np.newaxis] + np.arange(1, horizon + 1)]
        return keep_sign(self._transform.invert(ahead), history.values, origins)

    def _adapt(
        self, rest: Array, origins: IntArray, horizon: int
    ) -> tuple[Array, Array]:
        """Return ``rest`` less the profile's changes, and those by origin and step."""
        ahead = np.zeros((len(origins), horizon))
        if self.profile != "adaptive" or not self._periods:
            return rest, ahead
        periods = np.array([1, *self._periods])
        gains = np.where(periods > 1, _SEASON_GAIN, _LEVEL_GAIN / periods[-1])
        changes = follow_changes(rest - self._start, periods, gains)
        for period, change in zip(periods, changes, strict=True):
            ahead += change[origins[:, np.newaxis] + 1 + np.arange(horizon) % period]
        return rest - changes[:, : len(rest)].sum(axis=0), ahead

    def _run(self, rest: Array, origins: IntArray, horizon: int) -> Array:
        """Forecast the remainder; NaN from the origins before its first value."""
        if np.isnan(rest).all():
            return np.full((len(origins), horizon), np.nan)
        order = int(self.lags_[-1])
        padded = np.append(np.full(order, rest[_first_known(rest)]), rest)
        ahead = run_ahead(
            padded, self.lags_, self._by_phase, self._level, origins + order, horizon
        )
        # A root near one still drifts, and on the log scale it does so exponentially.
        return keep_near(ahead, rest, origins)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return light parameter sets for sktime's conformance suite."""
        return [{}, {"sp": 2, "profile": "adaptive", "n_harmonics": 1, "penalty": 0.1}]


def _first_known(values: Array) -> int:
    return int(np.isnan(values).argmin())


def _choose_lags(length: int, periods: tuple[int, ...], window_length: int) -> IntArray:
    """Return the short lags, and the seasonal ones that leave enough rows to fit."""
    lags = set(range(1, min(window_length, length // 3) + 1))
    for cycle in (*periods, 2 * min(periods, default=length)):
        if cycle + 2 <= 0.4 * length:
            lags.update(range(cycle - 1, cycle + 3))
    return np.array(sorted(lags))


def _lagged(rest: Array, lags: IntArray) -> tuple[IntArray, Array]:
    """Return the positions to fit on, and the lagged values of each."""
    known = np.flatnonzero(~np.isnan(rest))
    rows = known[known >= min(known[0] + lags[-1], known[-1])]
    # A missing lag takes the value before it: interpolation would leak the target.
    latest = np.maximum.accumulate(np.where(np.isnan(rest), 0, np.arange(len(rest))))
    return rows, rest[latest[np.maximum(rows[:, np.newaxis] - lags, known[0])]]


def _waves(period: int, n_harmonics: int) -> Array:
    """Return, by phase, a constant and harmonics, halved to be penalised more."""
    orders = np.arange(1, min(n_harmonics, period // 2) + 1)
    angle = (
        2 * np.pi * np.outer(np.arange(period if len(orders) else 1), orders) / period
    )
    return np.column_stack([np.ones(len(angle)), np.cos(angle) / 2, np.sin(angle) / 2])
