from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LinearRegression

from sktime_combo import Backtest
from sktime_combo.rules import AverageRule, OnlineRule, PerformanceRule, RegressionRule

STEPS = np.array([1, 4])


def recorded(stride=1):
    rng = np.random.default_rng(0)
    y = pd.Series(rng.normal(size=70).cumsum())
    origins = np.arange(3, 60, stride)
    actuals = y.to_numpy()[origins[:, None] + STEPS]
    forecasts = actuals[..., None] + rng.normal(size=(*actuals.shape, 2)) * [1, 2]
    return Backtest(forecasts, actuals, y.index[origins], STEPS, ["a", "b"], y)


@pytest.mark.parametrize("stride", [1, 3])
@pytest.mark.parametrize("rule", [LinearRegression(), OnlineRule()])
def test_replay_equals_a_plain_loop(rule, stride):
    data = recorded(stride)
    result = data.replay({"rule": rule}, initial_window=8, refit=True, by_step=True)
    assert result.members == ["a", "b", "rule"]
    assert list(result.origins) == list(data.origins[8:])
    for column, step in enumerate(STEPS):
        F, y = data.forecasts[:, column], data.actuals[:, column]
        for row, origin in enumerate(result.origins):
            known = data.origins + step <= origin
            expected = rule.fit(F[known], y[known]).predict(F[[8 + row]])
            assert_allclose(result.forecasts[row, column, 2], expected[0])


@settings(max_examples=8)
@given(
    cut=st.integers(5, 55), by_step=st.booleans(), refit=st.sampled_from([None, 0, 7])
)
def test_later_actuals_move_no_earlier_forecast(cut, by_step, refit):
    data, rules = recorded(), [RegressionRule(), PerformanceRule(), OnlineRule()]
    changed = replace(
        data, actuals=data.actuals + 9 * (data.positions[:, None] + STEPS > cut)
    )
    before, after = (
        x.replay(rules, by_step=by_step, refit=refit) for x in (data, changed)
    )
    early = data.positions <= cut
    assert_array_equal(after.forecasts[early], before.forecasts[early])
    assert not np.array_equal(after.forecasts, before.forecasts)


def test_the_mean_stands_in_until_a_rule_can_learn():
    data = recorded()
    result = data.replay([RegressionRule(), AverageRule(weights=[1, 0])]).forecasts
    assert_allclose(result[:3, :, 2], data.forecasts[:3].mean(axis=2))
    assert_allclose(result[:, :, 3], data.forecasts[:, :, 0])


@pytest.mark.parametrize("rule", [RegressionRule(), OnlineRule(), LinearRegression()])
def test_an_absent_member_leaves_the_other(rule):
    data = recorded()
    data.forecasts[30, :, 0] = np.nan
    assert_allclose(data.replay(rule).forecasts[30, :, 2], data.forecasts[30, :, 1])


def test_a_members_name_is_refused_for_a_rule():
    with pytest.raises(ValueError, match="repeated"):
        recorded().replay({"a": AverageRule()})
