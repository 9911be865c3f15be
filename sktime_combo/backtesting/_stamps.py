"""The regular time grid behind the stamps of forecasts made elsewhere."""

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from sktime_combo._typing import IntArray

_MAX_POINTS = 20_000_000


def as_stamps(values: pd.Series | pd.Index, name: str) -> pd.Index:
    """Return integers, periods or timestamps; text is parsed as dates."""
    stamps = pd.Index(values).infer_objects()
    if stamps.hasnans:
        raise ValueError(f"{name} has missing values. Drop or mend those rows.")
    if isinstance(stamps, pd.PeriodIndex | pd.DatetimeIndex):
        return stamps
    if pd.api.types.is_numeric_dtype(stamps):
        if (stamps % 1 == 0).all():
            return stamps.astype("int64")
    else:
        try:
            return pd.DatetimeIndex(pd.to_datetime(stamps))
        except (TypeError, ValueError):
            pass
    raise ValueError(
        f"{name} must hold integers, periods or timestamps of one time zone, and "
        f"starts with {stamps[0]!r}. Convert it, for example with pd.to_datetime."
    )


def like(stamps: pd.Index, model: pd.Index) -> pd.Index:
    """Express stamps in the type and time zone of another index."""
    if isinstance(stamps, pd.DatetimeIndex):
        if isinstance(model, pd.PeriodIndex):
            return stamps.to_period(model.freq)
        is_datetime = isinstance(model, pd.DatetimeIndex)
        if is_datetime and (stamps.tz is None) == (model.tz is None):
            return stamps if model.tz is None else stamps.tz_convert(model.tz)
    elif stamps.dtype == model.dtype:
        return stamps
    raise ValueError(
        f"Time stamps of type {stamps.dtype} and {model.dtype} cannot share a grid. "
        "Give the frame and y the same kind of stamp."
    )


def make_grid(stamps: pd.Index, freq: str | None, extra: int) -> pd.Index:
    """Return every time point from the first stamp to ``extra`` past the last."""
    stamps = stamps.unique().sort_values()
    first, last = stamps[0], stamps[-1]
    if isinstance(stamps, pd.PeriodIndex):
        _check_size((last.ordinal - first.ordinal) / stamps.freq.n + extra, first, last)
        return pd.period_range(first, last + extra)
    if not isinstance(stamps, pd.DatetimeIndex):
        _check_size(last - first + extra, first, last)
        return pd.RangeIndex(first, last + extra + 1)
    offset = to_offset(freq or _coarsest_freq(stamps))
    if offset.n < 1:
        raise ValueError(f"freq must be a step forwards, such as 'h'; got {freq!r}.")
    step = (first + 2 * offset) - (first + offset)
    _check_size((last - first) / step + extra, first, last)
    n_points = len(pd.date_range(first, last, freq=offset))
    return pd.date_range(first, periods=n_points + extra, freq=offset, unit=stamps.unit)


def locate(stamps: pd.Index, grid: pd.Index) -> IntArray:
    """Return the position of each stamp on the grid."""
    positions = grid.get_indexer(stamps)
    if (positions < 0).any():
        raise ValueError(
            f"{stamps[positions.argmin()]} is not on the grid of frequency "
            f"{grid.freqstr!r}. Pass the series' frequency as freq=, or number the "
            "time points with integers if they are irregular."
        )
    return positions


def _check_size(n_points: float, first: object, last: object) -> None:
    if n_points > _MAX_POINTS:
        raise ValueError(
            f"A regular grid from {first} to {last} would have {n_points:,.0f} points. "
            "Check the stamps and steps, and pass the series' frequency as freq=."
        )


def _coarsest_freq(stamps: pd.DatetimeIndex) -> str | pd.Timedelta:
    """Return the longest step that leads from every stamp to the next."""
    if len(stamps) == 1:
        raise ValueError(
            "One timestamp does not tell how long a step is. Pass the series' "
            "frequency as freq=, or the series as y=."
        )
    if regular := pd.DatetimeIndex(stamps, freq="infer").freqstr:
        return regular
    clock = stamps.tz_localize(None)
    if (clock.time != clock[0].time()).any():
        return pd.Timedelta(np.gcd.reduce(np.diff(stamps.asi8)), unit=stamps.unit)
    months = np.gcd.reduce(np.diff(12 * clock.year + clock.month))
    if (clock.day == 1).all():
        return f"{months}MS"
    if (clock.day == clock.days_in_month).all():
        return f"{months}ME"
    gaps = (clock[1:] - clock[:-1]).days
    days = np.gcd.reduce(gaps)
    skips_weekend = ((clock.day_of_week[:-1] == 4) & (gaps == 3)).any()
    if days == 1 and skips_weekend and (clock.day_of_week < 5).all():
        return "B"
    return f"{days}D"
