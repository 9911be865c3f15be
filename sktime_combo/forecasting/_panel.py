"""One forecaster for each series of a panel, on sktime's parallel back ends."""

import copy
import math
import warnings
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon
from sktime.utils.parallel import parallelize
from threadpoolctl import threadpool_limits

from sktime_combo._progress import describe, progress

# A series is identified by its row labels and its column; either may be None.
Key = tuple[Hashable, Hashable]

_PLACEHOLDER = "forecasters"  # sktime's label on an axis that is not looped over
_MAX_BATCH = 50
_UPDATES = ("update", "update_predict_single")


class PanelMixin:
    """Replace sktime's loop over the series of a panel or the columns of a frame.

    This loop names a series that fails and can carry on without it, sends series to
    the workers in batches, holds each worker to one thread, and shows its progress.
    The fitted forecasters are in the frame ``forecasters_``, as in sktime, and the
    series whose fit or latest update failed are in ``failed_``, with the reasons.
    """

    forecasters_: Any
    failed_: dict[Hashable, str]
    _tags_dynamic: dict[str, Any]
    clone: Callable[[], Any]
    get_config: Callable[[], dict[str, Any]]

    def _skips_failures(self) -> bool:
        """Tell whether a failure is reported in a warning, not raised."""
        return False

    @contextmanager
    def _leaving_nan_to_each_series(self, data: Any, is_y: bool) -> Iterator[None]:
        """Keep sktime from refusing a whole panel for a NaN in one of its series."""
        is_panel = isinstance(data, pd.Series | pd.DataFrame) and (
            data.index.nlevels > 1 or (is_y and data.ndim == 2 and data.shape[1] > 1)
        )
        tags = self._tags_dynamic
        if is_panel:
            self._tags_dynamic = tags | {"capability:missing_values": True}
        try:
            yield
        finally:
            self._tags_dynamic = tags

    def _vectorize(self, methodname: str, **kwargs: Any) -> Any:
        y = kwargs.pop("y", None)
        series = {} if y is None else _split(*y)
        exog = _split(*kwargs.pop("X", (None, None)))
        if (fh := kwargs.get("fh")) is not None and fh.is_relative:
            kwargs["fh"] = ForecastingHorizon(fh.to_pandas())  # each has its own freq
        if methodname == "fit":
            self._y_schema, self.failed_ = y[1], {}
            series = _with_common_freq(series)
            forecasters = dict.fromkeys(series, self.clone())
        else:
            forecasters = self._forecasters_by_key()
        tasks = {}
        for key in self._known_series(series, forecasters) if series else forecasters:
            data = {"X": exog.get((key[0], None))} | ({"y": series[key]} if y else {})
            tasks[key] = partial(_call, forecasters[key], methodname, kwargs | data)
        results = self._run_series(tasks, methodname)
        if methodname == "fit":
            self.forecasters_ = _to_frame({k: fit for k, (fit, _) in results.items()})
        elif methodname in _UPDATES:
            moved = {key: forecaster for key, (forecaster, _) in results.items()}
            self.forecasters_ = _to_frame(forecasters | moved)
        if methodname in ("fit", "update"):
            return self
        frames = {key: frame for key, (_, frame) in results.items()}
        return self._join_series(frames, add_variable=methodname == "predict_members")

    def _forecasters_by_key(self) -> dict[Key, Any]:
        frame = self.forecasters_
        by_row, by_column = (x is not None for x in self._y_schema.get_iter_indices())
        return {
            (row if by_row else None, column if by_column else None): forecaster
            for row, cells in zip(frame.index, frame.to_numpy(), strict=True)
            for column, forecaster in zip(frame.columns, cells, strict=True)
        }

    def _known_series(
        self, series: dict[Key, Any], forecasters: dict[Key, Any]
    ) -> list[Key]:
        """Return the series that have a forecaster, refusing any never seen."""
        failed = {key for key in series if label(key) in self.failed_}
        failed_rows = {row for row, _ in failed} - {None}
        if (None, None) in series:
            raise ValueError(
                "The forecaster was fitted on several series. Pass y with the same "
                "columns and index levels as in fit."
            )
        for key in series:
            if not (key in forecasters or key in failed or key[0] in failed_rows):
                raise ValueError(
                    f"Series {label(key)!r} was not in the data passed to fit. Leave "
                    "it out, or fit again on all series."
                )
        return [key for key in series if key in forecasters]

    def _run_series(self, tasks: dict[Key, Any], methodname: str) -> dict[Key, Any]:
        """Run the tasks, and return the results of the series that did not fail."""
        config, items = self.get_config(), list(tasks.items())
        size = max(1, min(_MAX_BATCH, math.isqrt(len(items))))
        batches = [
            partial(_run_batch, items[start : start + size], self._skips_failures())
            for start in range(0, len(items), size)
        ]
        # Workers that are threads share one limit, which is restored here.
        with threadpool_limits(1):
            done = parallelize(
                _start,
                progress(batches, f"{methodname}, {len(items)} series"),
                backend=config["backend:parallel"],
                backend_params=config["backend:parallel:params"],
            )
        results = {key: result for batch in done for key, result in batch.items()}
        failed = {key: why for key, why in results.items() if isinstance(why, str)}
        if methodname in ("fit", *_UPDATES):
            tried = set(map(label, results))
            self.failed_ = {k: why for k, why in self.failed_.items() if k not in tried}
            self.failed_ |= {label(key): why for key, why in failed.items()}
        return _without(failed, results, methodname) if failed else results

    def _join_series(
        self, frames: dict[Key, pd.DataFrame], add_variable: bool
    ) -> pd.DataFrame:
        """Stack the results of the series as the series were stacked."""
        columns: dict[Hashable, dict[Hashable, pd.DataFrame]] = {}
        for (row, column), frame in frames.items():
            columns.setdefault(column, {})[row] = frame
        names = self._y_schema.X_mi_index_names
        stacked = [
            rows[None] if None in rows else pd.concat(rows).rename_axis(names)
            for rows in columns.values()
        ]
        if None in columns:
            return stacked[0]
        return pd.concat(stacked, axis=1, keys=list(columns) if add_variable else None)


def label(key: Key) -> Hashable:
    """Return the name by which a user knows a series."""
    row, column = key
    if row is None or column is None:
        return column if row is None else row
    return (*row, column) if isinstance(row, tuple) else key


def _split(data: Any, schema: Any) -> dict[Key, pd.DataFrame]:
    if schema is None:
        return {} if data is None else {(None, None): data}
    return {(row, column): frame for row, column, frame in schema.items(X=data)}


def _with_common_freq(series: dict[Key, pd.DataFrame]) -> dict[Key, pd.DataFrame]:
    """Give the longest series' frequency to all that fit it; few stamps can mislead."""
    longest = max(series.values(), key=len).index
    if isinstance(longest, pd.DatetimeIndex) and longest.freq is not None:
        for key, y in series.items():
            if y.index.freq != longest.freq:
                grid = pd.date_range(
                    y.index[0], periods=len(y), freq=longest.freq, unit=y.index.unit
                )
                if grid.equals(y.index):
                    series[key] = y.set_axis(grid.rename(y.index.name))
    return series


def _call(forecaster: Any, method: str, kwargs: dict[str, Any]) -> tuple[Any, Any]:
    """Return the forecaster if the method changes it, and any other result."""
    forecaster = forecaster.clone() if method == "fit" else copy.copy(forecaster)
    if "fh" in kwargs:
        kwargs = kwargs | {"fh": copy.copy(kwargs["fh"])}  # sktime changes it in place
    result = getattr(forecaster, method)(**kwargs)
    changed = forecaster if method in ("fit", *_UPDATES) else None
    return changed, None if result is forecaster else result


def _start(batch: Callable[[], Any], meta: Any = None) -> Any:
    with threadpool_limits(1):
        return batch()


def _run_batch(tasks: list[tuple[Key, Any]], skip: bool) -> dict[Key, Any]:
    """Return each task's result or, if ``skip``, the reason why it failed."""
    results = {}
    for key, task in tasks:
        try:
            results[key] = task()
        except Exception as error:
            if not skip:
                _name_series(error, key)
                raise
            results[key] = describe(error)
    return results


def _name_series(error: Exception, key: Key) -> None:
    if len(error.args) == 1 and isinstance(error.args[0], str):
        error.args = (f"Series {label(key)!r}: {error.args[0]}",)
    else:
        error.add_note(f"Raised for series {label(key)!r}.")


def _without(
    failed: dict[Key, str], results: dict[Key, Any], methodname: str
) -> dict[Key, Any]:
    """Report the failures, and keep a full grid of the other series."""
    rows = {row for row, _ in failed} - {None}
    kept = {k: v for k, v in results.items() if k not in failed and k[0] not in rows}
    reasons = [f"{label(key)!r}: {why}" for key, why in failed.items()]
    report = "; ".join(reasons[:10]) + ("; ..." if len(reasons) > 10 else "")
    if not kept:
        raise ValueError(f"{methodname} failed for every series. {report}")
    warnings.warn(
        f"{methodname} left out {len(failed)} of {len(results)} series. {report}",
        stacklevel=2,
    )
    return kept


def _to_frame(forecasters: dict[Key, Any]) -> pd.DataFrame:
    """Lay the forecasters, given row by row, out as sktime does."""
    rows, columns = (
        [_PLACEHOLDER if name is None else name for name in dict.fromkeys(names)]
        for names in zip(*forecasters, strict=True)
    )
    cells = np.fromiter(forecasters.values(), dtype=object)
    return pd.DataFrame(cells.reshape(len(rows), -1), pd.Index(rows), pd.Index(columns))
