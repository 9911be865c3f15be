"""Combiners whose weights adapt in ``update``."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.forecasting.naive import NaiveForecaster
from stubs import Echo, Last

from sktime_combo import AdaptiveCombiner, OnlineCombiner, RidgeARForecaster

pytestmark = pytest.mark.parametrize("cls", [OnlineCombiner, AdaptiveCombiner])
NOISE = pd.Series(np.random.default_rng(0).normal(size=600))


@pytest.mark.parametrize("member", [Echo(), RidgeARForecaster()])
def test_with_x_point_by_point_equals_all_at_once(cls, member):
    y = NOISE[:75] + 50
    X = (y + 0.2 * NOISE[100:175].to_numpy() + 9 * (y.index >= 60)).to_frame("x")
    members = [member, NaiveForecaster()]
    streamed, batch = (
        cls(members, cv=9, by_step=True).fit(y[:60], X[:60], fh=3) for _ in range(2)
    )
    before = batch.weights_
    for t in range(60, 75):
        streamed.update(y[t : t + 1], X[t : t + 1])
    assert_allclose(streamed.weights_, batch.update(y[60:], X[60:]).weights_)
    assert (streamed.weights_.iloc[:, 0] < before.iloc[:, 0] - 0.2).all()


def test_intervals_follow_the_new_errors(cls):
    combiner = cls([NaiveForecaster(), NaiveForecaster(sp=2)]).fit(NOISE[:100], fh=1)
    before = np.ptp(combiner.predict_interval().to_numpy())
    after = np.ptp(combiner.update(NOISE[100:] * 10).predict_interval().to_numpy())
    assert 7 < after / before < 13


def test_a_member_that_failed_once_comes_back(cls):
    members = [("flaky", Last(fault="fit", lengths=[51])), ("steady", Last(1))]
    combiner = cls(members, cv=5).fit(NOISE[:50], fh=1)
    with pytest.warns(UserWarning, match="'flaky' is dropped"):
        assert list(combiner.update(NOISE[50:51]).weights_) == ["steady"]
    assert list(combiner.update(NOISE[51:52]).weights_) == ["flaky", "steady"]
    assert combiner.dropped_ == {}
    assert_allclose(combiner.predict_members()["flaky"], NOISE[51])
