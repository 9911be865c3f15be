"""``backtest`` on panels. Single series are in ``test_rolling``."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal
from sktime.forecasting.naive import NaiveForecaster
from stubs import Echo, Last, count_warnings, seasonal_series

from sktime_combo import HoltWintersForecaster, backtest, compare

SERIES = {"b": seasonal_series(50), "a": 1e6 * seasonal_series(44, 1)[4:]}
PANEL = pd.concat(SERIES, names=["shop"]).to_frame()
MEMBERS = [NaiveForecaster(), HoltWintersForecaster(12)]


def run(y, members=MEMBERS, **options):
    return backtest(members, y, [1, 3], **{"initial_window": 30, "refit": 4, **options})


@pytest.mark.parametrize("y", [PANEL, PANEL["sales"]], ids=["frame", "series"])
def test_each_series_is_as_if_backtested_alone(y):
    result = run(y)
    assert result.series == ["b", "a"]
    assert result.origins.names == ["shop", "month"]
    for label, series in SERIES.items():
        assert_frame_equal(result.select(label).to_frame(), run(series).to_frame())
    assert compare(result, sp=12)["MASE"].idxmin() == "HoltWintersForecaster"


def test_columns_are_series_too():
    wide = pd.DataFrame({"p": SERIES["b"], "q": -SERIES["b"]})
    assert_array_equal(run(wide).select("q").forecasts, run(wide["q"]).forecasts)
    both = run(pd.concat({"x": wide, "y": wide}))
    assert both.series == [("x", "p"), ("x", "q"), ("y", "p"), ("y", "q")]


def test_each_series_gets_its_own_x():
    result = run(PANEL, [Echo()], X=2 * PANEL)
    assert_array_equal(result.forecasts[..., 0], 2 * result.actuals)


def test_a_short_series_is_named_and_left_out():
    with pytest.warns(UserWarning, match="1 of 2 series. 'a'.*leaves no actual"):
        assert run(PANEL, initial_window=45).series == ["b"]
    with pytest.raises(ValueError, match=r"Series 'a'.*leaves no actual"):
        run(PANEL, initial_window=45, on_error="raise")


def test_a_failing_member_is_reported_once_for_the_panel():
    members = [("sound", Last()), ("flaky", Last(0, "fit", [33]))]
    with pytest.warns(UserWarning, match="'flaky'.* in 2 of 2 series") as caught:
        result = run(PANEL, members)
    assert count_warnings(caught) == 1
    assert list(result.dropped) == ["b", "a"]
    assert np.isnan(result.forecasts).any(axis=(1, 2)).sum() == 2


def test_the_size_limit_is_on_the_whole_panel():
    y = pd.DataFrame(np.ones((20_000, 10)))
    with pytest.raises(ValueError, match=r"199,500 origins.*GiB"):
        backtest([Last()], y, 1000, initial_window=50)


@pytest.mark.slow
def test_n_jobs_changes_nothing():
    assert_frame_equal(run(PANEL, n_jobs=2).to_frame(), run(PANEL).to_frame())
