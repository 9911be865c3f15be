"""What a saved forecaster holds, and that it comes back whole."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal
from sktime.datatypes import convert_to
from sktime.forecasting.base import ForecastingHorizon
from stubs import Last, seasonal_series

from sktime_combo import AverageCombiner, HoltWintersForecaster
from sktime_combo.base import NamedCombiner
from sktime_combo.rules import AverageRule

Y = seasonal_series(40)
WIDE = pd.DataFrame({"a": Y.to_numpy(), "b": Y.to_numpy() ** 2})
PANEL = pd.concat({0: WIDE, 1: WIDE + 1}, names=["shop", "time"])


def reloaded(model):
    return pickle.loads(pickle.dumps(model))


@pytest.mark.parametrize(
    "y",
    [
        Y,
        Y.rename(None),
        Y.to_frame(),
        Y.to_numpy(),
        WIDE,
        WIDE.to_numpy(),
        PANEL,
        pd.concat({"x": PANEL, "y": PANEL}),
        *(convert_to(PANEL, kind) for kind in ("numpy3D", "df-list", "nested_univ")),
    ],
    ids=lambda y: f"{type(y).__name__}{np.shape(y)}",
)
def test_results_come_back_in_the_same_container(y):
    model = HoltWintersForecaster().fit(y, fh=[1, 2])
    loaded = reloaded(model)
    assert repr(loaded.predict()) == repr(model.predict())
    assert loaded.cutoff.equals(model.cutoff)
    assert_frame_equal(loaded.predict_interval(), model.predict_interval())


def test_an_absolute_horizon_that_has_passed_does_not_stop_loading():
    fh = ForecastingHorizon(Y.index[30:32], is_relative=False)
    model = AverageCombiner([Last()], cv=1).fit(Y[:30], fh=fh)
    loaded = reloaded(model.update(Y, update_params=False))
    assert loaded.fh.to_pandas().equals(Y.index[30:32])
    assert loaded.predict(1).to_dict() == {Y.index[-1] + 1: Y.iloc[-1]}


def test_configuration_remembered_data_and_a_users_attribute_are_kept():
    model = HoltWintersForecaster().set_config(remember_data=True).fit(Y)
    model.owner = "planning"
    loaded = reloaded(model)
    assert loaded.owner == "planning"
    assert_series_equal(loaded.predict_residuals(), model.predict_residuals(Y))


def test_copies_go_their_own_ways():
    model = (
        HoltWintersForecaster().fit(Y[:30], fh=1).update(Y[30:31], update_params=False)
    )
    copies = [copy.copy(model), copy.deepcopy(model), model]
    expected = [
        reloaded(model)
        .update(Y[31:33] + shift, update_params=False)
        .update(Y[33:])
        .predict()
        for shift in range(3)
    ]
    for shift, each in enumerate(copies):
        each.update(Y[31:33] + shift, update_params=False)
    assert_array_equal([each.update(Y[33:]).predict() for each in copies], expected)


def test_a_member_fitted_under_another_sktime_is_named(monkeypatch):
    saved = pickle.dumps(AverageCombiner([Last()], cv=1).fit(Y, fh=1))
    monkeypatch.setattr("sktime.__version__", "1.99.0")
    with pytest.warns(
        UserWarning, match=r"member Last was fitted.*this is sktime 1\.99"
    ):
        pickle.loads(saved)


class Centred(HoltWintersForecaster):
    def _fit(self, y, X, fh):
        self._mean = y.mean()
        return super()._fit(y - self._mean, X, fh)

    def _predict(self, fh, X):
        return super()._predict(fh, X) + self._mean


def test_a_subclass_keeps_its_private_state_and_an_instance_its_tags():
    model = Centred().fit(Y, fh=1).set_tags(authors="me")
    loaded = reloaded(model)
    assert (loaded._mean, loaded.get_tag("authors")) == (Y.mean(), "me")
    assert_series_equal(loaded.predict(), model.predict())


class Leaning(NamedCombiner):
    share = 0.5

    def __init__(self, forecasters):
        self.forecasters = forecasters
        super().__init__()

    def _make_rule(self):
        self.share_used_ = self.share
        return AverageRule(weights=[1 - self.share, self.share])


def test_a_subclass_hook_reads_and_sets_the_instances_attributes():
    model = Leaning([Last(), Last(bias=10)])
    model.share = 0.2
    for each in model.fit(Y[:39], fh=1), reloaded(model):
        assert each.share_used_ == 0.2
        assert each.predict().item() == pytest.approx(Y.iloc[38] + 2)
        each.share = 0.7
        assert each.update(Y[39:]).predict().item() == pytest.approx(Y.iloc[39] + 7)
        assert each.share_used_ == 0.7


def test_a_gap_in_remembered_data_stays_a_gap():
    model = HoltWintersForecaster().set_config(remember_data=True)
    model.fit(Y.mask(Y.index == Y.index[7])).update(Y[20:22], update_params=False)
    assert list(np.flatnonzero(reloaded(model).predict_residuals().isna())) == [7]
