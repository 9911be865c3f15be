"""The regular time grid of a series: from positions to stamps, and back."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pandas as pd

from sktime_combo._typing import BoolArray, IntArray
from sktime_combo.saved import stable
from sktime_combo.series._frequency import is_fixed


class Grid(ABC):
    """An endless run of evenly spaced stamps. A *position* counts from the first.

    No method costs more the further its positions lie from the first, and the series
    of a panel share one grid where they can.

    Attributes
    ----------
    first : pandas.Index
        The first stamp alone. It carries the frequency, the zone and the name.
    """

    def __init__(self, first: pd.Index) -> None:
        self.first = first

    def __reduce__(self) -> tuple[Any, ...]:
        return grid_from, (self.first,)

    @property
    def freq(self) -> pd.DateOffset | None:
        """The step; None if the stamps are integers."""
        return getattr(self.first, "freq", None)

    @abstractmethod
    def span(self, start: int, stop: int) -> pd.Index:
        """Return the stamps from position ``start`` to before ``stop``."""

    def stamps(self, positions: IntArray) -> pd.Index:
        """Return the stamps at ``positions``."""
        low = int(positions.min()) if len(positions) else 0
        return self.span(low, int(positions.max(initial=0)) + 1)[positions - low]

    def find(self, stamps: pd.Index) -> tuple[IntArray, BoolArray]:
        """Return the position at or near each stamp, and whether it is exactly there.

        Stamps before the first have negative positions.
        """
        if not len(stamps) or kind_of(stamps) != kind_of(self.first):
            return np.zeros(len(stamps), np.int64), np.zeros(len(stamps), bool)
        return self._find(stamps)

    @abstractmethod
    def _find(self, stamps: pd.Index) -> tuple[IntArray, BoolArray]:
        """Do as :meth:`find`, for stamps of the right kind."""


class _CountedGrid(Grid):
    """Integers or periods, which are numbered."""

    def __init__(self, first: pd.Index) -> None:
        super().__init__(first)
        self._origin, self._stride = int(_ordinals(first)[0]), _stride(first)

    def span(self, start: int, stop: int) -> pd.Index:
        start, stop = (self._origin + self._stride * int(i) for i in (start, stop))
        if self.freq is None:
            return pd.RangeIndex(start, stop, name=self.first.name)
        ordinals = np.arange(start, stop, self._stride)
        return pd.PeriodIndex.from_ordinals(
            ordinals, freq=self.freq, name=self.first.name
        )

    def _find(self, stamps: pd.Index) -> tuple[IntArray, BoolArray]:
        positions, rest = np.divmod(_ordinals(stamps) - self._origin, self._stride)
        return positions, rest == 0


class _ClockGrid(Grid):
    """Datetimes a fixed duration apart."""

    def __init__(self, first: pd.DatetimeIndex) -> None:
        super().__init__(first)
        self._origin, self._step = first[0], pd.Timedelta(first.freq)

    def span(self, start: int, stop: int) -> pd.Index:
        return _date_range(self.first, self._origin + start * self._step, stop - start)

    def _find(self, stamps: pd.Index) -> tuple[IntArray, BoolArray]:
        elapsed = (stamps - self._origin).to_numpy()
        positions, rest = np.divmod(elapsed, self._step.to_timedelta64())
        return positions, ~rest.astype(bool)


class _CalendarGrid(Grid):
    """Days, business days, months and the like, which pandas has to count out."""

    def __init__(self, first: pd.DatetimeIndex) -> None:
        super().__init__(first)
        self._counted = first

    def span(self, start: int, stop: int) -> pd.Index:
        return self._count_to(stop)[start:stop]

    def _find(self, stamps: pd.Index) -> tuple[IntArray, BoolArray]:
        counted = self._counted
        stamps = stamps if counted.tz is None else stamps.tz_convert(counted.tz)
        if (last := stamps.max()) > counted[-1]:
            more = pd.date_range(counted[-1], last, freq=self.freq)
            counted = self._count_to(len(counted) + len(more) - 1)
        # As plain arrays, since pandas will not compare stamps of a finer unit.
        known, asked = (
            counted.to_numpy(_naive(counted)),
            stamps.to_numpy(_naive(stamps)),
        )
        positions = known.searchsorted(asked.astype(known.dtype), side="right") - 1
        return positions, (known[positions] == asked) | (positions < 0)

    def _count_to(self, length: int) -> pd.DatetimeIndex:
        """Return ``length`` stamps and some spare, so as to count seldom."""
        counted = self._counted
        if length > len(counted):
            try:
                counted = _date_range(self.first, counted[0], length + length // 8 + 64)
            except Exception:  # a spare stamp lies out of range, or does not exist
                counted = _date_range(self.first, counted[0], length)
            self._counted = counted
        return counted


@stable
def grid_from(first: pd.Index) -> Grid:
    """Return the grid that starts at the only stamp of ``first``, by its frequency."""
    if not isinstance(first, pd.DatetimeIndex):
        return _CountedGrid(first)
    return _ClockGrid(first) if is_fixed(first.freq) else _CalendarGrid(first)


def grid_of(index: pd.Index) -> Grid:
    """Return the grid of a regular ``index``, or say where it is irregular."""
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
    return grid_from(index[:1].copy(deep=True))


def extended_back(grid: Grid, earliest: pd.Index) -> Grid:
    """Return the grid from the stamp in ``earliest`` on, if that lies on it."""
    if isinstance(earliest, pd.DatetimeIndex):
        earliest = _date_range(grid.first, earliest[0], 1)
    longer = grid_from(earliest)
    position, on_grid = longer.find(grid.first)
    return longer if on_grid[0] and position[0] >= 0 else grid


def kind_of(index: pd.Index) -> str:
    """Describe the stamps of an index. Only those of one kind can share a grid."""
    if isinstance(index, pd.PeriodIndex):
        return f"periods of frequency {index.freqstr}"
    if isinstance(index, pd.DatetimeIndex):
        return "datetimes" if index.tz is None else "zone-aware datetimes"
    return "integers" if index.dtype.kind in "iu" else f"{index.dtype} values"


def _date_range(like: pd.Index, start: pd.Timestamp, length: int) -> pd.DatetimeIndex:
    return pd.date_range(
        start, periods=length, freq=like.freq, unit=like.unit, name=like.name
    )


def _naive(index: pd.DatetimeIndex) -> str:
    return f"datetime64[{index.unit}]"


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
