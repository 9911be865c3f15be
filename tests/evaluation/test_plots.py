from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sktime.datasets import load_airline
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.trend import TrendForecaster

from sktime_combo import (
    Backtest,
    OnlineCombiner,
    PerformanceCombiner,
    StructuralClusterCombiner,
    plot_errors,
    plot_forecast,
    plot_pool,
    plot_weight_history,
    plot_weights,
)

Y = load_airline()
MEMBERS = [("last", NaiveForecaster()), ("season", NaiveForecaster(sp=12))]


@pytest.fixture
def ax():
    axes = Figure().subplots()
    yield axes
    axes.figure.draw_without_rendering()


@pytest.fixture(scope="module")
def combiner():
    return OnlineCombiner(MEMBERS).fit(Y[:-6], fh=range(1, 7))


def lines(ax):
    return {line.get_label(): line.get_ydata() for line in ax.lines}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def offset_backtest(n_members):
    """Member i is off by (i + 1) x step."""
    steps = np.array([1, 2, 5])
    forecasts = np.ones((4, 1, 1)) * steps[:, None] * np.arange(n_members, 0, -1)
    names = [f"m{i}" for i in range(n_members, 0, -1)]
    return Backtest(forecasts, np.zeros((4, 3)), pd.RangeIndex(4), steps, names)


def pool():
    names = list("abcd")
    return SimpleNamespace(
        parameters_=pd.DataFrame(
            {
                "beta": [0, 1, 0, 1],
                "alpha": [0.1, 0.3, 0.7, 0.9],
                "phi": [0.5, 0.6, 0.7, 0.8],
            },
            names,
        ),
        centres_=pd.DataFrame({"beta": 0.0, "alpha": [0.15, 0.85], "phi": [0.5, 0.75]}),
        chosen_={0: ["a"], 1: ["c", "d"]},
    )


def test_forecast(combiner, ax):
    assert plot_forecast(combiner, Y[-24:], ax=ax) is ax
    assert_allclose(lines(ax)["actual"], Y[-24:])
    assert_allclose(lines(ax)["forecast"], combiner.predict())
    assert_allclose(lines(ax)["season"], Y[-18:-12])
    for band, coverage in zip(ax.collections, [0.8, 0.95], strict=True):
        bounds = combiner.predict_interval(coverage=coverage).to_numpy()
        assert band.get_label() == f"{coverage:.0%} interval"
        assert set(band.get_paths()[0].vertices[:, 1]) == set(bounds.ravel())


def test_forecast_of_one_step_is_visible(ax):
    model = NaiveForecaster().fit(pd.Series([1.0, 3, 2, 5]))
    plot_forecast(model, fh=[1], coverage=0.9, ax=ax)
    assert ax.lines[0].get_marker() == "."
    bounds = model.predict_interval(coverage=0.9).to_numpy()[0]
    assert_allclose(ax.collections[0].get_segments()[0][:, 1], bounds)


def test_forecaster_without_intervals_or_members(ax):
    plot_forecast(TrendForecaster().fit(Y), fh=[1, 2], ax=ax)
    assert legend(ax) == ["forecast"]


def test_weights(combiner, ax):
    assert plot_weights(combiner, ax=ax) is ax
    assert_allclose(lines(ax)["last"], combiner.weights_["last"])
    assert legend(ax) == ["last", "season"]


def test_weight_history(combiner, ax):
    assert plot_weight_history(combiner, ax=ax) is ax
    assert_allclose(lines(ax)["season"], combiner.weight_history_["season"])


def test_of_many_weights_the_largest_are_named(ax):
    weights = pd.DataFrame([np.arange(50.0), np.arange(50.0)]).add_prefix("m")
    weights["m0"] = -100
    plot_weights(SimpleNamespace(weights_=weights), ax=ax)
    assert legend(ax) == ["m0", "m49", "m48", "m47", "m46", "45 other members"]


def test_errors(ax):
    assert plot_errors(offset_backtest(3), ax=ax) is ax
    assert legend(ax) == ["m3", "m2", "m1"]
    assert_allclose(lines(ax)["m2"], [2, 4, 10])
    assert_allclose(ax.lines[0].get_xdata(), [1, 2, 5])


def test_of_many_errors_the_best_and_the_baseline_are_named(ax):
    plot_errors(offset_backtest(50), "GMRAE", baseline="m40", ax=ax)
    assert legend(ax) == ["m1", "m2", "m3", "m4", "m5", "m40", "44 other members"]
    assert_allclose(lines(ax)["m4"], 0.1)
    assert len(ax.lines) == 50


def test_pool(ax):
    assert plot_pool(pool(), ax=ax) is ax
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("alpha", "phi")
    points = {c.get_label(): c.get_offsets().tolist() for c in ax.collections}
    assert points["not chosen"] == [[0.3, 0.6]]
    assert points["cluster 1"] == [[0.7, 0.7], [0.9, 0.8]]
    assert [[0.85, 0.75]] in points.values()


def test_pool_with_more_clusters_than_colours(ax):
    many = pool()
    many.centres_ = pd.concat([many.centres_] * 10, ignore_index=True)
    many.chosen_ = {cluster: ["a"] for cluster in range(20)}
    assert legend(plot_pool(many, ax=ax)) == ["not chosen", "chosen", "centre"]


def test_pool_of_a_structural_combiner(ax):
    combiner = StructuralClusterCombiner(sp=12, random_state=0).fit(Y, fh=1)
    plot_pool(combiner, ["gamma", "alpha"], ax=ax)
    drawn = {tuple(point) for c in ax.collections for point in c.get_offsets()}
    expected = pd.concat([combiner.parameters_, combiner.centres_])
    assert drawn == set(zip(expected["gamma"], expected["alpha"], strict=True))


def test_a_figure_is_made_if_no_axes_are_given():
    ax = plot_errors(offset_backtest(1))
    assert plt.fignum_exists(ax.figure.number)
    plt.close(ax.figure)


def test_errors_name_the_cause(combiner):
    with pytest.raises(ValueError, match="not fitted"):
        plot_weights(OnlineCombiner(MEMBERS))
    with pytest.raises(TypeError, match="sequential combiner"):
        plot_weight_history(PerformanceCombiner(MEMBERS).fit(Y, fh=1))
    with pytest.raises(TypeError, match="structural combiner"):
        plot_pool(combiner)
    with pytest.raises(ValueError, match="two of"):
        plot_pool(pool(), ["alpha", "gamma"])
    with pytest.raises(ValueError, match="metric must be one of"):
        plot_errors(offset_backtest(1), "mae")
    with pytest.raises(TypeError, match="one pandas Series"):
        plot_forecast(combiner, pd.concat([Y, Y], axis=1))
