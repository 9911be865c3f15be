"""Find the timestamps of raw readings, and the regular grid that they belong on."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from sktime_combo._typing import IntArray
from sktime_combo._warnings import quiet

# A grid is absurd if it has more points than this for each distinct stamp, or if one
# gap is longer than this and than all the rest of the series.
_MAX_POINTS_A_READING = 10
_LONG_GAP = 50


def with_stamps(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame on a DatetimeIndex, from its index or its column of dates."""
    stamps = _as_stamps(frame.index)
    if stamps is None:
        found = {name: _as_stamps(pd.Index(frame[name])) for name in frame}
        names = [name for name in found if found[name] is not None]
        if len(names) > 1:
            raise ValueError(
                f"The columns {names} all hold dates. Choose one with set_index."
            )
        if not names:
            raise ValueError(
                "y needs timestamps, as its index or as one column: datetimes, periods "
                "or ISO 8601 text in one time zone. Convert other text with "
                "pd.to_datetime, giving format= or utc=True. Regularize the series of "
                "a panel one by one."
            )
        stamps, frame = found[names[0]], frame.drop(columns=names)
    frame = frame.set_axis(stamps)
    if frame.index.hasnans:
        raise ValueError(
            f"Row {frame.index.isna().argmax()} of y has no timestamp. Mend or drop it."
        )
    return frame


def on_local_clock(stamps: pd.DatetimeIndex, zone: Any) -> pd.DatetimeIndex:
    """Return what a clock showed in ``zone``, or in the stamps' own zone if True."""
    if stamps.tz is None:
        raise ValueError(
            "local_clock needs stamps with a time zone. Say which they are in with "
            "y.tz_localize, or leave local_clock out if they are local already."
        )
    try:
        return (stamps if zone is True else stamps.tz_convert(zone)).tz_localize(None)
    except (KeyError, TypeError) as error:
        raise ValueError(
            f"local_clock must be True or a zone such as 'Europe/London'; got {zone!r}."
        ) from error


def make_grid(stamps: pd.DatetimeIndex, freq: Any) -> tuple[pd.DatetimeIndex, IntArray]:
    """Return the regular grid for sorted stamps, and the position of each on it."""
    distinct = stamps.unique()
    offset = _infer_offset(distinct) if freq is None else _read_offset(freq)
    _check_span(distinct, offset)
    grid = pd.date_range(
        stamps[0], stamps[-1], freq=offset, unit=stamps.unit, name=stamps.name
    )
    positions = grid.get_indexer(stamps)
    if positions.min() >= 0:
        return grid, positions.astype(np.int64)
    if freq is None:
        raise ValueError(
            f"The frequency is ambiguous: most readings are {offset.freqstr!r} apart, "
            f"but {stamps[positions.argmin()]} is off that grid from {stamps[0]}. Pass "
            "freq= to average the readings onto a grid."
        )
    if _is_fixed(offset) and _usual_gap(distinct) > 0.75 * pd.Timedelta(offset):
        return make_grid(_nearest(stamps, pd.Timedelta(offset)), offset)
    counts = pd.Series(0, stamps).resample(offset).size()
    return counts.index, np.repeat(np.arange(len(counts)), counts.to_numpy())


def period_offset(periods: pd.PeriodIndex) -> pd.DateOffset:
    """Return the step from the start of one period to the start of the next."""
    return _infer_offset(pd.period_range(periods.min(), periods=10).to_timestamp())


def step_length(offset: pd.DateOffset) -> pd.Timedelta:
    """Return the mean duration of a step."""
    start = pd.Timestamp("2000-01-03") + offset
    return (start + 5 * offset - start) / 5


def _as_stamps(values: pd.Index) -> pd.DatetimeIndex | None:
    if isinstance(values, pd.PeriodIndex):
        return values.to_timestamp()
    if values.inferred_type not in ("datetime64", "datetime", "date", "string"):
        return None
    first = values.dropna()[:1]
    # A number held as text, such as "2016", is also a valid ISO date.
    if first.empty or (isinstance(first[0], str) and first[0].isdigit()):
        return None
    try:
        with quiet():  # pandas 2, on mixed zones
            stamps = pd.to_datetime(values, format="ISO8601")
    except (TypeError, ValueError):
        return None
    return stamps if isinstance(stamps, pd.DatetimeIndex) else None


def _read_offset(freq: Any) -> pd.DateOffset:
    try:
        offset = to_offset(freq)
    except (TypeError, ValueError):
        offset = None
    if offset is None or offset.n < 1:
        raise ValueError(
            "freq must be a positive pandas frequency, such as '30min', 'h', 'D', 'B', "
            f"'W-MON' or 'MS'; got {freq!r}."
        )
    return offset


def _infer_offset(stamps: pd.DatetimeIndex) -> pd.DateOffset:
    """Return the commonest step between distinct, sorted stamps."""
    if stamps.freq is not None and stamps.freq.n > 0:
        return stamps.freq
    if len(stamps) < 3:
        raise ValueError(
            f"{len(stamps)} distinct stamps do not show a frequency. Pass freq=."
        )
    clock = stamps.tz_localize(None)
    if (clock - clock.normalize()).nunique() > 1:
        gap = _usual_gap(stamps)
        if gap < pd.Timedelta(days=1) or stamps.tz is None:
            return to_offset(gap)
        return to_offset(f"{gap // pd.Timedelta(seconds=1)}s")  # not calendar days
    if (clock.day == 1).all() or (clock.day == clock.days_in_month).all():
        return _months(clock)
    days = _usual_gap(clock).days
    if days % 7 == 0:
        return pd.offsets.Week(days // 7, weekday=clock[0].day_of_week)
    skips_weekends = clock.day_of_week.max() < 5 and (clock[-1] - clock[0]).days > 7
    return to_offset("B" if days == 1 and skips_weekends else f"{days}D")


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


def _check_span(stamps: pd.DatetimeIndex, offset: pd.DateOffset) -> None:
    """Refuse a grid that would be mostly made up, before it takes any memory."""
    if len(stamps) < 2:
        return
    gaps = _gaps(stamps) * (pd.Timedelta(1, stamps.unit) / step_length(offset))
    widest = gaps.argmax()
    if gaps[widest] > max(gaps.sum() - gaps[widest], _LONG_GAP):
        raise ValueError(
            f"There is no reading between {stamps[widest]} and {stamps[widest + 1]}: a "
            f"gap of {gaps[widest]:,.0f} steps of {offset.freqstr!r}, longer than the "
            "rest of the series. Mend the stamp, or keep one side of the gap."
        )
    if gaps.sum() > _MAX_POINTS_A_READING * len(stamps):
        raise ValueError(
            f"A grid of {offset.freqstr!r} from {stamps[0]} to {stamps[-1]} would have "
            f"{gaps.sum() + 1:,.0f} points for {len(stamps):,} stamps. Check the "
            "stamps, or pass a coarser freq."
        )


def _nearest(stamps: pd.DatetimeIndex, step: pd.Timedelta) -> pd.DatetimeIndex:
    """Round to the grid that most stamps are on, or else to one through midnight."""
    phases = (stamps - stamps[0].normalize()) % step
    counts = phases.value_counts()
    if counts.iloc[0] > len(stamps) / 2:
        phases = (phases - counts.index[0]) % step
    return stamps - phases.where(2 * phases < step, phases - step)


def _is_fixed(offset: pd.DateOffset) -> bool:
    """Tell a duration from a calendar step; pandas 2 counts days among the former."""
    return isinstance(offset, pd.offsets.Tick) and not isinstance(
        offset, pd.offsets.Day
    )


def _usual_gap(stamps: pd.DatetimeIndex) -> pd.Timedelta:
    gaps = _gaps(stamps)
    usual = _commonest(gaps)
    # Among stamps that jitter no gap is common, and the median is the better guide.
    usual = usual if np.mean(gaps == usual) > 0.2 else np.sort(gaps)[len(gaps) // 2]
    return pd.Timedelta(int(usual), stamps.unit)


def _gaps(stamps: pd.DatetimeIndex) -> np.ndarray:
    # Unsigned, because a stray stamp can lie more than 2**63 nanoseconds away.
    return np.diff(stamps.asi8.view(np.uint64))


def _commonest(values: np.ndarray) -> Any:
    distinct, counts = np.unique(values, return_counts=True)
    return distinct[counts.argmax()]
