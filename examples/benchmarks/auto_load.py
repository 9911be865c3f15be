"""AutoCombiner on half-hourly load, with and without X, and the size of its pickle.

Parameters and weights are fixed after one fit; steps 1 to 48 are then forecast from
later origins. X holds the temperature that came to pass, not a forecast of it.
"""

import pickle

import numpy as np
import pandas as pd
from _common import argument_parser, print_table, read_series, read_table, smape
from _competition_data import m4_hourly

from sktime_combo import (
    AutoCombiner,
    HoltWintersTaylorForecaster,
    RidgeARForecaster,
    backtest,
)

SP, FH = (48, 336), np.arange(1, 49)


def score(forecasters, y, **options):
    result = backtest(forecasters, y, FH, refit=False, on_error="raise", **options)
    by_step = smape(result.actuals[:, :, np.newaxis], result.forecasts, axis=0)
    columns = {"sMAPE, step 1": by_step[0], "sMAPE, steps 1-48": by_step.mean(axis=0)}
    return pd.DataFrame(columns, result.members)


def england_wales(folder):
    forecasters = [
        ("HoltWintersTaylorForecaster", HoltWintersTaylorForecaster(sp=SP)),
        ("RidgeARForecaster", RidgeARForecaster(sp=SP)),
        ("AutoCombiner", AutoCombiner(sp=SP)),
    ]
    y = read_series(folder, "england_wales_2016_clean.csv")
    table = score(forecasters, y, initial_window=11_760)
    return table.rename_axis("England and Wales 2016")


def victoria(folder):
    data = read_table(folder, "vic_elec.csv")
    options = {"initial_window": int((data["local_time"] < "2014").sum())}
    forecasters = [RidgeARForecaster(sp=SP), AutoCombiner(sp=SP)]
    tables = [
        score(forecasters, data["value"], X=X, **options).add_suffix(suffix, axis=0)
        for suffix, X in [("", None), (" with X", data[["temperature", "holiday"]])]
    ]
    return pd.concat(tables).rename_axis("Victoria 2014")


def pickle_size(folder):
    case = next(case for case in m4_hourly(folder) if len(case.y) == 960)
    combiner = AutoCombiner(sp=24).fit(case.y, fh=case.fh)
    combiner.predict_interval()  # what this caches is pickled too
    return len(pickle.dumps(combiner))


def main():
    folder = argument_parser(__doc__).parse_args().data
    print_table(england_wales(folder))
    print_table(victoria(folder))
    print(f"Pickled after a fit on 960 hours: {pickle_size(folder) / 1e3:.0f} kB")


if __name__ == "__main__":
    main()
