"""The recursions of ``OnlineRule``, as scalar loops, which compile fastest."""

import math

import numpy as np

from sktime_combo._compile import kernel
from sktime_combo._typing import Array
from sktime_combo.rules._ties import ROUNDING

METHODS = ("mlpol", "boa", "ewa", "fixed_share")
_MLPOL, _BOA, _EWA, _FIXED_SHARE = range(4)

# Rows of the members' state: the sum of the regrets, the sum of their squares, and
# the track record. Saved models hold these arrays, so the order must stay.
_REGRET, _SQUARES, _RECORD = range(3)
_UNSEEN, _FLAWLESS, _ERRED = 0.0, 1.0, 2.0
# Entries of the shared state: the largest squared regret, AdaHedge's sum of
# mixability gaps, and the number of rows seen.
_BOUND, _GAP, _N_ROWS = range(3)


def start(n_members: int) -> tuple[Array, Array]:
    """Return the members' state and the shared state before any row."""
    return np.zeros((3, n_members)), np.zeros(3)


@kernel
def observe(
    F: Array,
    y: Array,
    method: int,
    squared: bool,
    gradient: bool,
    members: Array,
    shared: Array,
    path: Array,
) -> None:
    """Move the state in place; ``path[t + 1]`` gets the weights after row ``t``."""
    used, regret = np.empty(F.shape[1]), np.empty(F.shape[1])
    for t in range(len(y)):
        forecast = _combine(F[t], path[t], used)
        _regrets(F[t], y[t], forecast, squared, gradient, regret)
        shared[_N_ROWS] += 1
        for k in range(len(regret)):
            members[_REGRET, k] += regret[k]
            members[_SQUARES, k] += regret[k] ** 2
            shared[_BOUND] = max(shared[_BOUND], regret[k] ** 2)
        weights = path[t + 1]
        if shared[_BOUND] == 0 or len(regret) == 1:
            weights[:] = 1.0
        elif method == _MLPOL:
            _mlpol(members, shared, weights)
        elif method == _BOA:
            _boa(members, shared, regret, weights)
        else:
            _hedge(members, shared, regret, used, method == _FIXED_SHARE, weights)
        _favour_flawless(F[t], y[t], members[_RECORD], weights)
        _normalize(weights)


@kernel
def _combine(row: Array, weights: Array, used: Array) -> float:
    """Return the forecast from the members present, and their weights in ``used``."""
    total = 0.0
    for k in range(len(row)):
        used[k] = 0.0 if math.isnan(row[k]) else weights[k]
        total += used[k]
    if total == 0:
        for k in range(len(row)):
            used[k] = 0.0 if math.isnan(row[k]) else 1.0
    _normalize(used)
    forecast = 0.0
    for k in range(len(row)):
        if used[k] > 0:
            forecast += used[k] * row[k]
    return forecast


@kernel
def _regrets(
    row: Array,
    actual: float,
    forecast: float,
    squared: bool,
    gradient: bool,
    out: Array,
) -> None:
    error = _difference(forecast, actual)
    slope = 2 * error if squared else np.sign(error)
    for k in range(len(row)):
        if math.isnan(row[k]):
            out[k] = 0.0
        elif gradient:
            out[k] = slope * _difference(forecast, row[k])
        elif squared:
            out[k] = _difference(forecast, row[k]) * (2 * error + row[k] - forecast)
        else:
            out[k] = _difference(abs(error), abs(row[k] - actual))


@kernel
def _mlpol(members: Array, shared: Array, weights: Array) -> None:
    for k in range(len(weights)):
        rate = 1 / (members[_SQUARES, k] + shared[_BOUND])
        weights[k] = rate * max(members[_REGRET, k], 0.0)


@kernel
def _boa(members: Array, shared: Array, regret: Array, weights: Array) -> None:
    largest_rate = 0.5 / math.sqrt(shared[_BOUND])
    for k in range(len(weights)):
        tuned_rate = math.sqrt(math.log(len(weights)) / members[_SQUARES, k])
        rate = min(largest_rate, tuned_rate)
        members[_REGRET, k] -= rate * regret[k] ** 2
        weights[k] = math.log(rate) + rate * members[_REGRET, k]
    _softmax(weights)


@kernel
def _hedge(
    members: Array,
    shared: Array,
    regret: Array,
    used: Array,
    share: bool,
    weights: Array,
) -> None:
    log_size = math.log(len(weights))
    shared[_GAP] += _mixability_gap(regret, used, shared[_GAP] / log_size)
    temperature = shared[_GAP] / log_size
    for k in range(len(weights)):
        weights[k] = members[_REGRET, k] / temperature if temperature > 0 else 0.0
    _softmax(weights)
    if share:
        for k in range(len(weights)):
            weights[k] += (1 / len(weights) - weights[k]) / (shared[_N_ROWS] + 1)
            # The regret that would have given this weight carries the share forward.
            members[_REGRET, k] = temperature * math.log(len(weights) * weights[k])


@kernel
def _mixability_gap(regret: Array, used: Array, temperature: float) -> float:
    """Return by how much the soft maximum of the regrets exceeds their mean."""
    mean, top, mixture = 0.0, -math.inf, 0.0
    for k in range(len(used)):
        mean += used[k] * regret[k]
        if used[k] > 0 or temperature == 0:
            top = max(top, regret[k])
    if temperature == 0:
        return max(top - mean, 0.0)
    for k in range(len(used)):
        if used[k] > 0:
            mixture += used[k] * math.exp((regret[k] - top) / temperature)
    return max(top + temperature * math.log(mixture) - mean, 0.0)


@kernel
def _favour_flawless(row: Array, actual: float, record: Array, weights: Array) -> None:
    any_flawless = False
    for k in range(len(row)):
        if record[k] != _ERRED and not math.isnan(row[k]):
            record[k] = _FLAWLESS if _difference(row[k], actual) == 0 else _ERRED
        any_flawless |= record[k] == _FLAWLESS
    if any_flawless:
        for k in range(len(row)):
            weights[k] = record[k] == _FLAWLESS


@kernel
def _difference(a: float, b: float) -> float:
    """Return ``a - b``, or zero for mere rounding, which the rates would magnify."""
    return a - b if abs(a - b) > ROUNDING * abs(b) else 0.0


@kernel
def _softmax(values: Array) -> None:
    top = -math.inf
    for value in values:
        top = max(top, value)
    for k in range(len(values)):
        values[k] = math.exp(values[k] - top)
    _normalize(values)


@kernel
def _normalize(weights: Array) -> None:
    """Rescale to a unit sum; weights that are all zero become equal."""
    total = 0.0
    for weight in weights:
        total += weight
    for k in range(len(weights)):
        weights[k] = weights[k] / total if total > 0 else 1 / len(weights)
