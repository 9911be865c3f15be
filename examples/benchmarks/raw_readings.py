"""Take three raw exports through `regularize` to a day-ahead forecast."""

import numpy as np
import pandas as pd
from _common import argument_parser, print_table, read_table
from sktime.forecasting.naive import NaiveForecaster

from sktime_combo import (
    HoltWintersTaylorForecaster,
    RegressionCombiner,
    RidgeARForecaster,
    backtest,
    compare,
    regularize,
)

BANK_HOLIDAYS = [
    *["2016-01-01", "2016-03-25", "2016-03-28", "2016-05-02", "2016-05-30"],
    *["2016-08-29", "2016-12-25", "2016-12-26", "2016-12-27"],
]
ENGLAND = {
    "local_clock": "Europe/London",
    "zeros_as_missing": True,
    "special_days": BANK_HOLIDAYS,
}
# The options for each file, and its steps in a day.
FILES = {
    "england_wales_2016.csv": (ENGLAND, 48),
    "raw/AEP_hourly_2015_2017.csv": ({}, 24),
    "traffic_i94.csv": ({}, 24),
}
TEST_DAYS = 56


def read_raw(folder, name):
    return read_table(folder, name, index_col=0).iloc[:, 0]


def day_ahead_errors(y, mended, day):
    """Return the sMAPE over the last weeks, on the values that were really measured."""
    sp = (day, 7 * day)
    members = {
        "smoothing": HoltWintersTaylorForecaster(sp=sp),
        "ridge": RidgeARForecaster(sp=sp),
    }
    forecasters = {
        "last week": NaiveForecaster(sp=7 * day),
        **members,
        "combination": RegressionCombiner(list(members.items())),
    }
    start = len(y) - TEST_DAYS * day
    result = backtest(
        forecasters, y, day, initial_window=start, step_length=day, refit=False
    )
    # A mended value draws on later readings, so it is neither a target nor an origin.
    is_mended = y.index.isin(mended)
    origins = result.positions[:, np.newaxis]
    result.actuals[is_mended[origins + result.steps] | is_mended[origins]] = np.nan
    return compare(result, tests=False)["sMAPE"]


def main():
    folder = argument_parser(__doc__).parse_args().data
    changes, errors, series = {}, {}, {}
    for name, (options, day) in FILES.items():
        raw = read_raw(folder, name)
        y, report = regularize(raw, return_report=True, **options)
        changes[name] = [len(raw), len(y), y.attrs["regularize"]]
        errors[name], series[name] = day_ahead_errors(y, report.index, day), y
    columns = ["readings", "steps", "changes"]
    print_table(pd.DataFrame.from_dict(changes, "index", columns=columns))
    print(f"Day-ahead sMAPE over the last {TEST_DAYS} days\n")
    print_table(pd.DataFrame(errors).T, digits=2)

    ours = series["england_wales_2016.csv"]
    clean = read_raw(folder, "england_wales_2016_clean.csv")
    if not ours.index.equals(pd.to_datetime(clean.index)):
        raise SystemExit("The stamps differ from england_wales_2016_clean.csv.")
    difference = np.abs(ours.to_numpy() - clean.to_numpy()).max()
    print(f"Largest difference from england_wales_2016_clean.csv: {difference:g} MW")
    if not difference < 1e-6:
        raise SystemExit("The values differ from england_wales_2016_clean.csv.")


if __name__ == "__main__":
    main()
