"""Valle dos Santos and Vellasco's study: a year of Brazil's monthly fuel sales.

The paper forecasts 2011. That is only 48 values, so the three years before follow.
"""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from _common import argument_parser, print_table, read_series
from sktime.forecasting.arima import StatsModelsARIMA
from sktime.transformations.boxcox import LogTransformer

from sktime_combo import Backtest, HoltWintersForecaster, NeuralExpertCombiner, compare
from sktime_combo.rules import AverageRule, NeuralExpertRule

FUELS = ("diesel", "gasoline_c", "lpg", "jet_fuel")
YEARS, STEPS, SEEDS = (2008, 2009, 2010, 2011), np.arange(1, 13), range(5)
AIRLINE = StatsModelsARIMA(order=(0, 1, 1), seasonal_order=(0, 1, 1, 12))
MEMBERS = [
    (
        "Holt-Winters",
        HoltWintersForecaster(12, trend="linear", seasonal="multiplicative"),
    ),
    ("ARIMA", LogTransformer() * AIRLINE),
]
VARIANTS = {
    "default": {},
    "target='weights'": {"target": "weights"},
    "limiting=False": {"limiting": False},
}
PUBLISHED = {
    "hidden_size": (5, 10, 15, 20),
    "n_candidates": 1500,
    "holdout": 24,
    "scoring": "smape",
    "target": "weights",
    "use_level": True,
    "shrinkage": 0,
}


def forecast_year(y, year, variants, **schedule):
    """Return the year's forecasts by the members, their mean, each variant and seed.

    The members' backtest is most of the cost and has no seed, so one combiner makes it
    and the rules are replayed over it.
    """
    train, test = y[: str(year - 1)], y[str(year)]
    combiner = NeuralExpertCombiner(MEMBERS, random_state=0, **schedule)
    past = combiner.fit(train, fh=STEPS).backtest_
    record = Backtest(
        forecasts=np.vstack([past.forecasts, [combiner.predict_members()]]),
        actuals=np.vstack([past.actuals, test]),
        origins=past.origins.append(train.index[-1:]),
        steps=STEPS,
        members=past.members,
        y=y,
    )
    rules = {"mean": AverageRule()} | {
        f"{name}/{seed}": NeuralExpertRule(random_state=seed, **params)
        for name, params in variants.items()
        for seed in SEEDS
    }
    result = record.replay(rules, initial_window=len(past.origins))
    if "default" in variants:
        replayed = result.forecasts[0, :, result.members.index("default/0")]
        np.testing.assert_allclose(replayed, combiner.predict())
    return result


def smapes(results):
    """Return sMAPE by method and fuel, and its mean: medians over the seeds."""
    table = pd.DataFrame(
        {
            fuel: compare(result, tests=False)["sMAPE"]
            for fuel, result in results.items()
        }
    )
    table["mean"] = table.mean(axis=1)
    methods = table.groupby(table.index.str.split("/").str[0], sort=False)
    return methods.median().assign(
        lowest=methods["mean"].min(), highest=methods["mean"].max()
    )


def join(results):
    """Stack the origins of several backtests of one series."""
    return replace(
        results[0],
        forecasts=np.vstack([result.forecasts for result in results]),
        actuals=np.vstack([result.actuals for result in results]),
        origins=results[0].origins.append([result.origins for result in results[1:]]),
    )


def main():
    folder = argument_parser(__doc__).parse_args().data
    warnings.filterwarnings("ignore", module="statsmodels")
    months = pd.period_range("2000-01", "2011-12", freq="M")
    series = {f: read_series(folder, f"anp_{f}.csv").set_axis(months) for f in FUELS}
    runs = {
        fuel: [forecast_year(y, year, VARIANTS) for year in YEARS]
        for fuel, y in series.items()
    }
    published = {
        fuel: forecast_year(y, 2011, {"published form": PUBLISHED}, cv=96, refit=12)
        for fuel, y in series.items()
    }
    latest = smapes({fuel: results[-1] for fuel, results in runs.items()})
    table = pd.concat([latest, smapes(published).tail(1)])
    print_table(table.rename_axis("sMAPE, 2011"), digits=2)
    earlier = smapes({fuel: join(results[:-1]) for fuel, results in runs.items()})
    print_table(earlier.rename_axis("sMAPE, 2008 to 2010"), digits=2)


if __name__ == "__main__":
    main()
