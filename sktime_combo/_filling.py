"""Estimates for the missing values of a regular series."""

import numpy as np
import pandas as pd

from sktime_combo._readings import step_length
from sktime_combo._typing import Array, BoolArray, IntArray


def cycle_phases(
    grid: pd.DatetimeIndex, periods: tuple[int, ...] | None
) -> list[IntArray]:
    """Return each point's phase in each cycle, the longest cycle first.

    Without ``periods``, the cycles are the week and the day on the local clock, or the
    year if the steps are a week or more.
    """
    days = step_length(grid.freq) / pd.Timedelta(days=1)
    if periods is None and days < 7:
        return [clock_phase(grid, 7), clock_phase(grid, 1)][: 2 if days < 1 else 1]
    periods = (round(365 / days),) if periods is None else periods
    return [np.arange(len(grid)) % period for period in periods[::-1] if period > 1]


def clock_phase(grid: pd.DatetimeIndex, days: int) -> IntArray:
    """Return the time, on the local clock, within a cycle of so many days."""
    cycle = pd.Timedelta(days=days) // pd.Timedelta(1, grid.unit)
    return grid.tz_localize(None).asi8 % cycle


def in_long_gap(missing: BoolArray, max_length: int) -> BoolArray:
    """Mark the runs of more than ``max_length`` missing values."""
    run = np.cumsum(~missing)
    return missing & (np.bincount(run, missing)[run] > max_length)


def interpolate(values: Array) -> Array:
    """Bridge each gap by a straight line, and hold the first and last values."""
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), known, values[known])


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
