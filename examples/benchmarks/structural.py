"""The study of Rendon-Sanchez and de Menezes (2019), beside this package's defaults.

Each series is split once; parameters stay as fitted, and every later point is an
origin. AEP's hourly load and daily peaks stand in for the paper's Rio series, which
is not at hand. About four minutes, and three more for R's dshw if it is installed.
"""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
from _common import argument_parser, print_table, read_table
from _dshw import dshw, has_dshw
from sktime.forecasting.naive import NaiveForecaster

from sktime_combo import (
    HoltWintersForecaster,
    HoltWintersTaylorForecaster,
    StructuralClusterCombiner,
    StructuralGeneticCombiner,
    backtest,
    compare,
    regularize,
)

BASE = "published base"
SEEDS = range(5)
COMBINERS = {"cluster": StructuralClusterCombiner, "genetic": StructuralGeneticCombiner}
HOLIDAYS = ["01-01", "03-25", "03-28", "05-02", "05-30", "08-29"]
HOLIDAYS += ["12-25", "12-26", "12-27"]


def england_wales(folder):
    raw = read_table(folder, "england_wales_2016.csv")
    return regularize(
        raw["value"].set_axis(pd.to_datetime(raw["timestamp"])),
        local_clock="Europe/London",
        zeros_as_missing=True,
        special_days=[f"2016-{day}" for day in HOLIDAYS],
    )


def aep_hourly(folder):
    """Return 30 weeks from the first Sunday of May, as in the paper."""
    raw = read_table(folder, "raw/AEP_hourly_2015_2017.csv", index_col=0)
    return regularize(raw["AEP_MW"])["2016-05-01":"2016-11-26"]


def aep_peaks(folder):
    return aep_hourly(folder).resample("D").max()


# The reader, the seasonal periods and the length of the training span.
STUDIES = {
    "england_wales": (england_wales, (48, 336), 35 * 336),
    "aep_hourly": (aep_hourly, (24, 168), 20 * 168),
    "aep_peaks": (aep_peaks, (7,), 20 * 7),
}


def base_model(sp, **options):
    if len(sp) == 2:
        return HoltWintersTaylorForecaster(sp, **options)
    return HoltWintersForecaster(sp[0], **options)


def published_design(sp):
    """Return the paper's benchmarks, 6 pool means and 36 combinations."""
    form = {"trend": "linear", "seasonal": "multiplicative", "loss_horizon": 1}
    methods = {
        BASE: base_model(sp, n_starts=100, **form),
        "seasonal naive": NaiveForecaster(sp=sp[-1]),
    }
    for method, level in itertools.product(["swap", "noise"], [1, 2, 3]):
        pool = {"forecaster": base_model(sp, **form), "random_state": 0}
        pool |= {"swap_levels": (), "noise_levels": (), f"{method}_levels": level / 10}
        pool |= {"loss_horizon": 1, "recency": 0, "robust": False}
        methods[f"Avg({method},{level})"] = StructuralClusterCombiner(
            max_clusters=1, n_nearest=50, shrinkage=1, **pool
        )
        for size in (2, 4, 8):
            methods[f"CB({method},{level},{size})"] = StructuralClusterCombiner(
                max_clusters=size, method="fuzzy", shrinkage=0, **pool
            )
            methods[f"GA({method},{level},{size})"] = StructuralGeneticCombiner(
                n_clusters=size, **pool
            )
    return methods


def defaults(sp):
    methods = {"default base": base_model(sp)}
    for (name, combiner), seed in itertools.product(COMBINERS.items(), SEEDS):
        methods[f"default {name}, seed {seed}"] = combiner(sp, random_state=seed)
    return methods


def select(result, members, rows=slice(None)):
    columns = [result.members.index(name) for name in members]
    return replace(
        result,
        forecasts=result.forecasts[rows][:, :, columns],
        actuals=result.actuals[rows],
        origins=result.origins[rows],
        members=list(members),
    )


def summary(result, tests=False):
    """Return sMAPE at step 1, and over all steps with GMRAE and any tests."""
    first = replace(
        result,
        forecasts=result.forecasts[:, :1],
        actuals=result.actuals[:, :1],
        steps=result.steps[:1],
    )
    columns = ["sMAPE", "GMRAE"] + tests * ["p_DM", "p_Wilcoxon", "p_MCS", "in_MCS"]
    table = compare(result, BASE, tests=tests)[columns]
    table.insert(0, "sMAPE, step 1", compare(first, BASE, tests=False)["sMAPE"])
    return table


def report_dshw(result, members, sp, n_train):
    # R runs its whole recursion again for each origin, so take one a day; the
    # stride moves through the times of day.
    result = select(result, members, slice(None, None, sp[0] - 1))
    seconds, forecasts = dshw(result.y, n_train, sp, result.positions)
    result = replace(
        result,
        forecasts=np.dstack([result.forecasts, forecasts]),
        members=[*members, "R dshw"],
    )
    print(f"One origin in {sp[0] - 1}; R's fit took {seconds:.0f} s of wall time:\n")
    print_table(summary(result))


def run(name, folder, with_r):
    read, sp, n_train = STUDIES[name]
    methods = list((published_design(sp) | defaults(sp)).items())
    result = backtest(methods, read(folder), sp[0], initial_window=n_train, refit=False)
    print(f"## {name}: {len(result.origins)} origins, steps 1-{sp[0]}\n")

    shown = [m for m in result.members if "seed" not in m or m.endswith("seed 0")]
    print(f"GMRAE and the paired tests are against the {BASE}:\n")
    print_table(summary(select(result, shown), tests=True).sort_values("sMAPE"))

    table = summary(select(result, [BASE, *defaults(sp)])).drop(columns="GMRAE")
    by_method = table.groupby(lambda member: member.split(",")[0])
    table = by_method.agg(["median", "min", "max"])
    print(f"Over {len(SEEDS)} seeds:\n")
    print_table(table.set_axis(table.columns.map(": ".join), axis=1))

    if with_r and len(sp) == 2:
        report_dshw(result, [BASE, "default base"], sp, n_train)


def main():
    parser = argument_parser(__doc__)
    parser.add_argument("--series", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--without-r", action="store_true", help="leave out R's dshw")
    options = parser.parse_args()
    with_r = not options.without_r and has_dshw()
    for name in options.series:
        run(name, options.data, with_r)


if __name__ == "__main__":
    main()
