"""The seasonal periods of a series, from its index or from ``sp``."""

from typing import Any

import numpy as np
import pandas as pd

from sktime_combo._validation import check_periods
from sktime_combo.backtesting._history import History

_MINUTE, _HOUR, _DAY, _WEEK = 60, 3600, 86400, 604800
_YEAR = 365.2425 * _DAY
# On an index without dates, these periods are taken for a day.
_STEPS_IN_A_DAY = (24, 48, 96, 144, 288)
# A minute or an hour of fewer steps than this is seldom a cycle worth a model.
_MIN_STEPS_IN_CLOCK_CYCLE = 30


def choose_periods(sp: Any, history: History) -> tuple[tuple[int, ...], str]:
    """Return the periods of which the series spans two cycles, and how they came."""
    implied = _implied_periods(history)
    if sp is None:
        periods = implied or ()
        reason = "from the index"
        if implied is None:
            reason = "the index has no calendar frequency; pass sp if y is seasonal"
    else:
        periods, reason = check_periods(sp), "from sp"
        if np.ndim(sp) == 0 and _is_a_day(sp, implied):
            periods = (int(sp), 7 * int(sp))
            reason += f", and {periods[1]} as its week"
    n_known = int(np.isfinite(history.values).sum())
    if too_long := [str(p) for p in periods if 2 * p > n_known]:
        reason += f"; {' and '.join(too_long)} dropped, as y has fewer than two cycles"
    kept = tuple(p for p in periods if 2 * p <= n_known)
    return kept[-2:] if sp is None else kept, reason


def _is_a_day(sp: int, implied: tuple[int, ...] | None) -> bool:
    if implied is None:
        return sp in _STEPS_IN_A_DAY
    return implied[-2:] == (sp, 7 * sp)


def _implied_periods(history: History) -> tuple[int, ...] | None:
    """Return the calendar's cycles in steps, or None if there is no calendar."""
    index = history.index
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or index.freq is None:
        return None
    offset = index.freq
    if isinstance(offset, pd.offsets.BusinessHour):
        return None
    if isinstance(offset, pd.offsets.BusinessDay):
        week = int(np.busday_count("2001-01-01", "2001-01-08", _weekmask(offset)))
        return check_periods((week, round(week * _YEAR / _WEEK))) * (offset.n == 1)
    step = _seconds(offset)
    if step >= _DAY:
        return check_periods([*_steps_in([_WEEK], step), max(round(_YEAR / step), 1)])
    clock = _steps_in([_MINUTE, _HOUR], step)
    clock = [n for n in clock if n >= _MIN_STEPS_IN_CLOCK_CYCLE]
    return check_periods(clock + _steps_in([_DAY, _WEEK], step))


def _weekmask(offset: pd.offsets.BusinessDay) -> Any:
    return getattr(offset, "weekmask", None) or "1111100"


def _seconds(offset: pd.DateOffset) -> float:
    """Return the length of a step; for months and the like, its mean."""
    if isinstance(offset, pd.offsets.Tick):
        return offset.nanos / 1e9
    start = pd.Timestamp("2000-01-03") + offset
    return (start + 4 * offset - start).total_seconds() / 4


def _steps_in(cycles: list[int], step: float) -> list[int]:
    """Return the steps in each of the cycles that holds a whole number of them."""
    counts = [cycle / step for cycle in cycles]
    return [round(n) for n in counts if n > 1 and abs(n - round(n)) < 1e-6]
