"""Arithmetic on a regular index of periods, datetimes or integers."""

import numpy as np
import pandas as pd

from sktime_combo._typing import IntArray

# A stamp further than this beyond the data is taken for a slip, not for a request.
MAX_STEPS_AHEAD = 1_000_000


def regular_index(index: pd.Index) -> pd.Index:
    """Return ``index`` with its frequency set, or say where it is irregular."""
    if not isinstance(index, pd.DatetimeIndex):
        regular = (np.diff(_ordinals(index)) == _stride(index)).all()
    elif index.freq is None and len(index) < 3:
        raise ValueError(
            "y has too few stamps to show its frequency. Set it with y.asfreq(...)."
        )
    else:
        if index.freq is None and index.is_monotonic_increasing:
            index = pd.DatetimeIndex(index, freq="infer")
        regular = index.freq is not None
    if not regular:
        raise ValueError(
            f"The index of y has no regular frequency{_first_break(index)}. Put it on "
            "a regular grid with sktime_combo.regularize(y), or, for trading days and "
            "the like, count the observations with y.reset_index(drop=True)."
        )
    return index


def after(index: pd.Index, n: int) -> pd.Index:
    """Return the ``n`` stamps that follow a regular ``index``."""
    last, name = index[-1], index.name
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(last + 1, periods=n, freq=index.freq, name=name)
    if isinstance(index, pd.DatetimeIndex):
        grid = pd.date_range(last, periods=n + 1, freq=index.freq, unit=index.unit)
        return grid[1:].rename(name)
    return pd.RangeIndex(last + 1, last + 1 + n, name=name)


def resize(index: pd.Index, n: int) -> pd.Index:
    """Cut or continue a regular ``index`` to ``n`` stamps."""
    return index[:n] if n <= len(index) else index.append(after(index, n - len(index)))


def locate(index: pd.Index, stamps: pd.Index, name: str) -> IntArray:
    """Return the positions of ``stamps`` on the grid; negative before its start."""
    if _kind(stamps) != _kind(index):
        raise ValueError(
            f"{name} is indexed by {_kind(stamps)}, but the series in fit by "
            f"{_kind(index)}. Use the same kind of index for both."
        )
    positions, on_grid = _positions(index, stamps)
    if not on_grid.all():
        raise ValueError(
            f"{name} has the stamp {stamps[on_grid.argmin()]}, which is not on the "
            f"grid of the series (frequency {index.freqstr}, last stamp {index[-1]})."
        )
    if stamps.has_duplicates:
        raise ValueError(
            f"{name} repeats the stamp {stamps[stamps.duplicated()][0]}. Average the "
            "repeats with sktime_combo.regularize."
        )
    if positions.max() > len(index) + MAX_STEPS_AHEAD:
        raise ValueError(
            f"{name} has the stamp {stamps.max()}, over {MAX_STEPS_AHEAD:,} steps "
            f"after the end of the series at {index[-1]}. Correct that stamp."
        )
    return positions


def _positions(index: pd.Index, stamps: pd.Index) -> tuple[IntArray, np.ndarray]:
    """Return the position at or near each stamp, and whether it is exactly there."""
    if not isinstance(index, pd.DatetimeIndex):
        offset = _ordinals(stamps) - _ordinals(index[:1])
        return offset // _stride(index), offset % _stride(index) == 0
    stamps = stamps if index.tz is None else stamps.tz_convert(index.tz)
    if isinstance(index.freq, pd.offsets.Tick) and index.freq.rule_code != "D":
        tick = pd.Timedelta(index.freq).to_timedelta64()
        steps, rest = np.divmod((stamps - index[0]).to_numpy(), tick)
        return steps, ~rest.astype(bool)
    future = pd.date_range(index[-1], max(stamps.max(), index[-1]), freq=index.freq)
    positions = index.append(future[1:]).get_indexer(stamps).astype(np.int64)
    return positions, (positions >= 0) | (stamps < index[0])


def _kind(index: pd.Index) -> str:
    if isinstance(index, pd.PeriodIndex):
        return f"periods of frequency {index.freqstr}"
    if isinstance(index, pd.DatetimeIndex):
        return "datetimes" if index.tz is None else "zone-aware datetimes"
    return "integers" if index.dtype.kind in "iu" else f"{index.dtype} values"


def _ordinals(index: pd.Index) -> IntArray:
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        return index.asi8
    if index.dtype.kind not in "iu":
        raise TypeError(
            f"y must be indexed by periods, datetimes or integers, not {index.dtype}. "
            "Convert the index with pandas.to_datetime, or drop it with reset_index."
        )
    return index.to_numpy(dtype=np.int64)


def _stride(index: pd.Index) -> int:
    return index.freq.n if isinstance(index, pd.PeriodIndex) else 1


def _first_break(index: pd.Index) -> str:
    gaps = np.diff(_ordinals(index))
    is_dated = isinstance(index, pd.DatetimeIndex)
    at = np.argmax(gaps != (abs(np.median(gaps)) if is_dated else _stride(index)))
    return f": {index[at]} is followed by {index[at + 1]}"
