"""Estimates for the missing values of a regular series."""

import numpy as np
import pandas as pd

from sktime_combo._typing import Array, BoolArray, IntArray
from sktime_combo.series._gaps import interpolate


def in_long_gap(missing: BoolArray, max_length: int) -> BoolArray:
    """Mark the runs of more than ``max_length`` missing values."""
    run = np.cumsum(~missing)
    return missing & (np.bincount(run, missing)[run] > max_length)


def from_adjacent_cycles(values: Array, phase: IntArray) -> Array:
    """Fill each NaN from the nearest values of its phase on either side, if any.

    Those a cycle before and after give their mean; otherwise the nearer counts more.
    """
    here = np.arange(len(values))
    known = pd.Series(np.where(np.isnan(values), np.nan, here)).groupby(phase)
    before, after = known.ffill(), known.bfill()
    before, after = (
        side.fillna(other).fillna(pd.Series(here)).to_numpy(int)
        for side, other in [(before, after), (after, before)]
    )
    share = (here - before) / np.maximum(after - before, 1)
    return values[before] + share * (values[after] - values[before])


def fill_long_gaps(values: Array, gaps: BoolArray, phases: list[IntArray]) -> Array:
    """Give the gaps the shape of the adjacent cycles, tilted to meet both edges.

    A gap stays NaN where no cycle has a value.
    """
    filled = values.copy()
    for phase in phases:
        todo = gaps & np.isnan(filled)
        if todo.any():
            filled[todo] = _tilted_shape(values, gaps, phase)[todo]
    # The tilt must not make a quantity negative that never is.
    return np.maximum(filled, 0) if np.nanmin(values) >= 0 else filled


def _tilted_shape(values: Array, gaps: BoolArray, phase: IntArray) -> Array:
    edges = ~gaps & (np.append(gaps[1:], False) | np.append(False, gaps[:-1]))
    shape = from_adjacent_cycles(np.where(edges, np.nan, values), phase)
    misfit = np.where(gaps, np.nan, np.nan_to_num(values - shape))
    return from_adjacent_cycles(values, phase) + interpolate(misfit)
