"""From raw timestamped readings to a regular series."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sktime_combo._typing import Array, BoolArray, IntArray
from sktime_combo._validation import check_number, check_option, check_periods
from sktime_combo.series._frequency import period_offset, step_length
from sktime_combo.series._gaps import interpolate
from sktime_combo.series._placing import snap
from sktime_combo.series._seasons import clock_phase, cycle_phases
from sktime_combo.tables import _filling, _readings


def regularize(
    y: pd.Series | pd.DataFrame,
    freq: Any = None,
    *,
    local_clock: bool | str = False,
    zeros_as_missing: bool = False,
    special_days: Iterable[Any] | None = None,
    max_interpolated: int = 3,
    sp: int | tuple[int, ...] | None = None,
    return_report: bool = False,
) -> Any:
    """Turn timestamped readings into a sorted series with one value at every step.

    Readings with the same stamp are averaged. Absent stamps, NaN and infinity are
    filled: a short gap by a straight line, a long one with the shape of the adjacent
    cycles, tilted to meet the readings at its edges.

    A filled value draws on later readings. To score forecasts, leave out the targets
    and origins that the report lists.

    Parameters
    ----------
    y : pandas.Series or pandas.DataFrame
        The readings. The stamps (datetimes, periods or ISO 8601 text) are the index,
        or the only such column. Each numeric column is mended by itself; columns of
        labels are carried along.
    freq : str or pandas.DateOffset, default=None
        The step. By default it is the commonest distance between stamps, and a stamp
        off that grid is refused. If it is given, stamps that jitter go to the nearest
        step, and finer readings are averaged as by ``resample``.
    local_clock : bool or str, default=False
        Put zone-aware stamps on the clock of their own zone (True) or of a named one,
        and drop the zone, so that every day has the same number of steps.
    zeros_as_missing : bool, default=False
        Whether a zero stands for a failed reading.
    special_days : iterable of dates, default=None
        Days, such as holidays, to replace by the mean of the adjacent weeks.
    max_interpolated : int, default=3
        The longest gap, in steps, that is filled by a straight line.
    sp : int or tuple of int, default=None
        The cycles that fill long gaps; the longest that has a value is used. By
        default the week and the day, or the year for weekly and longer steps.
    return_report : bool, default=False
        Whether to return every change as well.

    Returns
    -------
    regular : pandas.Series or pandas.DataFrame
        Floats on an index that has a frequency. ``regular.attrs["regularize"]`` says
        in one line what was changed.
    report : pandas.DataFrame
        Only with ``return_report=True``. One row for each mended value, by stamp, with
        its ``column``, ``problem``, ``remedy``, and the value ``before`` and ``after``.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_combo import regularize
    >>> days = ["2024-05-02", "2024-05-01", "2024-05-02", "2024-05-04"]
    >>> regular = regularize(pd.Series([3, 1, 5, 8], index=days))
    >>> regular.tolist()
    [1.0, 4.0, 6.0, 8.0]
    >>> regular.attrs["regularize"]
    'sorted; 1 repeated (averaged); 1 absent (interpolated)'
    """
    check_number("max_interpolated", max_interpolated, 0, integer=True)
    check_option("zeros_as_missing", zeros_as_missing, (True, False))
    frame, notes = _sorted_readings(y, local_clock)
    by_period = isinstance(y.index, pd.PeriodIndex) and freq is None
    if by_period:
        freq = period_offset(y.index)
    grid, positions = snap(frame.index, freq)
    mender = _Mender(
        grid=grid,
        positions=positions,
        moved=grid[positions] != frame.index,
        phases=cycle_phases(grid, None if sp is None else check_periods(sp)),
        special=_mark_days(grid, special_days),
        zeros_as_missing=zeros_as_missing,
        max_interpolated=max_interpolated,
    )
    regular, report = mender.mend(frame, isinstance(y, pd.DataFrame))
    if by_period:
        regular, report = (x.to_period(y.index.freq) for x in (regular, report))
    if isinstance(y, pd.Series):
        regular = regular.iloc[:, 0].rename(y.name)
    # One string: pandas copies attrs in every operation, and compares them in concat.
    regular.attrs["regularize"] = "; ".join(notes + _summary(report)) or "unchanged"
    return (regular, report) if return_report else regular


@dataclass(frozen=True)
class _Mender:
    """Where the readings fall on the grid, and how to mend any column of them."""

    grid: pd.DatetimeIndex
    positions: IntArray
    moved: BoolArray
    phases: list[IntArray]
    special: BoolArray
    zeros_as_missing: bool
    max_interpolated: int

    def mend(self, frame: pd.DataFrame, labels: bool) -> tuple[pd.DataFrame, ...]:
        """Return the regular frame and the report; ``labels`` admits text columns."""
        columns, reports = {}, []
        for name, column in frame.items():
            if labels and _holds_labels(column):
                columns[name] = self._carry(column)
            else:
                columns[name], report = self._mend_column(_as_floats(column))
                reports.append(report.assign(column=[name] * len(report)))
        if not reports:
            raise ValueError("y has no numeric column. Convert one with pd.to_numeric.")
        report = pd.concat(reports).sort_index(kind="stable")
        order = ["column", "problem", "remedy", "before", "after"]
        return pd.DataFrame(columns, self.grid), report[order]

    def _mend_column(self, readings: pd.Series) -> tuple[Array, pd.DataFrame]:
        raw = readings.to_numpy()
        valid = np.isfinite(raw) & ~(self.zeros_as_missing & (raw == 0))
        if not valid.any():
            where = "y" if readings.name is None else f"Column {readings.name!r}"
            raise ValueError(f"{where} has no valid reading. Leave it out.")
        n_valid = self._total(valid)
        values = self._total(np.where(valid, raw, 0)) / np.where(
            n_valid, n_valid, np.nan
        )
        values, remedy = self._fill(values)
        before = np.full(len(values), np.nan)
        taken, first = np.unique(self.positions, return_index=True)
        before[taken] = raw[first]
        problem = self._problems(before, n_valid)
        report = pd.DataFrame(
            {"problem": problem, "remedy": remedy, "before": before, "after": values},
            self.grid,
        )
        return values, report[problem != ""]

    def _fill(self, values: Array) -> tuple[Array, np.ndarray]:
        """Return the values without gaps and special days, and the remedy for each."""
        missing = np.isnan(values)
        long = _filling.in_long_gap(missing, self.max_interpolated)
        values = np.where(long, np.nan, interpolate(values))
        values = _filling.fill_long_gaps(values, long, self.phases)
        remedy = _first_that_holds(
            {
                "adjacent weeks": self.special,
                "adjacent cycles": long & ~np.isnan(values),
                "interpolated": missing,
                "averaged": self._total(None) > 1,
                "moved": ~missing,
            }
        )
        return self._replace_special(interpolate(values)), remedy

    def _replace_special(self, values: Array) -> Array:
        if not self.special.any():
            return values
        values = _filling.from_adjacent_cycles(
            np.where(self.special, np.nan, values), clock_phase(self.grid, 7)
        )
        if np.isnan(values).any():
            raise ValueError(
                f"No ordinary week has a value to stand in for the special day at "
                f"{self.grid[np.isnan(values).argmax()]}. Pass a longer y, or leave "
                "that day out of special_days."
            )
        return values

    def _problems(self, before: Array, n_valid: Array) -> np.ndarray:
        n_readings = self._total(None)
        return _first_that_holds(
            {
                "special day": self.special,
                "absent": n_readings == 0,
                "zero": (n_valid == 0) & (before == 0),
                "infinite": (n_valid == 0) & np.isinf(before),
                "missing": n_valid == 0,
                "off the grid": self._total(self.moved) > 0,
                "repeated": n_readings > 1,
            }
        )

    def _carry(self, labels: pd.Series) -> pd.Series:
        """Keep each step's first label. A flag holds until the next reading."""
        first = labels.groupby(self.positions).first().dropna()
        fill = "ffill" if pd.api.types.is_bool_dtype(labels) else None
        return first.reindex(range(len(self.grid)), method=fill).set_axis(self.grid)

    def _total(self, values: np.ndarray | None) -> np.ndarray:
        """Sum the readings' values at each step, or count the readings."""
        return np.bincount(self.positions, values, len(self.grid))


def _sorted_readings(y: Any, local_clock: bool | str) -> tuple[pd.DataFrame, list[str]]:
    """Return the readings in time order, and notes on what that took."""
    if not isinstance(y, pd.Series | pd.DataFrame):
        raise TypeError(
            f"y must be a pandas Series or DataFrame with timestamps; got {type(y)}."
        )
    if y.empty:
        raise ValueError("y is empty. Pass at least one reading.")
    if isinstance(y, pd.DataFrame) and y.columns.has_duplicates:
        raise ValueError("y has columns of the same name. Rename them.")
    frame = _readings.with_stamps(y.to_frame(y.name) if y.ndim == 1 else y)
    _check_one_series(frame)
    notes = [] if frame.index.is_monotonic_increasing else ["sorted"]
    frame = frame.sort_index(kind="stable")
    if local_clock:
        stamps = _readings.on_local_clock(frame.index, local_clock)
        frame = frame.set_axis(stamps).sort_index(kind="stable")
        notes.append("put on the local clock")
    return frame, notes


def _check_one_series(frame: pd.DataFrame) -> None:
    """Refuse a long table of several series, which would be averaged into one."""
    n_stamps = frame.index.nunique()
    if len(frame) < 1.5 * n_stamps:
        return
    for name, column in frame.items():
        if _holds_labels(column):
            n_pairs = pd.MultiIndex.from_arrays([frame.index, column]).nunique()
            if n_pairs >= 1.5 * n_stamps:
                raise ValueError(
                    f"y seems to hold several series, told apart by column {name!r}. "
                    "Regularize each group by itself, or drop that column to average "
                    "them."
                )


def _mark_days(grid: pd.DatetimeIndex, days: Any) -> BoolArray:
    if days is None:
        return np.zeros(len(grid), dtype=bool)
    if step_length(grid.freq) >= pd.Timedelta(days=2):
        raise ValueError(
            f"special_days needs daily or finer steps; got {grid.freqstr!r}."
        )
    days = list(days) if pd.api.types.is_list_like(days) else [days]
    try:
        dates = pd.to_datetime([str(day)[:10] for day in days], format="%Y-%m-%d")
    except ValueError as error:
        raise ValueError(
            "special_days must be dates, or text such as '2016-12-25'."
        ) from error
    return grid.tz_localize(None).normalize().isin(dates)


def _holds_labels(column: pd.Series) -> bool:
    """Tell labels from numbers, among which a stray word is a fault."""
    if column.dtype.kind in "bmM" or isinstance(column.dtype, pd.CategoricalDtype):
        return True
    return not pd.api.types.is_numeric_dtype(column) and (
        pd.to_numeric(column, errors="coerce").isna().all()
    )


def _as_floats(column: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    if (text := (numbers.isna() & column.notna()).to_numpy()).any():
        raise ValueError(
            f"The reading at {column.index[text.argmax()]} is not a number: "
            f"{column.iloc[text.argmax()]!r}. To treat such readings as missing, use "
            "pd.to_numeric with errors='coerce'."
        )
    return numbers


def _first_that_holds(conditions: dict[str, BoolArray]) -> np.ndarray:
    """Name the first condition that holds at each step, or give an empty string."""
    choice = np.select(list(conditions.values()), list(range(len(conditions))), -1)
    return np.array([*conditions, ""], dtype=object)[choice]


def _summary(report: pd.DataFrame) -> list[str]:
    """Count the stamps by problem and remedy."""
    kinds = [report["problem"].to_numpy(), report["remedy"].to_numpy()]
    counts = pd.Series(report.index).groupby(kinds, sort=False).nunique()
    return [f"{n} {problem} ({remedy})" for (problem, remedy), n in counts.items()]
