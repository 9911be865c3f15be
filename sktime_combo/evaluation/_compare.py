"""The comparison table of a backtest, and the worth of members across series."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from sktime_combo._validation import check_number, check_option
from sktime_combo.backtesting._labels import column_names, label_index
from sktime_combo.backtesting._result import Backtest
from sktime_combo.evaluation import _accuracy, _caveats, _sample


def compare(
    backtest: Backtest,
    baseline: str | None = None,
    *,
    members: Sequence[str] | None = None,
    by_step: bool = False,
    by_series: bool = False,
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
        The forecasts to compare, of one series or of a panel.
    baseline : str, optional
        The member that GMRAE and the paired tests refer to; by default the first.
    members : list of str, optional
        The members to compare; by default all.
    by_step : bool, default=False
        Whether to give each step its own rows rather than pool all steps.
    by_series : bool, default=False
        Whether to give each series of a panel the rows that it would have alone.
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
        Indexed by member, after the series' label and the step if they are asked
        for, with these columns.

        - ``n_series``: the number of series scored, in the table of a whole panel.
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

    Warns
    -----
    UserWarning
        Once, naming the series of a panel that are left out or have no finite score.

    Notes
    -----
    The tests take one loss from each origin, its mean over the steps. Where the
    horizons of ``k`` successive origins overlap, Diebold-Mariano and the confidence
    set allow for the autocorrelation, and the other tests run on the means of
    alternate blocks of ``k`` origins. With fewer than ``3 k`` origins every p-value
    is NaN, and no member is ruled out of the set.

    A member that ties with the baseline has p-values of 1. In ratios, 0 / 0 counts
    as no error and any other division by zero as infinity.

    In the table of a whole panel every scored error counts once. MASE divides it by
    its own series' scale. MAE and RMSE do not, so they suit only series that share a
    unit. The tests add up the scaled losses of all series at each origin stamp, and
    the origins that they count are the distinct stamps: series that move together
    are not taken for separate evidence. A series in which some member has no
    forecast is left out. One whose scale is zero or unknown is left out of MASE and
    of the tests that need the scale, and an actual of zero is left out of MAPE.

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
    backtest = backtest if members is None else _keep(backtest, members)
    baseline = backtest.members[0] if baseline is None else baseline
    check_option("baseline", baseline, backtest.members)
    check_option("loss", loss, _sample.LOSSES)
    check_number("sp", sp, 1, integer=True)
    check_number("alpha", alpha, 0, 1)

    column = list(backtest.members).index(baseline)
    samples, caveats = _samples(
        backtest, column, sp, by_series, loss if tests else None
    )
    if caveats:
        warnings.warn("\n".join(caveats), stacklevel=2)
    if by_step:
        samples = [s.at(i) for s in samples for i in range(len(backtest.steps))]
    table = pd.DataFrame([row for s in samples for row in s.measure()])
    if tests:
        rows = [row for s in samples for row in s.test(loss, random_state)]
        table = table.join(pd.DataFrame(rows))
        table["in_MCS"] = (table["n"] > 0) & ~(table["p_MCS"] < alpha)
    return table.set_axis(_index(backtest, by_series, by_step))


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


def _keep(backtest: Backtest, members: Any) -> Backtest:
    """Return the backtest of some members."""
    names = [members] if isinstance(members, str) else list(dict.fromkeys(members))
    if not names:
        raise ValueError("members is empty. Name at least one, or leave it out.")
    for name in names:
        check_option("Each of members", name, backtest.members)
    columns = [list(backtest.members).index(name) for name in names]
    return replace(backtest, forecasts=backtest.forecasts[..., columns], members=names)


def _samples(
    backtest: Backtest, baseline: int, sp: int, by_series: bool, loss: str | None
) -> tuple[list[_sample.Sample], list[str]]:
    """Return the sample of each table, and what the user must be told about them."""
    members = backtest.members
    if not backtest.is_panel:
        if by_series:
            raise ValueError("This Backtest holds one series. Leave by_series out.")
        sample = _sample.sample_series(backtest, baseline, sp)
        _check_samples([sample], members)
        return [sample], []
    each = _sample.sample_each(backtest, baseline, sp)
    if by_series or not len(backtest.origins):
        _check_samples(list(each.values()), members)
        return list(each.values()), _caveats.series_caveats(each, members)
    panel = _sample.sample_panel(backtest, each, baseline)
    if not panel.scored.any() and any(s.scored.any() for s in each.values()):
        shared = _caveats.universal_members(each, members)
        raise ValueError(
            "No series has forecasts from every member. Pass by_series=True, or choose "
            f"some with members=; those that every series has are {shared}."
        )
    _check_samples([panel], members)
    return [panel], _caveats.panel_caveats(panel, each, members, loss)


def _check_samples(samples: Sequence[_sample.Sample], members: list[str]) -> None:
    if not any(sample.scored.any() for sample in samples):
        raise ValueError(
            "No target has both an actual and a forecast from every member. "
            "Backtest from earlier origins, or leave out members with gaps."
        )
    if not any(sample.baseline in sample.present for sample in samples):
        name = members[samples[0].baseline]
        raise ValueError(
            f"The baseline {name!r} has no forecast to score. Name another."
        )


def _index(backtest: Backtest, by_series: bool, by_step: bool) -> pd.Index:
    """Return the table's index: the series, within it the step, then the member."""
    keys = [pd.DataFrame({"member": backtest.members})]
    if by_step:
        keys.insert(0, pd.DataFrame({"step": backtest.steps}))
    if by_series:
        names = column_names(backtest.origins.names[:-1])
        keys.insert(0, label_index(backtest.series, names).to_frame(index=False))
    product = reduce(partial(pd.merge, how="cross"), keys)
    return product.set_index(list(product)).index
