import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.forecasting.naive import NaiveForecaster

from sktime_combo import SeasonalMedianForecaster


def forecast(values, steps, **params):
    model = SeasonalMedianForecaster(**params).fit(pd.Series(values, dtype=float))
    return model.predict(steps).tolist()


def test_one_cycle_is_the_seasonal_naive_forecast():
    y, fh = pd.Series(np.random.default_rng(0).normal(size=23)), list(range(1, 13))
    expected = NaiveForecaster(sp=5).fit(y).predict(fh)
    assert_allclose(forecast(y, fh, sp=5, n_cycles=1), expected)


def test_medians_of_the_cycles_that_exist():
    assert forecast([1, 10, 2, 20, 9], [1, 2, 3], sp=2) == [15, 2, 15]
    assert forecast([1, 10, 2, 20, 9], [1, 2], sp=2, n_cycles=2) == [15, 5.5]


def test_a_gap_takes_the_cycle_before_or_else_the_latest_value():
    values = [1, np.nan, 3, np.nan, np.nan, 7]
    assert forecast(values, [1, 2, 3], sp=3, n_cycles=1) == [1, 7, 7]


@pytest.mark.parametrize("n_cycles", [1, 2, 3])
def test_drift_continues_a_straight_line(n_cycles):
    result = forecast(range(12), [1, 2, 7], sp=3, n_cycles=n_cycles, drift=True)
    assert_allclose(result, [12, 13, 18])


@pytest.mark.parametrize("params", [{"n_cycles": 0}, {"drift": "yes"}, {"sp": (2, 3)}])
def test_bad_arguments(params):
    with pytest.raises(ValueError, match=f"{next(iter(params))} must be"):
        forecast(range(12), [1], **params)
