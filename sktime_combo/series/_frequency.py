"""The step of a series: its length, and how to tell it from loose stamps."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset


def step_length(offset: pd.DateOffset) -> pd.Timedelta:
    """Return the mean duration of a step."""
    if isinstance(offset, pd.offsets.Tick):
        return pd.Timedelta(offset)
    start = pd.Timestamp("2000-01-03") + offset
    return (start + 5 * offset - start) / 5


def is_fixed(offset: pd.DateOffset) -> bool:
    """Tell a duration from a calendar step; pandas 2 counts days among the former."""
    return isinstance(offset, pd.offsets.Tick) and not isinstance(
        offset, pd.offsets.Day
    )


def read_offset(freq: Any) -> pd.DateOffset:
    """Return the step that a user names, which must lead forwards."""
    try:
        offset = to_offset(freq)
    except (TypeError, ValueError):
        offset = None
    if offset is None or offset.n < 1:
        raise ValueError(
            "freq must be a positive pandas frequency, a step forwards such as "
            f"'30min', 'h', 'D', 'B', 'W-MON' or 'MS'; got {freq!r}."
        )
    return offset


def period_offset(periods: pd.PeriodIndex) -> pd.DateOffset:
    """Return the step from the start of one period to the start of the next."""
    return commonest_offset(pd.period_range(periods.min(), periods=10).to_timestamp())


def commonest_offset(stamps: pd.DatetimeIndex) -> pd.DateOffset:
    """Return the commonest step between distinct, sorted stamps."""
    if stamps.freq is not None and stamps.freq.n > 0:
        return stamps.freq
    if len(stamps) < 3:
        raise ValueError(
            f"{len(stamps)} distinct stamps do not show a frequency. Pass freq=."
        )
    clock = stamps.tz_localize(None)
    if (clock - clock.normalize()).nunique() > 1:
        gap = usual_gap(stamps)
        if gap < pd.Timedelta(days=1) or stamps.tz is None:
            return to_offset(gap)
        return to_offset(f"{gap // pd.Timedelta(seconds=1)}s")  # not calendar days
    if (clock.day == 1).all() or (clock.day == clock.days_in_month).all():
        return _months(clock)
    days = usual_gap(clock).days
    if days % 7 == 0:
        return pd.offsets.Week(days // 7, weekday=clock[0].day_of_week)
    skips_weekends = clock.day_of_week.max() < 5 and (clock[-1] - clock[0]).days > 7
    return to_offset("B" if days == 1 and skips_weekends else f"{days}D")


def coarsest_freq(stamps: pd.DatetimeIndex) -> str | pd.Timedelta:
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


def freq_of(index: pd.Index) -> str | None:
    """Return the frequency of regular datetimes; None for any other index."""
    if not isinstance(index, pd.DatetimeIndex):
        return None
    return index.freqstr or pd.DatetimeIndex(index, freq="infer").freqstr


def usual_gap(stamps: pd.DatetimeIndex) -> pd.Timedelta:
    """Return the typical time between sorted stamps."""
    gaps = gap_lengths(stamps)
    usual = _commonest(gaps)
    # Among stamps that jitter no gap is common, and the median is the better guide.
    usual = usual if np.mean(gaps == usual) > 0.2 else np.sort(gaps)[len(gaps) // 2]
    return pd.Timedelta(int(usual), stamps.unit)


def gap_lengths(stamps: pd.DatetimeIndex) -> np.ndarray:
    """Return the times between sorted stamps, in their own unit."""
    # Unsigned, because a stray stamp can lie more than 2**63 nanoseconds away.
    return np.diff(stamps.asi8.view(np.uint64))


def _months(clock: pd.DatetimeIndex) -> pd.DateOffset:
    months = int(_commonest(np.diff(12 * clock.year + clock.month)))
    edge, month = "S" if clock[0].day == 1 else "E", clock[0].month
    if months % 12 == 0:
        kind = pd.offsets.YearBegin if edge == "S" else pd.offsets.YearEnd
        return kind(months // 12, month=month)
    if months == 3:
        kind = pd.offsets.QuarterBegin if edge == "S" else pd.offsets.QuarterEnd
        return kind(startingMonth=month % 3 or 12)
    return to_offset(f"{months}M{edge}")


def _commonest(values: np.ndarray) -> Any:
    distinct, counts = np.unique(values, return_counts=True)
    return distinct[counts.argmax()]
