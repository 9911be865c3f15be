import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.neighbors import KNeighborsRegressor

from sktime_combo.rules import OnlineRule, RegressionRule
from sktime_combo.rules._regressor import as_rule
from sktime_combo.rules.combination._delayed import DelayedCombination
from sktime_combo.rules.combination._stepwise import StepwiseCombination

BOTH = np.array([True, True])


def planted(noise, n=400):
    """Return forecasts, actuals, origins and values; ``noise`` is step x member."""
    rng = np.random.default_rng(0)
    values, origins = rng.normal(size=n + len(noise)), np.arange(n)
    actuals = values[origins[:, None] + np.arange(1, len(noise) + 1)]
    forecasts = actuals[..., None] + rng.normal(size=(n, len(noise), 2)) * noise
    return forecasts, actuals, origins, values


def fit(noise, by_step, rule=None):
    data = planted(noise)[:3]
    return StepwiseCombination(rule or RegressionRule(), *data).fit(by_step)


def test_weights_differ_by_step_when_the_data_ask():
    weights = fit([[1, 3], [3, 1]], "auto").weights(BOTH)
    assert_allclose(weights, [[0.9, 0.1], [0.1, 0.9]], atol=0.06)


def test_weights_are_shrunk_together_when_they_do_not():
    shrunk, free = (fit([[1, 2]] * 12, x).weights(BOTH) for x in ("auto", True))
    assert np.ptp(shrunk[:, 0]) < 0.3 * np.ptp(free[:, 0])
    assert_allclose(shrunk[:, 0], 0.8, atol=0.04)


def test_one_shared_set():
    assert np.ptp(fit([[1, 3], [3, 1]], False).weights(BOTH), axis=0).max() == 0


def test_later_steps_use_the_last_weights():
    combination = fit([[1, 3], [3, 1]], True)
    forecast = combination.predict(np.tile([1.0, 0.0], (1, 4, 1)))[0]
    assert_allclose(forecast, combination.weights(BOTH)[[0, 1, 1, 1], 0])


def test_held_out_errors_do_not_flatter_a_rule_that_memorises():
    combination = fit([[1, 1]], False, as_rule(KNeighborsRegressor(1)))
    assert_allclose(combination.predict(combination.forecasts), combination.actuals)
    assert np.std(combination.held_out - combination.actuals) > 0.6


@pytest.mark.parametrize("stride", [1, 2])
def test_a_sequential_rule_learns_of_step_h_only_h_times_later(stride):
    forecasts, actuals, origins, values = planted([[1, 3], [3, 1], [1, 1]], n=40)
    F, y, origins = forecasts[::stride], actuals[::stride], origins[::stride]
    early = origins < 20
    combination = DelayedCombination(OnlineRule(), 3, 2)
    combination.fit(F[early], y[early], origins[early], values[:21], by_step=True)
    _, later = combination.follow(F[~early], origins[~early], values[:40])
    combined = np.vstack([combination.held_out, later])
    for row, column in np.ndindex(combined.shape):
        known = origins + column + 1 <= origins[row]
        expected = F[row, column].mean()
        if known.any():
            rule = OnlineRule().fit(F[known, column], y[known, column])
            expected = rule.predict(F[[row], column])[0]
        assert_allclose(combined[row, column], expected)
