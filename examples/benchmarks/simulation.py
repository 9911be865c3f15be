"""Mancuso and Werner's study: three combinations on 500 series of pure noise.

Members are fitted on 180 values, and weights on the next 20. The paper's protocol
scores those same 20. The honest one scores 20 further values.
"""

import argparse

import numpy as np
import pandas as pd
from _common import print_table
from statsmodels.tsa.arima.model import ARIMA

from sktime_combo import (
    Backtest,
    HoltWintersForecaster,
    MLPForecaster,
    TheilU1,
    backtest,
    compare,
)
from sktime_combo.rules import AverageRule, PerformanceRule, RegressionRule

SEEDS, N_TRAIN, N_TEST = range(5), 180, 20
PROTOCOLS = {
    "Scored on the fitted values": slice(N_TEST),
    "Scored on new values": slice(N_TEST, None),
}
RULES = {
    "simple average": AverageRule(),
    "minimum variance": PerformanceRule("inverse_mse"),
    "regression": RegressionRule(None, shrinkage=0),
    "default RegressionRule": RegressionRule(),
}


def simulate(rng):
    """Draw a series with the mean (22) and deviation (5.1) that the tables imply."""
    n = N_TRAIN + 2 * N_TEST
    return pd.Series(
        rng.poisson(12, n) + rng.binomial(20, 0.5, n) + rng.normal(0, 3, n)
    )


def member_forecasts(y, seed):
    """Return one-step forecasts past the training span, with parameters fixed."""
    mlp = MLPForecaster(
        window_length=2,
        hidden_size=4,
        log=False,
        difference=False,
        ar_order=0,
        n_networks=1,
        activation="logistic",
        optimizer="rprop",
        loss="squared",
        max_epochs=30,
        validation_fraction=0,
        random_state=seed,
    )
    smoothing = HoltWintersForecaster(sp=1, trend=None, phi=0)
    ours = backtest([mlp, smoothing], y, 1, initial_window=N_TRAIN, refit=False)
    # statsmodels filters all 40 origins in one call; through sktime each is an update.
    fitted = ARIMA(y[:N_TRAIN], order=(1, 0, 0)).fit(method="burg")
    arima = fitted.apply(y).predict(N_TRAIN)
    ann, smoothed = ours.forecasts[:, 0].T
    return pd.DataFrame({"ANN": ann, "ARIMA": arima, "smoothing": smoothed})


def scores(y, seed):
    """Return one series' errors by protocol and method."""
    F, actuals = member_forecasts(y, seed), y[N_TRAIN:]
    forecasts = F.assign(
        **{
            name: rule.fit(F[:N_TEST], actuals[:N_TEST]).predict(F)
            for name, rule in RULES.items()
        }
    )
    tables = {
        name: errors(forecasts[rows], actuals[rows]) for name, rows in PROTOCOLS.items()
    }
    return pd.concat(tables, names=["protocol", "method"])


def errors(forecasts, actuals):
    values, actual = forecasts.to_numpy(), actuals.to_numpy()[:, np.newaxis]
    result = Backtest(
        forecasts=values[:, np.newaxis],
        actuals=actual,
        origins=actuals.index - 1,
        steps=np.array([1]),
        members=list(forecasts),
    )
    table = compare(result, tests=False)[["MAE", "MAPE", "RMSE"]]
    theil = TheilU1(multioutput="raw_values")
    table["Theil U1"] = np.ravel(theil(np.broadcast_to(actual, values.shape), values))
    table["best RMSE, %"] = 100.0 * (table["RMSE"] == table["RMSE"].min())
    return table


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=100, help="for each of 5 seeds")
    n_series, tables = parser.parse_args().series, []
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        tables += [scores(simulate(rng), rng.integers(2**31)) for _ in range(n_series)]
    groups = pd.concat(tables).groupby(["protocol", "method"], sort=False)
    means = groups.mean().assign(**{"median RMSE": groups["RMSE"].median()})
    for protocol in PROTOCOLS:
        print_table(means.loc[protocol].rename_axis(protocol))


if __name__ == "__main__":
    main()
