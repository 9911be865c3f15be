"""The linear stage of the networks: from a series to a stationary one, and back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.signal import lfilter
from statsmodels.regression.linear_model import burg

from sktime_combo._typing import Array, IntArray

# Pairs of lag and memory, in the order in which they are applied.
Differences = tuple[tuple[int, float], ...]

_MEMORIES = (0.0, 0.2, 0.4, 0.6, 0.8, 0.9)
_SEASONAL_MEMORIES = (0.0, 0.3, 0.6, 0.8, 0.9, 1.0)
# Plain likelihood weights put too much trust in the best candidate.
_TEMPERATURE = 4.0
# Logs matter more the further a series moves, so its past understates their worth.
_ODDS_OF_LOGS = 3.0
# Variation below this share of the level is rounding error.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Transform:
    """A fitted, causal and invertible map to a standardised stationary series.

    It takes logs, removes the linear effect of the exogenous variables, takes
    differences, and standardises. ``ar`` is the autoregression that remains, on the
    oldest lag first. A transform with logs has an ``additive`` twin without them,
    which serves from the first value that is not positive.
    """

    log: bool
    differences: Differences
    effects: Array
    center: float
    scale: float
    ar: Array
    additive: "Transform | None" = None

    @property
    def start(self) -> int:
        """The number of values that the differences use up."""
        return sum(lag for lag, _ in self.differences)

    def apply(self, values: Array, exog: Array) -> Array:
        """Return the stationary series, with zeros before :attr:`start`."""
        x = difference(self._adjust(values, exog), self.differences)
        z = (x - self.center) / self.scale if self.scale else np.zeros_like(x)
        return np.append(np.zeros(len(values) - len(z)), z)

    def invert(self, z: Array, values: Array, exog: Array, origins: IntArray) -> Array:
        """Turn stationary forecasts by origin and step into forecasts of ``values``."""
        past, future = self._adjust(values, exog), self.center + self.scale * z
        for stage in reversed(range(len(self.differences))):
            x = difference(past, self.differences[:stage])
            n_seen = origins + 1 - (len(past) - len(x))
            future = _integrate(future, x, n_seen, *self.differences[stage])
        targets = origins[:, np.newaxis] + np.arange(1, z.shape[1] + 1)
        future = future + (exog @ self.effects)[targets]
        return np.exp(future) if self.log else future

    def _adjust(self, values: Array, exog: Array) -> Array:
        x = np.log(values) if self.log else values
        return x - exog[: len(x)] @ self.effects


def difference(x: Array, differences: Differences) -> Array:
    """Subtract from ``x``, for each lag in turn, its :func:`baseline`."""
    for lag, memory in differences:
        x = x[lag:] - baseline(x, lag, memory)[:-lag]
    return x


def baseline(x: Array, lag: int, memory: float) -> Array:
    """Average ``x[t], x[t - lag], ...`` with weights ``1, memory, memory**2, ...``.

    With no memory this is ``x``, and the difference is the plain one. That doubles
    the variance of any noise in ``x``, which a memory averages out instead.
    """
    n_cycles = -(-len(x) // lag)
    cycles = np.zeros((n_cycles * lag, *x.shape[1:]))
    cycles[: len(x)] = x
    sums = lfilter([1.0], [1.0, -memory], cycles.reshape(n_cycles, -1), axis=0)
    means = sums / _total_weights(memory, n_cycles)[:, np.newaxis]
    return means.reshape(cycles.shape)[: len(x)]


def _total_weights(memory: float, n_cycles: int) -> Array:
    return np.cumsum(memory ** np.arange(n_cycles))


def _integrate(z: Array, x: Array, n_seen: IntArray, lag: int, memory: float) -> Array:
    """Undo one difference in forecasts that follow the first ``n_seen`` of ``x``."""
    targets = n_seen[:, np.newaxis] + np.arange(z.shape[1])
    moves = z / _total_weights(memory, targets.max() // lag + 1)[targets // lag]
    expected = np.empty_like(z)
    expected[:, :lag] = baseline(x, lag, memory)[targets[:, :lag] - lag]
    for step in range(lag, z.shape[1]):
        expected[:, step] = expected[:, step - lag] + moves[:, step - lag]
    return expected + z


def candidate_differences(
    periods: tuple[int, ...], ordinary: bool | str, seasonal: bool | str
) -> list[Differences]:
    """List the differences that the settings allow, plainest first."""
    first: list[Differences] = [((1, 0.0),)] if ordinary else [()]
    if ordinary == "auto":
        first = [*(((1, memory),) for memory in _MEMORIES), ()]
    season = [tuple((period, 0.0) for period in periods if seasonal)]
    if seasonal == "auto" and periods:
        groups = dict.fromkeys([*((period,) for period in periods), periods])
        season = [()] + [
            tuple((period, memory) for period in group)
            for group, memory in product(groups, _SEASONAL_MEMORIES)
        ]
    return [outer + inner for outer, inner in product(season, first)]


def choose_transforms(
    values: Array,
    exog: Array,
    logs: Sequence[bool],
    candidates: Sequence[Differences],
    ar_order: int,
    n_transforms: int,
) -> list[Transform]:
    """Fit every candidate and return ``n_transforms`` of them, best first.

    A short series seldom tells the candidates apart, so each is returned about as
    often as its likelihood deserves.
    """
    fits = [
        _fit(values, exog, log, differences, ar_order)
        for differences, log in product(candidates, logs)
    ]
    n_rows = min(len(errors) for _, errors in fits)
    # Errors in logs times the geometric mean compare with errors in the values.
    level = np.exp(np.log(values[-n_rows:]).mean()) if any(logs) else 1.0
    losses = [np.abs(e[-n_rows:]).mean() * (level if t.log else 1) for t, e in fits]
    priors = [_ODDS_OF_LOGS if t.log else 1.0 for t, _ in fits]
    draws = _draw(np.array(losses), np.array(priors), n_rows, n_transforms)
    chosen = [fits[i][0] for i in draws]
    return [
        replace(t, additive=_fit(values, exog, False, t.differences, ar_order)[0])
        if t.log
        else t
        for t in chosen
    ]


def _draw(losses: Array, priors: Array, n_rows: int, n_draws: int) -> IntArray:
    """Take evenly spaced quantiles of the posterior under tempered Laplace errors."""
    if losses.min() == 0:
        return np.full(n_draws, losses.argmin())
    posterior = priors * (losses.min() / losses) ** (n_rows / _TEMPERATURE)
    order = np.argsort(-posterior, kind="stable")
    mass = np.cumsum(posterior[order]) / posterior.sum()
    return order[np.searchsorted(mass, (np.arange(n_draws) + 0.5) / n_draws)]


def _fit(
    values: Array, exog: Array, log: bool, differences: Differences, ar_order: int
) -> tuple[Transform, Array]:
    """Return the fitted transform and the one-step errors of its autoregression."""
    x = np.log(values) if log else values
    columns = difference(np.column_stack([x, exog]), differences)
    effects = _regress(columns[:, 1:], columns[:, 0])
    z = columns[:, 0] - columns[:, 1:] @ effects
    # After two differences a mean would be a quadratic trend.
    center = float(z.mean()) if len(differences) < 2 else 0.0
    scale = float(np.sqrt(np.mean((z - center) ** 2)))
    if scale <= _ROUNDING * (np.abs(x).max() + log):
        exact = Transform(log, differences, effects, center, 0.0, np.zeros(ar_order))
        return exact, np.zeros(len(z) - ar_order)
    z = (z - center) / scale
    ar = _autoregression(z, ar_order)
    errors = scale * np.convolve(z, np.append(1.0, -ar), mode="valid")
    return Transform(log, differences, effects, center, scale, ar[::-1].copy()), errors


def _regress(X: Array, y: Array) -> Array:
    """Return least-squares slopes, shrunk to zero as far as they could be chance."""
    if X.shape[1] == 0:
        return np.empty(0)
    X, y = X - X.mean(axis=0), y - y.mean()
    X[np.abs(X) < _ROUNDING] = 0.0  # a difference has removed a trend or a season
    slopes, _, rank, _ = np.linalg.lstsq(X, y, rcond=1e-8)
    explained, spare = np.sum((X @ slopes) ** 2), len(y) - rank - 1
    if spare < 1 or explained == 0:
        return np.zeros_like(slopes)
    by_chance = rank * np.sum((y - X @ slopes) ** 2) / spare
    return slopes * max(0.0, 1 - by_chance / explained)


def _autoregression(z: Array, order: int) -> Array:
    """Return Burg's estimates, newest lag first; they are never explosive."""
    if order == 0:
        return np.empty(0)
    with np.errstate(all="ignore"):
        ar = burg(z, order, demean=False)[0]
    if np.isfinite(ar).all():
        return ar
    return np.append(_autoregression(z, order - 1), 0.0)  # a lower order is exact
