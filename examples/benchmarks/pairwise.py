"""Adhikari and Agrawal's study: one step ahead on sunspots and two financial series."""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from _common import argument_parser, print_table, read_series
from sktime.forecasting.arima import StatsModelsARIMA

from sktime_combo import (
    AverageRelativeVariance,
    ElmanForecaster,
    MLPForecaster,
    PairwiseCombiner,
    backtest,
    compare,
)
from sktime_combo.rules import PairwiseRule

SEEDS = range(5)


@dataclass
class Design:
    """The paper's settings for one series. Errors are printed times ``units``."""

    file: str
    order: tuple
    lags: int
    hidden_size: int
    base_size: int
    window_length: int
    n_windows: int
    log: bool = False
    units: tuple = (1, 1)
    network: dict = field(default_factory=dict)

    @property
    def n_train(self):
        """The length of the training span."""
        return self.base_size + self.n_windows * self.window_length


SUNSPOTS = Design("sunspots_yearly.csv", (9, 0, 0), 7, 5, 41, 20, 9)
# The paper's networks see the values themselves, with no linear stage. The weight decay
# was chosen on the training span.
BARE = {"difference": False, "ar_order": 0, "weight_decay": 0.03}
DESIGNS = {
    "sunspots, bare networks": replace(SUNSPOTS, network=BARE),
    "sunspots": SUNSPOTS,
    "log S&P 500": Design("sp500.csv", (0, 1, 0), 8, 6, 200, 50, 12, True, (1e3, 1e5)),
    # Ours is shorter than the paper's series, so it has three windows fewer.
    "USD/INR": Design("usd_inr.csv", (0, 1, 0), 6, 6, 160, 40, 7),
}


def networks(design, seed):
    shared = {"window_length": design.lags, "random_state": seed, **design.network}
    mlp = {"activation": "logistic", "optimizer": "rprop"}
    return [
        ("MLP", MLPForecaster(hidden_size=design.hidden_size, **mlp, **shared)),
        ("Elman", ElmanForecaster(hidden_size=24, **shared)),
    ]


def validate_and_test(members, y, design):
    """Return the members' backtests over the validation windows and the test span."""
    train, length = y[: design.n_train], design.window_length
    return (
        backtest(members, train, 1, initial_window=design.base_size, refit=length),
        backtest(members, y, 1, initial_window=design.n_train, refit=False),
    )


def seed_runs(y, design):
    """Yield each seed's backtest of the members and the combinations."""
    arima = [("ARIMA", StatsModelsARIMA(order=design.order))]
    # The ARIMA has no seed, so successive validation is spelt out to run it only once.
    arima_past, arima_test = validate_and_test(arima, y, design)
    for seed in SEEDS:
        past, test = validate_and_test(networks(design, seed), y, design)
        seen = np.dstack([arima_past.forecasts, past.forecasts])[:, 0]
        F = np.dstack([arima_test.forecasts, test.forecasts])[:, 0]
        combiner = PairwiseCombiner(arima + networks(design, seed))
        default = backtest([combiner], y, 1, initial_window=design.n_train, refit=False)
        combined = {"mean": F.mean(axis=1), "default": default.forecasts[:, 0, 0]}
        for name, shrinkage in ("windows, shrunk", "auto"), ("published form", 0):
            rule = PairwiseRule(shrinkage, n_windows=design.n_windows)
            combined[name] = rule.fit(seen, past.actuals[:, 0]).predict(F)
        yield replace(
            test,
            forecasts=np.column_stack([F, *combined.values()])[:, np.newaxis],
            members=["ARIMA", *test.members, *combined],
        )


def scores(result, design):
    table, arv = compare(result, baseline="mean"), AverageRelativeVariance()
    actuals, forecasts = result.actuals[:, 0], result.forecasts[:, 0]
    return pd.DataFrame(
        {
            "MAE": table["MAE"] * design.units[0],
            "MSE": table["RMSE"] ** 2 * design.units[1],
            "ARV": [arv(actuals, column) for column in forecasts.T],
            "MAE / mean's": table["MAE"] / table["MAE"]["mean"],
            "p, against mean": table["p_DM"],
        }
    )


def main():
    folder = argument_parser(__doc__).parse_args().data
    warnings.filterwarnings("ignore", module="statsmodels")
    for name, design in DESIGNS.items():
        y = read_series(folder, design.file)
        y = np.log(y) if design.log else y
        tables = [scores(result, design) for result in seed_runs(y, design)]
        by_method = pd.concat(tables).groupby(level=0, sort=False)
        table = by_method.median().assign(**{"worst MAE": by_method["MAE"].max()})
        print_table(table.rename_axis(name))


if __name__ == "__main__":
    main()
