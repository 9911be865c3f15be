"""The seasonal periods of a series, from its index or from ``sp``."""

from typing import Any

import numpy as np

from sktime_combo._validation import check_periods
from sktime_combo.series._history import History
from sktime_combo.series._seasons import calendar_periods

# On an index without dates, these periods are taken for a day.
_STEPS_IN_A_DAY = (24, 48, 96, 144, 288)


def choose_periods(sp: Any, history: History) -> tuple[tuple[int, ...], str]:
    """Return the periods of which the series spans two cycles, and how they came."""
    implied = calendar_periods(history.grid.freq)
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
