"""A member that is fitted once for the whole panel."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sktime.forecasting.naive import NaiveForecaster
from stubs import GrandMean, seasonal_series

from sktime_combo import AverageCombiner, RegressionCombiner, backtest

SPANS = {"a": slice(0, 60), "b": slice(0, 45), "c": slice(12, 60), "d": slice(31, 60)}
RAGGED = pd.concat(
    {k: seasonal_series(60, i)[s] * (i + 1) for i, (k, s) in enumerate(SPANS.items())}
).to_frame()
EVEN = RAGGED.drop(["b", "c", "d"]).pipe(
    lambda a: pd.concat([a, a.rename({"a": "b"}) * 3])
)
MONTHS = RAGGED.index.get_level_values(1)


@pytest.fixture(autouse=True)
def calls():
    GrandMean.calls.clear()
    return GrandMean.calls


def members():
    return [("grand", GrandMean()), ("naive", NaiveForecaster())]


def test_it_is_fitted_once_on_all_series(calls):
    model = GrandMean().fit(RAGGED, fh=1)
    assert calls == [len(RAGGED)]
    assert_allclose(model.predict(), RAGGED["sales"].mean())
    assert_allclose(model.forecasters_.iloc[2, 0].predict(), RAGGED["sales"].mean())


def test_a_refit_on_one_series_news_reaches_all():
    model = GrandMean().fit(RAGGED.drop(("a", MONTHS[59])), fh=1)
    before, new = model.predict().to_numpy(), RAGGED.iloc[[59]]
    assert_array_equal(model.update(new, update_params=False).predict(), before)
    assert_allclose(model.update(new).predict(), RAGGED["sales"].mean())


def test_a_series_whose_update_fails_still_teaches_the_others():
    combiner = AverageCombiner(members(), cv=2).fit(
        EVEN.groupby(level=0).head(59), fh=1
    )
    spoilt = EVEN.copy()
    spoilt.iloc[-1] = np.inf
    with pytest.warns(UserWarning, match="'b'.*inf"):
        grand = combiner.update(spoilt).predict_members().loc["a", "grand"]
    assert_allclose(grand, EVEN["sales"][:-1].mean())


def test_each_origin_gets_what_all_series_knew_then():
    result = backtest([GrandMean()], RAGGED, 1, initial_window=20)
    stamps = result.origins.get_level_values(1)
    expected = [RAGGED["sales"][stamp >= MONTHS].mean() for stamp in stamps]
    assert_allclose(result.forecasts.ravel(), expected)


@pytest.mark.parametrize(("refit", "n_fits"), [(False, 1), (8, 3), (True, 20)])
def test_the_number_of_fits_does_not_grow_with_the_series(calls, refit, n_fits):
    backtest([GrandMean()], EVEN, 1, initial_window=40, refit=refit)
    assert len(calls) == n_fits


def trials(y, refit):
    return RegressionCombiner(members(), refit=refit).fit(y, fh=2).backtest_


def nested(y, refit):
    combiner = AverageCombiner(members(), cv=3)
    return backtest([combiner], y, 2, initial_window=20, refit=refit)


@pytest.mark.parametrize("refit", [False, 5, True])
@pytest.mark.parametrize("run", [trials, nested])
@pytest.mark.parametrize("cut", [33, 41, 52])
def test_no_series_future_reaches_an_earlier_forecast(run, refit, cut):
    changed = RAGGED.copy()
    changed[MONTHS[cut] < MONTHS] *= 7
    before, after = run(RAGGED, refit), run(changed, refit)
    early = before.origins.get_level_values(1) <= MONTHS[cut]
    assert early.any()
    assert np.isfinite(before.forecasts).all()
    assert_array_equal(after.forecasts[early], before.forecasts[early])
    assert not np.allclose(after.forecasts[~early], before.forecasts[~early])


def test_a_combiner_fits_it_once_for_the_backtest_and_once_for_good(calls):
    combiner = AverageCombiner(members(), cv=10).fit(EVEN, fh=1)
    assert sorted(calls) == [100, 120]
    assert_allclose(
        combiner.backtest_.forecasts[:, 0, 0], 2 * EVEN["sales"][:50].mean()
    )
    loaded = pickle.loads(pickle.dumps(combiner))
    assert_allclose(loaded.predict_members()["grand"], EVEN["sales"].mean())


def test_pretraining_pools_it_too(calls):
    RegressionCombiner(members(), cv=10).pretrain(EVEN, fh=1)
    assert sorted(calls) == [100, 120]


def test_its_failure_leaves_the_other_members():
    combiner = AverageCombiner([("grand", GrandMean(999)), *members()[1:]])
    with pytest.warns(UserWarning, match="'grand' is dropped.*too few values"):
        combiner.fit(EVEN, fh=1)
    assert_allclose(combiner.predict(), EVEN.groupby(level=0).last())


@pytest.mark.slow
def test_workers_get_the_shared_fit_and_make_none(calls):
    config = {"backend:parallel": "loky", "backend:parallel:params": {"n_jobs": 2}}
    combiner = AverageCombiner(members()).set_config(**config).fit(RAGGED, fh=1)
    assert_allclose(combiner.predict_members()["grand"], RAGGED["sales"].mean())
