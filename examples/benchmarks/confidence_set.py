"""Peak memory of `compare` at the size of the England and Wales study.

The memory needed depends on the shape alone, so the 5,808 x 48 errors of the 47
methods are simulated: a shared random walk plus one of each method's own. The first
five methods are equally good and the others progressively worse.
"""

import resource
import sys

import numpy as np
import pandas as pd
from _common import print_table

from sktime_combo import Backtest, compare

N_ORIGINS, N_STEPS, N_METHODS, N_BEST = 5808, 48, 47, 5


def simulate():
    rng = np.random.default_rng(0)
    positions, steps = np.arange(N_ORIGINS), np.arange(1, N_STEPS + 1)
    targets = positions[:, None] + steps
    y = 1000 + rng.normal(size=N_ORIGINS + N_STEPS).cumsum()
    forecasts = np.empty((N_ORIGINS, N_STEPS, N_METHODS))
    for method in range(N_METHODS):
        size = 0.3 + 0.02 * max(0, method + 1 - N_BEST)
        own = size * rng.normal(size=len(y)).cumsum()
        forecasts[..., method] = (y - own)[positions, None] + own[targets]
    return Backtest(
        forecasts=forecasts,
        actuals=y[targets],
        origins=pd.Index(positions),
        steps=steps,
        members=[f"method {i}" for i in range(N_METHODS)],
    )


def peak_megabytes():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def main():
    result = simulate()
    before = peak_megabytes()
    table = compare(result)
    print_table(table.loc[table["in_MCS"], ["n", "MAE", "p_DM", "p_MCS"]])
    print(f"Methods in the 90% confidence set: {table['in_MCS'].sum()} of {N_METHODS}")
    print(f"Of the {N_BEST} truly best: {table['in_MCS'].iloc[:N_BEST].sum()}")
    print(f"Peak memory: {peak_megabytes():.0f} MB, {before:.0f} MB before compare")


if __name__ == "__main__":
    main()
