import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.forecasting.naive import NaiveForecaster

from sktime_combo import NeuralExpertCombiner
from sktime_combo.rules import NeuralExpertRule

pytest.importorskip("torch")

MEMBERS = [("last", NaiveForecaster()), ("cycle", NaiveForecaster(sp=12))]


@pytest.fixture
def y():
    """A smooth season: the last value is good for a step or two, and then poor."""
    rng = np.random.default_rng(0)
    season = 5 * np.sin(np.arange(360) * np.pi / 6)
    return pd.Series(200 + season + rng.normal(0, 1.5, 360).cumsum())


def test_weight_moves_to_the_seasonal_member_with_the_step(y):
    combiner = NeuralExpertCombiner(MEMBERS, limiting=False, random_state=0)
    last = combiner.fit(y, fh=np.arange(1, 7)).weights_["last"]
    assert last[1] > last[6] + 0.1


def test_published_form_is_the_rule_on_in_sample_pairs(y):
    params = {
        "hidden_size": (2, 4),
        "n_candidates": 4,
        "holdout": 24,
        "scoring": "smape",
        "target": "weights",
        "use_level": True,
        "shrinkage": 0,
        "random_state": 0,
    }
    combiner = NeuralExpertCombiner(MEMBERS, cv="in_sample", **params).fit(y, fh=[1, 2])
    first = combiner.backtest_.origins[0]
    times, steps = np.array(
        [(t, h) for t in range(len(y)) for h in (2, 1) if t - h >= first]
    ).T
    F = np.column_stack([y[times - steps], y[times - 12]])
    rule = NeuralExpertRule(**params).fit(F, y[times], steps)
    ahead = [[y[359], y[348]], [y[359], y[349]]]
    assert_allclose(combiner.predict(), rule.predict(ahead, [1, 2]))


def test_defaults_are_those_of_the_rule():
    defaults = NeuralExpertCombiner(MEMBERS).get_params()
    assert NeuralExpertRule().get_params().items() <= defaults.items()
