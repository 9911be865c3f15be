import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.datasets import load_airline
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.naive import NaiveForecaster
from sktime.split import ExpandingWindowSplitter
from sktime.utils.estimator_checks import check_estimator

from sktime_combo import AverageRelativeVariance, TheilU1

METRICS = [AverageRelativeVariance, TheilU1]


def arv(y, f):
    return sum((y - f) ** 2) / sum((y.mean() - f) ** 2)


def theil(y, f):
    return np.linalg.norm(y - f) / (np.linalg.norm(y) + np.linalg.norm(f))


@pytest.mark.parametrize(
    ("metric", "formula"), [(AverageRelativeVariance, arv), (TheilU1, theil)]
)
def test_scores_in_evaluate(metric, formula):
    y = load_airline()
    cv = ExpandingWindowSplitter(range(1, 13), initial_window=120, step_length=12)
    result = evaluate(NaiveForecaster(sp=12), cv, y, scoring=metric())
    years = y.to_numpy().reshape(12, 12)
    expected = [formula(years[i], years[i - 1]) for i in (10, 11)]
    assert_allclose(result[f"test_{metric.__name__}"], expected)


@pytest.mark.parametrize("metric", METRICS)
def test_a_weight_of_two_repeats_a_point(metric):
    y, f = np.array([1.0, 4, 6]), np.array([2.0, 3, 9])
    weighted = metric()(y, f, sample_weight=[2, 1, 1])
    assert weighted == pytest.approx(metric()(y[[0, 0, 1, 2]], f[[0, 0, 1, 2]]))


def test_columns_are_scored_apart():
    y, f = np.random.default_rng(0).normal(size=(2, 10, 2))
    scores = TheilU1(multioutput="raw_values")(pd.DataFrame(y), pd.DataFrame(f))
    assert_allclose(scores, [theil(y[:, i], f[:, i]) for i in range(2)])


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("level", [0.0, 7.0])
def test_exact_forecast_of_a_constant_scores_zero(metric, level):
    assert metric()(np.full(4, level), np.full(4, level)) == 0


def test_forecasting_the_mean_has_infinite_arv():
    assert AverageRelativeVariance()(np.array([1.0, 3]), np.array([2.0, 2])) == np.inf


@pytest.mark.slow
@pytest.mark.parametrize("metric", METRICS)
def test_sktime_checks(metric):
    results = check_estimator(metric, raise_exceptions=True, verbose=False)
    assert any("test_metric_weights" in name for name in results)
    assert set(results.values()) == {"PASSED"}
