"""Choi and Lee's study: one-step errors of the adaptive LSTM ensemble on four series.

Each figure is the median over the seeds. Parameters stay fixed over the test span;
only the weights of the adaptive rule go on moving, unless the row says frozen.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import torch
from _common import argument_parser, print_table, read_series
from sklearn.pipeline import make_pipeline
from sktime.forecasting.arima import StatsModelsARIMA
from sktime.forecasting.base import ForecastingHorizon
from sktime.forecasting.naive import NaiveForecaster

from sktime_combo import (
    AdaptiveLSTMEnsemble,
    ElmanForecaster,
    LSTMForecaster,
    MLPForecaster,
    backtest,
    compare,
    worth,
)
from sktime_combo.rules import (
    AdaptiveRule,
    AverageRule,
    PerformanceRule,
    RegressionRule,
)

# File, the paper's unit, validation size, test size, and the ARIMA's order.
SERIES = {
    "river": ("river_flow.csv", 100, 90, 150, (1, 0, 0)),
    "vehicles": ("vehicles.csv", 1, 38, 63, (0, 1, 1)),
    "wine": ("wine_red.csv", 100, 29, 46, (0, 1, 1)),
    "airline": ("airline.csv", 1, 22, 36, (0, 1, 1)),
}
RULES = {
    "average": AverageRule(),
    "median": AverageRule(method="median"),
    "least squares (LSR)": RegressionRule(None, shrinkage=0.0, fit_intercept=False),
    "inverse MAE (AIW)": PerformanceRule(method="inverse_mae"),
    # In a pipeline the rule is a plain regressor, fitted once.
    "adaptive, frozen": make_pipeline(AdaptiveRule()),
    "adaptive": AdaptiveRule(),
}
# The paper gives neither the epochs nor the learning rate.
BARE = {"optimizer": "sgd", "loss": "squared", "ar_order": 0, "weight_decay": 0.0}
BARE |= {"validation_fraction": 0, "max_epochs": 300}
RAW = {"log": False, "difference": False, "seasonal_difference": False}


def one_step(forecasters, y, n_test):
    return backtest(
        forecasters,
        y,
        [1],
        initial_window=len(y) - n_test,
        refit=False,
        on_error="raise",
    )


def arima(y, n_test, order):
    model = StatsModelsARIMA(order=order, seasonal_order=(0, 1, 1, 12))
    logs = one_step([("seasonal ARIMA", model)], np.log(y), n_test)
    return replace(
        logs, forecasts=np.exp(logs.forecasts), actuals=np.exp(logs.actuals), y=y
    )


def members(ensemble, y, n):
    """Return the backtest of the members over the last ``n`` values."""
    ensemble = ensemble.clone().fit(y[:-n], fh=[1]).update(y[-n:], update_params=False)
    table = ensemble.predict_members(
        ForecastingHorizon(y.index[-n:], is_relative=False)
    )
    frame = one_step([NaiveForecaster()], y, n)
    return replace(
        frame, forecasts=table.to_numpy()[:, np.newaxis], members=list(table)
    )


def defaults(y, n_test, baseline, seed):
    """Score the defaults, fitted on the training and validation spans."""
    ensemble = AdaptiveLSTMEnsemble(sp=12, random_state=seed)
    linear = LSTMForecaster(learning_rate=0.0, max_epochs=1)
    models = {
        "AdaptiveLSTMEnsemble": ensemble,
        "the same, networks untrained": ensemble.clone().set_params(forecaster=linear),
    }
    for kind in MLPForecaster, ElmanForecaster, LSTMForecaster:
        models[kind.__name__] = kind(sp=12, random_state=seed)
    ours = one_step(models, y, n_test)
    both = replace(
        ours,
        forecasts=np.dstack([baseline.forecasts, ours.forecasts]),
        members=baseline.members + ours.members,
    )
    own = compare(members(ensemble, y, n_test), tests=False)[["MAE", "RMSE"]]
    table = compare(both)
    return pd.concat([table, summarise(own)])[["MAE", "RMSE", "p_DM"]]


def protocol(y, n_valid, n_test, lstm, seed):
    """Score the paper's protocol: networks on one span, weights on the next."""
    ensemble = AdaptiveLSTMEnsemble(sp=12, forecaster=lstm, random_state=seed)
    result = members(ensemble, y, n_valid + n_test)
    replayed = result.replay(RULES, initial_window=n_valid, refit=False)
    table = compare(replayed, tests=False)[["MAE", "RMSE"]]
    return pd.concat([summarise(table.loc[result.members]), table.loc[list(RULES)]])


def summarise(errors):
    rows = {"members' mean error": errors.mean(), "best member": errors.min()}
    rows["members' mean error"]["RMSE"] = np.sqrt((errors["RMSE"] ** 2).mean())
    return pd.DataFrame(rows).T


def medians(tables, column):
    """Turn tables by series and seed into one of methods by series."""
    values = pd.concat({key: table[column] for key, table in tables.items()})
    by_series = values.groupby(level=[2, 0], sort=False).median()
    return by_series.unstack().loc[values.index.unique(2), list(SERIES)]


def main():
    parser = argument_parser(__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    torch.set_num_threads(1)
    networks = {"default": LSTMForecaster(), "published": LSTMForecaster(**BARE, **RAW)}
    tables, protocols = {}, {name: {} for name in networks}
    for name, (file, unit, n_valid, n_test, order) in SERIES.items():
        y = read_series(options.data, file) / unit
        baseline = arima(y, n_test, order)
        for seed in range(options.seeds):
            tables[name, seed] = defaults(y, n_test, baseline, seed)
            for kind, lstm in networks.items():
                protocols[kind][name, seed] = protocol(y, n_valid, n_test, lstm, seed)

    mae = medians(tables, "MAE")
    print("MAE with default arguments\n")
    print_table(mae.assign(**{"to ARIMA": (mae / mae.iloc[0]).mean(axis=1)}))
    print("MSE with default arguments\n")
    print_table(medians(tables, "RMSE") ** 2)
    print("Diebold-Mariano p-value against the ARIMA\n")
    print_table(medians(tables, "p_DM").dropna())
    for kind, results in protocols.items():
        print(f"MAE under the paper's protocol, with the {kind} networks\n")
        mae = medians(results, "MAE")
        table = mae.assign(**{"worth (%)": worth(mae.loc[list(RULES)].T)})
        print_table(table.astype(object).fillna(""))


if __name__ == "__main__":
    main()
