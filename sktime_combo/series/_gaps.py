"""Simple stand-ins for the missing values of an array."""

import numpy as np

from sktime_combo._typing import Array


def fill_forward(values: Array, lag: int) -> Array:
    """Replace each NaN by the nearest known value a multiple of ``lag`` before it."""
    if not np.isnan(values).any():
        return values
    table = np.append(values, np.zeros(-len(values) % lag)).reshape(-1, lag)
    rows = ~np.isnan(table) * np.arange(len(table))[:, np.newaxis]
    filled = np.take_along_axis(table, np.maximum.accumulate(rows), axis=0)
    return filled.ravel()[: len(values)]


def interpolate(values: Array) -> Array:
    """Bridge each gap by a straight line, and hold the first and last values."""
    known = np.flatnonzero(~np.isnan(values))
    if len(known) == len(values):
        return values
    return np.interp(np.arange(len(values)), known, values[known])
