import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sktime.performance_metrics.forecasting import mean_absolute_scaled_error
from statsmodels.tsa.stattools import diebold_mariano_test

from sktime_combo import Backtest, compare, worth

PAIRED = ["p_DM", "p_t", "p_Wilcoxon", "p_sign"]


def make(actuals, steps=None, spacing=1, y=None, start=0, **members):
    actuals = np.asarray(actuals, dtype=float).reshape(len(actuals), -1)
    positions = start + spacing * np.arange(len(actuals))
    forecasts = [np.reshape(f, actuals.shape).astype(float) for f in members.values()]
    return Backtest(
        forecasts=np.stack(forecasts, axis=-1),
        actuals=actuals,
        origins=pd.Index(positions),
        steps=np.array(steps or range(1, actuals.shape[1] + 1)),
        members=list(members),
        y=pd.Series(np.nan, range(positions[-1] + 1)) if y is None else y,
    )


def noise(seed, *shape):
    return np.random.default_rng(seed).normal(size=shape)


def overlapping_errors(rng, n_origins, step):
    """Errors of the naive forecast of a random walk."""
    return np.convolve(rng.normal(size=n_origins + step - 1), np.ones(step), "valid")


def test_measures_by_hand():
    y = pd.Series([1.0, 3, 7, 10, 20])
    result = make([10, 20], y=y, start=2, a=[8, 28], b=[11, 21])
    row = compare(result, baseline="b").loc["a"]
    expected = {
        "n": 2,
        "MAE": 5,
        "RMSE": np.sqrt(34),
        "MAPE": 30,
        "sMAPE": (400 / 18 + 1600 / 48) / 2,
        "MASE": 5 / 3,
        "GMRAE": 4,
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)


def test_seasonal_mase_matches_sktime():
    y, forecast = pd.Series(noise(0, 50)), noise(1, 10)
    table = compare(make([y[40:]], y=y, start=39, a=forecast), sp=4)
    expected = mean_absolute_scaled_error(
        y[40:].to_numpy(), forecast, y_train=y[:40].to_numpy(), sp=4
    )
    assert table.loc["a", "MASE"] == pytest.approx(expected)


def test_mase_without_training_series_is_scaled_on_the_actuals():
    # The jump from 3 to 10 spans a gap, so it is no one-step change.
    result = make([[1, 3], [10, 14]], spacing=5, a=[[7, 9], [16, 20]])
    assert compare(result).loc["a", "MASE"] == pytest.approx(6 / 3)
    assert np.isnan(compare(result, sp=3).loc["a", "MASE"])


def test_each_step_is_compared_on_its_own():
    actuals, a, b = noise(0, 3, 60, 2)
    table = compare(make(actuals, [1, 3], a=a, b=b), "b", by_step=True)
    assert table.index.names == ["step", "member"]
    for i, step in enumerate([1, 3]):
        alone = make(actuals[:, i], [step], a=a[:, i], b=b[:, i])
        pd.testing.assert_frame_equal(
            table.loc[step].drop(columns="MASE"),
            compare(alone, "b").drop(columns="MASE"),
        )


@pytest.mark.parametrize(("loss", "power"), [("absolute", 1), ("squared", 2)])
def test_one_step_tests_match_their_peers(loss, power):
    actuals, a, b = noise(1, 3, 100)
    row = compare(make(actuals, a=a, b=b), loss=loss).loc["b"]
    d = abs(actuals - b) ** power - abs(actuals - a) ** power
    peer = diebold_mariano_test(
        actuals,
        b,
        a,
        criterion="poly",
        power=power,
        lags=13,
        harvey_adj=True,
        horizon=7,
    )
    assert row["DM"] == pytest.approx(peer.statistic)
    assert row["p_t"] == pytest.approx(stats.ttest_1samp(d, 0).pvalue)
    assert row["p_Wilcoxon"] == pytest.approx(stats.wilcoxon(d).pvalue)
    assert row["p_sign"] == pytest.approx(stats.binomtest((d > 0).sum(), 100).pvalue)


def test_origins_a_horizon_apart_do_not_overlap():
    actuals, a, b = noise(2, 3, 30)
    spaced = compare(make(actuals, [12], spacing=12, a=a, b=b))
    assert_allclose(spaced[PAIRED], compare(make(actuals, [1], a=a, b=b))[PAIRED])
    overlapping = compare(make(actuals, [12], a=a, b=b))
    assert overlapping[[*PAIRED, "p_MCS"]].isna().all(axis=None)
    assert overlapping["in_MCS"].all()


def test_repeated_evidence_counts_once():
    # Six equal rows to a block; ten blocks, five in each sample, all won by b.
    errors = np.repeat(np.arange(1.0, 11), 6)
    row = compare(make(np.zeros(60), [6], a=errors, b=errors / 2)).loc["b"]
    assert row["p_sign"] == row["p_Wilcoxon"] == pytest.approx(2 * 2 / 2**5)


def test_a_better_member_is_found():
    rng = np.random.default_rng(0)
    sizes = {"poor": 2.0, "good": 1.0, "twin": 1.0}
    errors = {k: size * overlapping_errors(rng, 1500, 12) for k, size in sizes.items()}
    table = compare(make(np.zeros(1500), [12], **errors), baseline="poor")
    assert table.loc["good", "DM"] < 0
    assert (table.loc["good", PAIRED] < 0.01).all()
    assert table["in_MCS"].to_dict() == {"poor": False, "good": True, "twin": True}


def test_ties_and_identical_members():
    actuals, a, b = 100 + noise(3, 3, 80)
    rounded = (a + a + a) / 3
    assert (rounded != a).any()
    mirror = 2 * actuals - a
    table = compare(make(actuals, a=a, same=a, rounded=rounded, mirror=mirror, b=b + 9))
    ties = table.drop(index="b")
    assert_allclose(ties[[*PAIRED, "p_MCS", "GMRAE"]], 1)
    assert (ties["DM"] == 0).all()
    assert table["in_MCS"].tolist() == [True, True, True, True, False]


def test_a_constant_lead_is_certain():
    actuals = np.arange(1.0, 41)
    table = compare(make(actuals, off=actuals + 1, exact=actuals))
    exact = table.loc["exact"]
    assert (exact[["MAE", "MAPE", "sMAPE", "MASE", "GMRAE", "p_DM", "p_t"]] == 0).all()
    assert exact["DM"] == -np.inf
    assert table["p_MCS"].tolist() == [0, 1]


def test_all_zero_series():
    zeros = np.zeros(20)
    table = compare(make(zeros, a=zeros, b=zeros, c=zeros + 1))
    assert table.notna().all(axis=None)
    assert table["sMAPE"].tolist() == [0, 0, 200]
    assert table["MAPE"].tolist() == table["MASE"].tolist() == [0, 0, np.inf]
    assert table["GMRAE"].tolist() == [1, 1, np.inf]


def test_one_zero_error_does_not_collapse_gmrae():
    table = compare(make([5, 5, 5], a=[6, 6, 5], b=[5, 8, 9]))
    assert table.loc["b", "GMRAE"] == pytest.approx(3)


def test_one_member():
    row = compare(make(noise(0, 30), only=noise(1, 30))).loc["only"]
    assert (row[[*PAIRED, "p_MCS", "GMRAE", "in_MCS"]] == 1).all()


def test_members_are_scored_on_the_same_cells():
    nan = np.nan
    result = make(
        [[1, 2], [2, nan]],
        a=[[2, 99], [5, 99]],
        b=[[1, nan], [4, 0]],
        dead=np.full(4, nan),
    )
    table = compare(result)
    assert table["n"].tolist() == [2, 2, 0]
    assert_allclose(table["MAE"], [2, 1, nan])
    assert table["in_MCS"].tolist() == [True, True, False]
    empty_step = compare(result, by_step=True).loc[2]
    assert (empty_step["n"] == 0).all()
    assert empty_step["MAE"].isna().all()


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_do_not_matter(unit):
    actuals, a, b = noise(4, 3, 60, 2)
    table = compare(make(actuals, a=a, b=b), loss="squared")
    scaled = compare(make(unit * actuals, a=unit * a, b=unit * b), loss="squared")
    scaled[["MAE", "RMSE"]] /= unit
    pd.testing.assert_frame_equal(scaled, table)


def test_confidence_set_of_very_many_members():
    members = {f"m{i}": noise(i, 200) * (1 if i else 0.3) for i in range(120)}
    table = compare(make(np.zeros(200), **members))
    assert table.loc["m0", "p_MCS"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"baseline": "c"}, "baseline must be one of 'a', 'b'"),
        ({"baseline": "b"}, "'b' has no forecast"),
        ({"loss": "mse"}, "'absolute', 'squared'"),
        ({"sp": 0}, "sp must be an integer"),
        ({"alpha": 10}, "alpha must be a number from 0 to 1"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        compare(make([1, 2], a=[1, 1], b=[np.nan, np.nan]), **options)


def test_a_frame_is_not_a_backtest():
    with pytest.raises(TypeError, match="from_frame"):
        compare(make([1, 2], a=[1, 1]).to_frame())


def test_nothing_in_common():
    with pytest.raises(ValueError, match="forecast from every member"):
        compare(make([1, 2], a=[1, np.nan], b=[np.nan, 1]))


def test_worth_reproduces_its_definition():
    errors = pd.DataFrame({"a": [1, 0, 30, 1], "b": [4, 0, 10, np.nan]})
    assert worth(errors).to_dict() == pytest.approx({"a": 75 / 3, "b": 200 / 3 / 3})


@pytest.mark.parametrize(("value", "message"), [(np.nan, "finite"), (-1, "negative")])
def test_worth_refuses(value, message):
    with pytest.raises(ValueError, match=message):
        worth(pd.DataFrame({"a": [value], "b": [1.0]}))
