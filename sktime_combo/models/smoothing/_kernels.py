"""The Holt-Winters-Taylor recursion and its least-squares fit, on plain arrays.

One recursion serves both models: Holt-Winters has a second season of length one that
is never updated. A *model* is the tuple ``(level, trend, short, long, multiplicative,
taylor)``: the state before the next observation, then the form of the equations.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from sktime_combo._compile import kernel
from sktime_combo._typing import Array, IntArray
from sktime_combo.models._lanes import (
    N_LANES,
    add_outer,
    first,
    if_above,
    load,
    repeat,
    store,
    zero_square,
)

Model = tuple[float, float, Array, Array, bool, bool]

PARAMETERS = ("alpha", "beta", "gamma", "omega", "phi", "damping")
_N_PARAMETERS = len(PARAMETERS)
_DIFFERENCE_STEP = 1e-7
_TOLERANCE = 1e-6
_MAX_ITERATIONS = 60


@register_jitable
def _join(value: Any, season: Any, multiplicative: bool) -> Any:
    return value * season if multiplicative else value + season


@register_jitable
def remove(value: Any, season: Any, multiplicative: bool) -> Any:
    """Take a season out of a value."""
    return value / season if multiplicative else value - season


@register_jitable
def _limit(trend: Any, level: Any, multiplicative: bool) -> Any:
    # A steep fall must not carry the level through zero, as we divide by it.
    lowest = -0.25 * level
    return if_above(trend, lowest, trend, lowest) if multiplicative else trend


@register_jitable
def _next(position: int, period: int) -> int:
    # Far cheaper than the integer division in ``% period``.
    return position + 1 if position + 1 < period else 0


@register_jitable
def _in_lanes(values: Array) -> Array:
    lanes = np.empty((len(values), N_LANES))
    for i in range(len(values)):
        store(lanes, i, repeat(values[i]))
    return lanes


@register_jitable
def _from_phase(lanes: Array, phase: int) -> Array:
    """Return the first lane of a season, turned so that it starts at ``phase``."""
    season = np.empty(len(lanes))
    for i in range(len(lanes)):
        season[i], phase = lanes[phase, 0], _next(phase, len(lanes))
    return season


@register_jitable(forceinline=True)
def _observe(
    y: float,
    state: Any,
    seasons: Any,
    parameters: Array,
    multiplicative: bool,
    taylor: bool,
) -> Any:
    """Return the state and the two seasonal indices after the observation ``y``."""
    level, trend, error = state
    short, long = seasons
    alpha, beta = load(parameters, 0), load(parameters, 1)
    gamma, omega = load(parameters, 2), load(parameters, 3)
    phi, damping = load(parameters, 4), load(parameters, 5)

    trend = damping * trend
    expected = level + trend
    if y != y:
        return (expected, _limit(trend, expected, multiplicative), phi * error), seasons

    actual = repeat(y)
    season = _join(short, long, multiplicative)
    error = actual - _join(expected, season, multiplicative)
    change = alpha * (remove(actual, season, multiplicative) - expected)
    level = expected + change
    trend = _limit(trend + beta * change, level, multiplicative)
    # What the two indices, together, would have to change by to explain ``y``.
    fitted = _join(level if taylor else expected, season, multiplicative)
    surprise = remove(actual, fitted, multiplicative)
    return (level, trend, error), (
        short + gamma * (_join(short, surprise, multiplicative) - short),
        long + omega * (_join(long, surprise, multiplicative) - long),
    )


@register_jitable(forceinline=True)
def _project(
    state: Any, short: Any, long: Any, parameters: Array, multiplicative: bool
) -> Any:
    """Return the state one step on without an observation, and its forecast."""
    level, trend, error = state
    trend = load(parameters, 5) * trend
    level, error = level + trend, load(parameters, 4) * error
    season = _join(short, long, multiplicative)
    return (level, trend, error), _join(level, season, multiplicative) + error


@kernel
def forecast(
    y: Array,
    before: tuple[Model, float],
    parameters: Array,
    origins: IntArray,
    horizon: int,
) -> tuple[Array, tuple[Model, float]]:
    """Forecast steps 1 to ``horizon`` from each of the sorted ``origins``.

    ``before`` is the model with its latest error. Return it at the last origin too.
    """
    (level, trend, first_short, first_long, multiplicative, taylor), error = before
    short, long, lanes = (
        _in_lanes(first_short),
        _in_lanes(first_long),
        _in_lanes(parameters),
    )
    state = (repeat(level), repeat(trend), repeat(error))
    forecasts = np.empty((len(origins), horizon))
    t = i = j = 0
    for row in range(len(origins)):
        while t <= origins[row]:
            seasons = load(short, i), load(long, j)
            state, seasons = _observe(
                y[t], state, seasons, lanes, multiplicative, taylor
            )
            store(short, i, seasons[0])
            store(long, j, seasons[1])
            t, i, j = t + 1, _next(i, len(short)), _next(j, len(long))
        ahead, p, q = state, i, j
        for step in range(horizon):
            ahead, value = _project(
                ahead, load(short, p), load(long, q), lanes, multiplicative
            )
            forecasts[row, step] = first(value)
            p, q = _next(p, len(short)), _next(q, len(long))
    level, trend, error = first(state[0]), first(state[1]), first(state[2])
    model = (
        level,
        trend,
        _from_phase(short, i),
        _from_phase(long, j),
        multiplicative,
        taylor,
    )
    return forecasts, (model, error)


@kernel
def error_products(y: Array, model: Model, lanes: Array, horizon: int) -> Array:
    """Sum the outer products of the errors of the parameter sets in ``lanes``' columns.

    The errors are those of steps 1 to ``horizon`` from every origin. Every lane but
    the first counts as its difference from the first, so with nudged parameters the
    result holds the loss, its gradient and its curvature.
    """
    level, trend, first_short, first_long, multiplicative, taylor = model
    short, long = _in_lanes(first_short), _in_lanes(first_long)
    state = (repeat(level), repeat(trend), repeat(0.0))
    products = np.empty((N_LANES, N_LANES))
    store(products, 0, repeat(1.0))
    products[0, 0] = 0.0
    is_nudged, total = load(products, 0), zero_square()
    i = j = 0
    for t in range(len(y)):
        ahead, p, q = state, i, j
        for target in range(t, min(t + horizon, len(y))):
            ahead, value = _project(
                ahead, load(short, p), load(long, q), lanes, multiplicative
            )
            if y[target] == y[target]:
                error = y[target] - value
                total = add_outer(total, error - first(error) * is_nudged)
            p, q = _next(p, len(short)), _next(q, len(long))
        seasons = load(short, i), load(long, j)
        state, seasons = _observe(y[t], state, seasons, lanes, multiplicative, taylor)
        store(short, i, seasons[0])
        store(long, j, seasons[1])
        i, j = _next(i, len(short)), _next(j, len(long))
    for row in range(N_LANES):
        store(products, row, total[row])
    return products


@register_jitable
def _nudged(point: Array) -> Array:
    """Return ``point`` in every lane, with parameter k nudged in lane k + 1."""
    lanes = _in_lanes(point)
    for k in range(_N_PARAMETERS):
        lanes[k, k + 1] += _DIFFERENCE_STEP
    return lanes


@register_jitable
def _propose(point: Array, products: Array, bounds: Array, caution: float) -> Array:
    """Minimise the damped Gauss-Newton model in ``bounds`` by coordinate descent."""
    trial = np.empty(_N_PARAMETERS)
    for k in range(_N_PARAMETERS):
        trial[k] = point[k]
    for _ in range(200):
        gain = 0.0
        for k in range(_N_PARAMETERS):
            curvature = products[k + 1, k + 1]
            # A parameter with no effect leaves only rounding error in its lane.
            if not curvature > 1e-10 * _DIFFERENCE_STEP**2 * products[0, 0]:
                continue
            slope = products[k + 1, 0] * _DIFFERENCE_STEP
            slope += caution * curvature * (trial[k] - point[k])
            for other in range(_N_PARAMETERS):
                slope += products[k + 1, other + 1] * (trial[other] - point[other])
            value = trial[k] - slope / (curvature * (1.0 + caution))
            value = min(max(value, bounds[0, k]), bounds[1, k])
            gain += curvature * (value - trial[k]) * (value - trial[k])
            trial[k] = value
        if gain <= 1e-12 * _DIFFERENCE_STEP**2 * products[0, 0]:
            break
    return trial


@kernel
def minimise(
    y: Array, model: Model, start: Array, bounds: Array, horizon: int
) -> tuple[Array, float]:
    """Descend from ``start`` by Levenberg-Marquardt; return the point and its loss.

    ``bounds`` has a row of lower and a row of upper limits; equal limits fix a
    parameter. An iteration is one pass over ``y``, whose size should be near one.
    """
    point, caution = start, 1e-2
    products = error_products(y, model, _nudged(point), horizon)
    for _ in range(_MAX_ITERATIONS):
        loss = products[0, 0]
        if not loss > 1e-24 * len(y):
            break
        trial = _propose(point, products, bounds, caution)
        trial_products = error_products(y, model, _nudged(trial), horizon)
        gain = loss - trial_products[0, 0]
        if gain > 0.0:
            point, products, caution = trial, trial_products, caution / 5.0
        else:
            caution = max(10.0 * caution, 1e-2)
        if abs(gain) <= _TOLERANCE * loss:
            break
    return point, products[0, 0]
