"""Trend and season by a likelihood-weighted bank of state-space models."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import qmc

from sktime_combo._typing import Array, IntArray
from sktime_combo._validation import check_periods
from sktime_combo.forecasting._base import OnePassForecaster
from sktime_combo.models._transform import Transform, keep_near, keep_sign
from sktime_combo.models.kalman._kernels import SEASON, run_bank
from sktime_combo.series._history import History

_N_FILTERS = 128
_MAX_HARMONICS = 12
_MIN_MEMORY = 35
# Log-uniform ranges. Deviations are relative to the noise of the series; a decay is
# the share of a state that is lost in one step.
_RANGES = {
    "slope": (0.015, 2.0),
    "slope_decay": (0.1, 0.7),
    "drift": (0.02, 0.8),
    "drift_decay": (0.001, 0.008),
    "transient": (0.1, 3.5),
    "transient_decay": (0.07, 0.95),
    "season": (0.03, 30.0),
    "season_change": (0.05, 0.8),
}


class KalmanBankForecaster(OnePassForecaster):
    """The average of 128 trend-and-season models, weighted by recent likelihood.

    Each model is the sum of a wandering level, a short-lived slope, a long-lived
    drift, an AR(1) transient, a slowly changing season and noise, and is tracked by
    a Kalman filter. The models differ in how large and how persistent each part is.
    No parameter is optimised, so a weak trend or season is shrunk rather than
    tested for, and the forecast from every past origin is out of sample.

    Single outliers are played down, and missing values are skipped. A series that
    has never been negative gets no negative forecast.

    Parameters
    ----------
    sp : int or tuple of int, default=1
        Seasonal periods. They share 12 harmonics, so a period above 24 gets a smooth
        season. The series must span one cycle.
    transform : {"auto", "log", "sqrt", None}, default="auto"
        The scale of the model. ``"auto"`` takes logs of a positive series, roots if
        it comes near zero, and the values themselves if any is negative.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from sktime_combo import KalmanBankForecaster
    >>> forecast = KalmanBankForecaster(sp=12).fit(load_airline()).predict(range(1, 13))
    >>> str(forecast.idxmax())
    '1961-07'
    """

    _tags = {"capability:missing_values": True}

    def __init__(
        self, sp: int | tuple[int, ...] = 1, *, transform: str | None = "auto"
    ) -> None:
        self.sp = sp
        self.transform = transform
        super().__init__()

    def _learn(self, history: History, horizon: int | None) -> None:
        self._periods = check_periods(self.sp)
        if len(history) < (needed := max(self._periods, default=1)):
            raise ValueError(
                f"KalmanBankForecaster with sp={self.sp!r} needs at least {needed} "
                f"observations, and y has {len(history)}. Pass more, or a shorter sp."
            )
        self._transform = Transform.learn(history, self.transform)

    def _forecast(self, history: History, origins: IntArray, horizon: int) -> Array:
        first = int(np.isnan(history.values).argmin())
        ahead = np.full((len(origins), horizon), np.nan)
        if (late := origins[origins >= first] - first).size:
            z = self._transform.apply(history.values[first : origins[-1] + 1])
            frequencies, bank = _make_bank(self._periods)
            loadings = _loadings(frequencies, len(z) + horizon)
            run_bank(z, loadings, *bank, late, ahead[-len(late) :])
            if self._transform.kind == "log":  # a long drift would overflow
                ahead[-len(late) :] = keep_near(ahead[-len(late) :], z, late)
        return keep_sign(self._transform.invert(ahead), history.values, origins)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return light parameter sets for sktime's conformance suite."""
        return [{}, {"sp": 4, "transform": None}]


class _Bank(NamedTuple):
    """The models, by state and filter, in the order that ``run_bank`` takes."""

    damping: Array
    prior: Array
    shocks: Array
    noise: Array
    discount: float


@lru_cache(maxsize=16)
def _make_bank(periods: tuple[int, ...]) -> tuple[Array, _Bank]:
    """Return the seasonal frequencies, and models spread evenly over the ranges."""
    # Without scrambling the points are the same in every version of scipy.
    points = qmc.Sobol(len(_RANGES) + 2, scramble=False).random(_N_FILTERS)
    alpha, smoothness, *shares = points.T + 0.5 / _N_FILTERS
    draw = {
        name: low * (high / low) ** share
        for (name, (low, high)), share in zip(_RANGES.items(), shares, strict=True)
    }
    # The more often a series is observed, the less it trends in one step.
    cycle = max(periods, default=1)
    sizes = [draw["slope"] / cycle**0.5, draw["drift"] / cycle**0.25]
    decays = [draw[f"{name}_decay"] for name in ("slope", "drift", "transient")]
    damping = 1 - np.array([0 * alpha, *decays])
    lost = 1 - damping[1:] ** 2
    prior = [1e6 + 0 * alpha, *np.square(sizes), draw["transient"] ** 2 / lost[-1]]
    shocks, frequencies = [alpha**2, *(prior[1:] * lost)], []
    for period, orders in _harmonics(periods).items():
        power = orders[:, np.newaxis] ** (-3 * smoothness)
        power *= 2 * draw["season"] ** 2 / power.sum(axis=0)
        prior += list(power)
        shocks += list(power * draw["season_change"] ** 2 / period)
        frequencies += list(orders / period)
    discount = 1 - 1 / max(_MIN_MEMORY, 2 * cycle)
    bank = _Bank(damping, np.array(prior), np.array(shocks), 1 - alpha, discount)
    return np.array(frequencies), bank


def _harmonics(periods: tuple[int, ...]) -> dict[int, IntArray]:
    """Return each period's orders, twice each: for a cosine and for a sine."""
    most = max(_MAX_HARMONICS // max(len(periods), 1), 1)
    return {p: np.arange(1, min(p // 2, most) + 1).repeat(2) for p in periods}


def _loadings(frequencies: Array, n_rows: int) -> Array:
    """Return how each state enters the observation, at each time."""
    loadings = np.empty((n_rows, SEASON + len(frequencies)))
    loadings[:, :SEASON] = 1, 0, 0, 1
    angle = 2 * np.pi * np.outer(np.arange(n_rows), frequencies[::2])
    loadings[:, SEASON::2], loadings[:, SEASON + 1 :: 2] = np.cos(angle), np.sin(angle)
    return loadings
