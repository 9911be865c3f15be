"""The comparison table of a backtest, and the worth of members across series."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sktime_combo._typing import Array, BoolArray, IntArray
from sktime_combo._validation import check_number, check_option
from sktime_combo.backtesting._result import Backtest
from sktime_combo.evaluation import _accuracy, _significance

_LOSSES = {
    "absolute": _accuracy.absolute_errors,
    "squared": _accuracy.squared_errors,
    "smape": _accuracy.symmetric_errors,
}


def compare(
    backtest: Backtest,
    baseline: str | None = None,
    *,
    by_step: bool = False,
    sp: int = 1,
    tests: bool = True,
    loss: str = "absolute",
    alpha: float = 0.1,
    random_state: int | None = 0,
) -> pd.DataFrame:
    """Tabulate each member's errors, and test whether the differences are real.

    All members are scored on the same cells: those whose actual is known and that
    every member forecast. A member with no forecast at all is left out of that
    rule, and its row is NaN.

    Parameters
    ----------
    backtest : Backtest
        The forecasts to compare.
    baseline : str, optional
        The member that GMRAE and the paired tests refer to; by default the first.
    by_step : bool, default=False
        Whether to give each step its own rows rather than pool all steps.
    sp : int, default=1
        The lag of the naive forecast that scales MASE.
    tests : bool, default=True
        Whether to run the significance tests, which take most of the time.
    loss : {"absolute", "squared", "smape"}, default="absolute"
        The loss that the tests compare.
    alpha : float, default=0.1
        The model confidence set holds the best member with probability
        ``1 - alpha``.
    random_state : int or None, default=0
        The seed of the confidence set's bootstrap.

    Returns
    -------
    pd.DataFrame
        Indexed by member, or by step and member, with these columns.

        - ``n``: the number of errors scored.
        - ``MAE``, ``RMSE``, ``MAPE``, ``sMAPE``: the last two in percent, with
          sMAPE the mean of ``200 |y - f| / (|y| + |f|)``.
        - ``MASE``: MAE over the naive forecast's MAE up to the first origin. If
          that part of the series is unknown, over its MAE on the actuals.
        - ``GMRAE``: the geometric mean of absolute errors over the baseline's,
          leaving out cells where either is zero.
        - ``DM``, ``p_DM``: the Diebold-Mariano statistic, negative for a member
          better than the baseline, and its two-sided p-value.
        - ``p_t``, ``p_Wilcoxon``, ``p_sign``: two-sided p-values of paired tests.
        - ``p_MCS``, ``in_MCS``: the p-value in the model confidence set, and
          whether the member belongs to the set.

    Notes
    -----
    The tests take one loss from each origin, its mean over the steps. Where the
    horizons of ``k`` successive origins overlap, Diebold-Mariano and the confidence
    set allow for the autocorrelation, and the other tests run on the means of
    alternate blocks of ``k`` origins. With fewer than ``3 k`` origins every p-value
    is NaN, and no member is ruled out of the set.

    A member that ties with the baseline has p-values of 1. In ratios, 0 / 0 counts
    as no error and any other division by zero as infinity.

    References
    ----------
    Diebold and Mariano, "Comparing Predictive Accuracy", 1995.

    Hansen, Lunde and Nason, "The Model Confidence Set", 2011.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from sktime.forecasting.naive import NaiveForecaster
    >>> from sktime_combo import backtest, compare
    >>> members = [("naive", NaiveForecaster()), ("seasonal", NaiveForecaster(sp=12))]
    >>> result = backtest(members, load_airline(), fh=[3], initial_window=120)
    >>> compare(result, baseline="naive")["MAE"].round(1).to_dict()
    {'naive': 91.5, 'seasonal': 49.9}
    """
    if not isinstance(backtest, Backtest):
        raise TypeError(
            f"A Backtest is needed, not a {type(backtest).__name__}. Get one from "
            "backtest(...), or from Backtest.from_frame(...) if you hold a frame."
        )
    members = pd.Index(backtest.members, name="member")
    baseline = members[0] if baseline is None else baseline
    check_option("baseline", baseline, backtest.members)
    check_option("loss", loss, _LOSSES)
    check_number("sp", sp, 1, integer=True)
    check_number("alpha", alpha, 0, 1)

    sample = _Sample.of(backtest, baseline)
    scale = _naive_error(backtest, sp)

    def tabulate(part: _Sample) -> pd.DataFrame:
        table = part.measure(scale)
        if tests:
            table = table.join(part.test(_LOSSES[loss], random_state))
            table["in_MCS"] = (table["n"] > 0) & ~(table["p_MCS"] < alpha)
        return table.set_axis(members)

    if not by_step:
        return tabulate(sample)
    tables = {step: tabulate(sample.at(i)) for i, step in enumerate(backtest.steps)}
    return pd.concat(tables, names=["step"])


def worth(errors: pd.DataFrame) -> pd.Series:
    """Return each member's mean percentage gain over the worst member of a series.

    Parameters
    ----------
    errors : pd.DataFrame
        An error measure, one row a series and one column a member. A series on
        which some member has no finite error is left out for all.

    Returns
    -------
    pd.Series
        From 0, for a member that is the worst on every series, to 100.

    References
    ----------
    Choi and Lee, "Combining LSTM Network Ensemble via Adaptive Weighting for Improved
    Time Series Forecasting", 2018.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_combo import worth
    >>> worth(pd.DataFrame({"mean": [2.0, 30.0], "naive": [4.0, 40.0]})).to_dict()
    {'mean': 37.5, 'naive': 0.0}
    """
    errors = pd.DataFrame(errors)
    values = errors.to_numpy(dtype=float, na_value=np.nan)
    values = values[np.isfinite(values).all(axis=1)]
    if not values.size:
        raise ValueError(
            "No series has a finite error for every member. Give one row a series "
            "and one column a member, and drop the members that failed."
        )
    if (values < 0).any():
        raise ValueError("errors has negative values. Use a measure such as MAE.")
    worst = values.max(axis=1, keepdims=True)
    gains = 100 * _accuracy.ratio(worst - values, worst)
    return pd.Series(gains.mean(axis=0), index=errors.columns, name="worth")


@dataclass
class _Sample:
    """The cells of a backtest on which its members are compared."""

    forecasts: Array
    actuals: Array
    positions: IntArray
    steps: IntArray
    scored: BoolArray  # origin x step
    present: IntArray  # the members that forecast anything
    baseline: int

    @classmethod
    def of(cls, backtest: Backtest, baseline: str) -> _Sample:
        forecasts, actuals = backtest.forecasts, backtest.actuals
        usable = np.isfinite(forecasts) & np.isfinite(actuals)[..., None]
        present = np.flatnonzero(usable.any(axis=(0, 1)))
        scored = np.asarray(usable[..., present].all(axis=2))
        if not (len(present) and scored.any()):
            raise ValueError(
                "No target has both an actual and a forecast from every member. "
                "Backtest from earlier origins, or leave out members with gaps."
            )
        column = list(backtest.members).index(baseline)
        if column not in present:
            raise ValueError(
                f"The baseline {baseline!r} has no forecast to score. Name another."
            )
        positions, steps = np.asarray(backtest.positions), np.asarray(backtest.steps)
        return cls(forecasts, actuals, positions, steps, scored, present, column)

    def at(self, i: int) -> _Sample:
        """Return the sample of the ``i``-th step alone."""
        step = slice(i, i + 1)
        return _Sample(
            self.forecasts[:, step],
            self.actuals[:, step],
            self.positions,
            self.steps[step],
            self.scored[:, step],
            self.present,
            self.baseline,
        )

    def measure(self, scale: float) -> pd.DataFrame:
        """Return the error measures, one row for every member."""
        actuals, baseline = self.actuals[self.scored], self._cells(self.baseline)
        rows = {
            member: _accuracy.measure(actuals, self._cells(member), baseline, scale)
            for member in (self.present if len(actuals) else [])
        }
        table = pd.DataFrame.from_dict(rows, "index", float, _accuracy.MEASURES)
        table = table.reindex(range(self.forecasts.shape[2]))
        table.insert(0, "n", np.where(table.index.isin(rows), len(actuals), 0))
        return table

    def test(
        self, loss: Callable[[Array, Array], Array], seed: int | None
    ) -> pd.DataFrame:
        """Return the tests, one row for each member that is present."""
        positions = self.positions[self.scored.any(axis=1)]
        horizon = self.steps[self.scored.any(axis=0)].max(initial=1)
        span = _significance.overlap_span(positions, horizon)
        losses = np.column_stack([self._losses(loss, m) for m in self.present])
        baseline = self._losses(loss, self.baseline)
        rows = [_significance.paired_tests(own, baseline, span) for own in losses.T]
        p_values = _significance.confidence_set_p_values(losses, span, seed)
        return pd.DataFrame(rows, index=self.present).assign(p_MCS=p_values)

    def _cells(self, member: int) -> Array:
        return self.forecasts[..., member][self.scored]

    def _losses(self, loss: Callable[[Array, Array], Array], member: int) -> Array:
        # Sums, not means: an origin with few actuals must count for less, or the
        # tests could rank the members otherwise than the table does.
        cells = np.zeros(self.scored.shape)
        cells[self.scored] = loss(self.actuals[self.scored], self._cells(member))
        return cells.sum(axis=1)[self.scored.any(axis=1)]


def _naive_error(backtest: Backtest, sp: int) -> float:
    """Return MASE's scale: from before the first origin, or else from the actuals."""
    if backtest.y is not None:
        training = backtest.y.iloc[: backtest.positions[0] + 1].astype(float)
        if (changes := training.diff(sp).abs()).notna().any():
            return float(changes.mean())
    targets = np.add.outer(backtest.positions, backtest.steps)
    actuals = pd.Series(backtest.actuals.ravel()).groupby(targets.ravel()).first()
    return float((actuals - actuals.set_axis(actuals.index + sp)).abs().mean())
