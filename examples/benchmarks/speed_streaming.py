"""One half-hour's update and a day's forecast, after one year of history and ten.

The forecasters take turns at each half-hour, so that all meet the same machine.
"""

import time

import numpy as np
import pandas as pd
from _common import print_table
from limits import load
from sktime.forecasting.naive import NaiveForecaster
from threadpoolctl import threadpool_limits

from sktime_combo import (
    AutoCombiner,
    HoltWintersTaylorForecaster,
    OnlineCombiner,
    RidgeARForecaster,
)

YEAR, N_UPDATES, FH = 17_520, 300, np.arange(1, 49)
SP = (48, 336)
FORECASTERS = {
    "NaiveForecaster": NaiveForecaster(),
    "AutoCombiner": AutoCombiner(),
    "OnlineCombiner": OnlineCombiner(
        [
            HoltWintersTaylorForecaster(SP),
            RidgeARForecaster(SP),
            NaiveForecaster(sp=336),
        ]
    ),
    "HoltWintersTaylorForecaster": HoltWintersTaylorForecaster(SP),
}


def milliseconds(forecaster, new):
    start = time.perf_counter()
    forecaster.update(new, update_params=False).predict()
    return 1000 * (time.perf_counter() - start)


def main():
    y = load(10 * YEAR + N_UPDATES)
    fitted = {
        (name, years): forecaster.clone().fit(
            y[-years * YEAR - N_UPDATES : -N_UPDATES], fh=FH
        )
        for name, forecaster in FORECASTERS.items()
        for years in (1, 10)
    }
    times = [
        [milliseconds(forecaster, y[i : i + 1]) for forecaster in fitted.values()]
        for i in range(10 * YEAR, len(y))
    ]
    means = pd.Series(np.mean(times[10:], axis=0), pd.MultiIndex.from_tuples(fitted))
    table = means.unstack(sort=False).set_axis(["1 year, ms", "10 years, ms"], axis=1)
    table["1 year / naive's"] = table.iloc[:, 0] / table.iloc[0, 0]
    table["10 years / 1 year"] = table.iloc[:, 1] / table.iloc[:, 0]
    print_table(table, 2)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
