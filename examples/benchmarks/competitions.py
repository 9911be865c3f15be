"""AutoCombiner on M4 Hourly and M3 monthly, beside statsforecast if it is installed.

Each method runs on one core, after compilation. Its time is CPU time, and includes
the intervals.
"""

import time
from functools import partial
from importlib.util import find_spec

import numpy as np
import pandas as pd
from _common import argument_parser, print_table
from _competition_data import (
    NAIVE2_HOURLY,
    interval_errors,
    m3_monthly,
    m4_hourly,
    point_errors,
    sample,
)
from threadpoolctl import threadpool_limits

from sktime_combo import AutoCombiner


def ours(case, fh_in_fit):
    combiner = AutoCombiner(sp=case.sp).fit(case.y, fh=case.fh if fh_in_fit else None)
    limits = combiner.predict_interval(case.fh, coverage=[0.8, 0.95])
    return combiner.predict(case.fh).to_numpy(), *limits.to_numpy().T


def peer(case, name):
    from statsforecast import models

    model = getattr(models, name)(season_length=[24, 168] if name == "MSTL" else 12)
    result = model.forecast(case.y.to_numpy(), len(case.future), level=[80, 95])
    return [np.asarray(result[k]) for k in ("mean", "lo-80", "hi-80", "lo-95", "hi-95")]


def score(method, cases):
    for case in (cases[0], cases[-1]):  # compile
        method(case)
    start = time.process_time()
    results = [method(case) for case in cases]
    seconds = time.process_time() - start
    rows = [
        point_errors(case, point) | interval_errors(case, *limits)
        for case, (point, *limits) in zip(cases, results, strict=True)
    ]
    return {**pd.DataFrame(rows).mean(skipna=False), "seconds": seconds}


def study(cases, peer_name, fh_in_fit):
    methods = {"AutoCombiner": partial(ours, fh_in_fit=fh_in_fit)}
    if find_spec("statsforecast"):
        methods[peer_name] = partial(peer, name=peer_name)
    table = pd.DataFrame({name: score(f, cases) for name, f in methods.items()}).T
    if peer_name in methods:
        table["time / peer's"] = table["seconds"] / table["seconds"][peer_name]
    return table


def main():
    parser = argument_parser(__doc__)
    parser.add_argument("--sample", type=int, help="series to take from each set")
    parser.add_argument("--no-fh", action="store_true", help="give fh to predict only")
    args = parser.parse_args()

    cases = sample(m4_hourly(args.data), args.sample)
    table = study(cases, "MSTL", not args.no_fh)
    table.insert(
        2, "OWA", (table[["sMAPE", "MASE"]] / np.array(NAIVE2_HOURLY)).mean(axis=1)
    )
    print_table(table.rename_axis(f"M4 Hourly, {len(cases)} series"))

    cases = sample(m3_monthly(), args.sample)
    table = study(cases, "AutoETS", not args.no_fh)
    print_table(table.rename_axis(f"M3 monthly, {len(cases)} series"))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
