"""The median of the latest values at the same point of the cycle."""

from typing import Any

import numpy as np

from sktime_combo._typing import Array, IntArray
from sktime_combo._validation import check_number, check_option
from sktime_combo.forecasting._base import OnePassForecaster
from sktime_combo.models._transform import keep_sign
from sktime_combo.series._history import History


class SeasonalMedianForecaster(OnePassForecaster):
    """The median of the values one, two and more cycles before the target.

    A holiday or an outage in one cycle does not come back in the forecast. A missing
    value is replaced by that of the cycle before, or else by the latest value.

    Parameters
    ----------
    sp : int, default=1
        The seasonal period. The series must span one cycle.
    n_cycles : int, default=5
        The most cycles to take the median of; 1 gives the seasonal naive forecast.
    drift : bool, default=False
        Whether to continue the change in mean between the last two cycles. A series
        that has never been negative gets no negative forecast.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_combo import SeasonalMedianForecaster
    >>> y = pd.Series([1.0, 5.0, 2.0, 6.0, 3.0, 90.0])
    >>> SeasonalMedianForecaster(sp=2).fit(y).predict([1, 2]).tolist()
    [2.0, 6.0]
    """

    _tags = {"capability:missing_values": True}

    def __init__(self, sp: int = 1, *, n_cycles: int = 5, drift: bool = False) -> None:
        self.sp = sp
        self.n_cycles = n_cycles
        self.drift = drift
        super().__init__()

    def _learn(self, history: History, horizon: int | None) -> None:
        check_number("sp", self.sp, 1, integer=True)
        check_number("n_cycles", self.n_cycles, 1, integer=True)
        check_option("drift", self.drift, (True, False))
        if len(history) < self.sp:
            raise ValueError(
                f"SeasonalMedianForecaster with sp={self.sp} needs at least {self.sp} "
                f"observations, and y has {len(history)}. Pass more, or a shorter sp."
            )

    def _forecast(self, history: History, origins: IntArray, horizon: int) -> Array:
        sp, ends = self.sp, origins[:, np.newaxis] + 1
        # A cycle of NaN in front: `values[ends + phase]` is then the latest cycle.
        values = np.append(np.full(sp, np.nan), _fill_forward(history.values, sp))
        cycles, phases = np.divmod(np.arange(horizon), sp)
        sources = np.arange(ends[0, 0], ends[-1, 0] + min(sp, horizon))
        back = sources[:, np.newaxis] - sp * np.arange(self.n_cycles)
        medians, counts = _median_of_known(values[np.maximum(back, 0)])
        at = ends + phases - sources[0]
        latest = np.append(np.nan, _fill_forward(history.values, 1))[ends]
        ahead = np.where(counts[at] > 0, medians[at], latest)
        if not self.drift:
            return ahead
        total = np.append(0, np.nan_to_num(values[sp:] - values[:-sp]).cumsum())
        change = (total[ends] - total[np.maximum(ends - sp, 0)]) / sp
        ahead += change * (cycles + (counts[at] + 1) / 2)
        return keep_sign(ahead, history.values, origins)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return light parameter sets for sktime's conformance suite."""
        return [{}, {"sp": 3, "n_cycles": 1, "drift": True}]


def _fill_forward(values: Array, lag: int) -> Array:
    """Replace each NaN by the nearest known value a multiple of ``lag`` before it."""
    table = np.append(values, np.zeros(-len(values) % lag)).reshape(-1, lag)
    rows = ~np.isnan(table) * np.arange(len(table))[:, np.newaxis]
    filled = np.take_along_axis(table, np.maximum.accumulate(rows), axis=0)
    return filled.ravel()[: len(values)]


def _median_of_known(table: Array) -> tuple[Array, IntArray]:
    """Return each row's median and count of numbers; ``np.nanmedian`` is slow."""
    counts, rows = np.isfinite(table).sum(axis=1), np.arange(len(table))
    ordered = np.sort(table, axis=1)
    return (ordered[rows, (counts - 1) // 2] + ordered[rows, counts // 2]) / 2, counts
