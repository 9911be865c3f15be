from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LinearRegression

from sktime_combo import Backtest
from sktime_combo.backtesting._result import stack
from sktime_combo.rules import (
    AutoRule,
    AverageRule,
    OnlineRule,
    PerformanceRule,
    RegressionRule,
)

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


def test_a_rule_that_takes_steps_only_inside_a_combiner():
    data = recorded()
    data.forecasts[..., 1] = data.actuals
    result = data.replay(AutoRule(), initial_window=10)
    assert_allclose(result.forecasts[..., 2], result.actuals)


def test_a_class_is_not_a_rule():
    with pytest.raises(TypeError, match="must be an instance"):
        recorded().replay(RegressionRule)


def shop(seed, start, stop, stride=1, unit=1.0, members=("a", "b")):
    rng = np.random.default_rng(seed)
    days = pd.date_range("2020-01-01", periods=stop)[start:]
    y = pd.Series(unit * rng.normal(size=len(days)).cumsum(), days)
    origins = np.arange(3, len(y) - 1, stride)
    actuals = np.append(y, [np.nan] * 4)[origins[:, None] + STEPS]
    noise = unit * rng.normal(size=(*actuals.shape, len(members)))
    forecasts = np.nan_to_num(actuals)[..., None] + noise
    return Backtest(forecasts, actuals, days[origins], STEPS, list(members), y)


def shops():
    return {"x": shop(1, 9, 45), "y": shop(2, 0, 30, 2, 1e3), "z": shop(3, 30, 40)}


@pytest.mark.parametrize("rule", [RegressionRule(), OnlineRule(), LinearRegression()])
def test_each_series_is_replayed_alone(rule):
    parts = shops() | {"w": shop(4, 0, 30, members="ca")}
    result = stack(parts, ["shop"]).replay({"rule": rule}, initial_window=7)
    assert not len(result.select("z").origins)
    for label in "xyw":
        alone = parts[label].replay({"rule": rule}, initial_window=7)
        own = result.select(label)
        assert own.origins.equals(alone.origins)
        assert_allclose(own.forecasts[..., -1], alone.forecasts[..., -1])


def test_fixed_weights_follow_the_members_that_a_series_has():
    parts = {"x": shop(1, 0, 20), "y": shop(2, 0, 20, members="bc")}
    result = stack(parts, ["shop"]).replay(AverageRule(weights=[4, 3, 1]), pooled=True)
    expected = parts["y"].forecasts @ [0.75, 0.25]
    assert_allclose(result.select("y").forecasts[..., -1], expected)


def test_a_pooled_rule_equals_a_plain_loop():
    parts, lessons = shops(), []

    def scale(part, origin):
        past = part.y[:origin]
        return past.diff().abs().mean() if len(past) > 5 else np.nan

    for part in parts.values():
        for row, origin in enumerate(part.origins):
            for column, step in enumerate(STEPS):
                values = [*part.forecasts[row, column], part.actuals[row, column]]
                target = origin + pd.Timedelta(days=step)
                lessons.append([target, *np.divide(values, scale(part, origin))])
    lessons = pd.DataFrame(lessons, columns=["target", "a", "b", "y"]).dropna()
    result = stack(parts, ["shop"]).replay(LinearRegression(), refit=True, pooled=True)
    for label, part in parts.items():
        combined = result.select(label).forecasts[..., 2]
        for row, origin in enumerate(part.origins):
            known, size = lessons[lessons["target"] <= origin], scale(part, origin)
            expected = part.forecasts[row].mean(axis=1)
            if len(known) > 2 and size > 0:
                fit = LinearRegression().fit(known[["a", "b"]].to_numpy(), known["y"])
                expected = size * fit.predict(part.forecasts[row] / size)
            assert_allclose(combined[row], expected)


@pytest.mark.parametrize("refit", [None, False, 3])
@pytest.mark.parametrize("by_step", [False, True])
def test_a_pooled_rule_sees_other_series_past_but_not_their_future(refit, by_step):
    def replayed(changed_from):
        parts = shops()
        other = parts["y"]
        late = other.y.index >= changed_from
        targets = np.minimum(other.positions[:, None] + STEPS, len(late) - 1)
        other.actuals[late[targets]] += 5e3
        other.forecasts[late[other.positions], :, 0] -= 3e3
        other.y[late] += 5e3
        options = {"refit": refit, "by_step": by_step, "initial_window": 8}
        panel = stack(parts, ["shop"]).replay(RegressionRule(), pooled=True, **options)
        return panel.select("x")

    before, future, past = map(replayed, ["2021-01-01", "2020-01-25", "2020-01-12"])
    early = before.origins < "2020-01-25"
    assert early.sum() == 4
    assert_array_equal(future.forecasts[early], before.forecasts[early])
    assert not np.allclose(past.forecasts[early], before.forecasts[early])


def test_a_constant_series_gets_the_mean_of_a_pooled_rule():
    flat = shop(5, 0, 30)
    flat.y[:] = 2.0
    panel = stack(shops() | {"flat": flat}, ["shop"])
    result = panel.replay(RegressionRule(), pooled=True)
    assert_allclose(
        result.select("flat").forecasts[..., 2], flat.forecasts.mean(axis=2)
    )
    assert np.isfinite(result.forecasts).all()


def test_what_cannot_be_replayed_on_a_panel():
    panel = stack(shops(), ["shop"])
    with pytest.raises(ValueError, match=r"OnlineRule follows one .* pooled=False"):
        panel.replay(OnlineRule(), pooled=True)
    with pytest.raises(ValueError, match="nothing to learn from"):
        replace(panel, y=None).replay(RegressionRule(), pooled=True)
    with pytest.raises(ValueError, match=r"initial_window .* from 0 to 31"):
        panel.replay(RegressionRule(), initial_window=32)
