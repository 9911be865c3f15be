"""Size and power of the tests of `compare` on panels.

Two members forecast 3 steps ahead in 30 series of very different units. A member's
error is a sum of 3 successive shocks, so neighbouring origins overlap. A share of
each shock's variance is common to all series. The last column is the t test that
takes every scaled error for a separate observation.
"""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd
from _common import print_table
from scipy import stats

from sktime_combo import Backtest, compare

N_SERIES, STEP, WINDOW = 30, 3, 10
UNITS = np.logspace(0, 6, N_SERIES)
EVEN = np.full(N_SERIES, 60)
# The origins of each series, the common share, and the second member's error size.
CASES = {
    "equal, independent": (EVEN, 0.0, 1.0),
    "equal, common shock": (EVEN, 0.8, 1.0),
    "equal, common shock, ragged": (np.geomspace(3, 60, N_SERIES).round(), 0.8, 1.0),
    "equal, common shock, 12 origins": (np.full(N_SERIES, 12), 0.8, 1.0),
    "10% better, independent": (EVEN, 0.0, 0.9),
    "10% better, common shock": (EVEN, 0.8, 0.9),
    "30% better, common shock": (EVEN, 0.8, 0.7),
}


def exact_backtest(n_origins):
    """Return exact forecasts of series that end together and rise a unit a step."""
    end = WINDOW + int(max(n_origins)) + STEP
    times = [np.arange(end - STEP - int(n) - WINDOW, end) for n in n_origins]
    y = pd.concat({i: pd.Series(UNITS[i] * (1 + t), t) for i, t in enumerate(times)})
    origins = pd.MultiIndex.from_tuples(
        [(i, origin) for i, t in enumerate(times) for origin in t[WINDOW:-STEP]]
    )
    actuals = y.shift(-STEP)[origins].to_numpy()[:, None]
    forecasts = np.dstack([actuals, actuals])
    return Backtest(forecasts, actuals, origins, np.array([STEP]), ["a", "b"], y)


def trial(rng, exact, common, size):
    series, times = (exact.origins.get_level_values(i).to_numpy() for i in (0, 1))
    shape = (N_SERIES, times.max() + STEP + 1, 2)
    shocks = np.sqrt(1 - common) * rng.normal(size=shape)
    walks = (shocks + np.sqrt(common) * rng.normal(size=shape[1:])).cumsum(axis=1)
    errors = (walks[series, times + STEP] - walks[series, times]) * [1, size]
    forecasts = exact.forecasts + (UNITS[series, None] * errors)[:, None]
    table = compare(replace(exact, forecasts=forecasts))
    return {
        **(table.loc["b", ["p_DM", "p_t", "p_Wilcoxon", "p_sign"]] < 0.05),
        "a not in_MCS": not table.loc["a", "in_MCS"],
        "t on all errors": stats.ttest_rel(*np.abs(errors).T).pvalue < 0.05,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100, help="panels for each case")
    n_trials = parser.parse_args().trials
    rng, rates = np.random.default_rng(0), {}
    for name, (n_origins, common, size) in CASES.items():
        exact = exact_backtest(n_origins)
        trials = [trial(rng, exact, common, size) for _ in range(n_trials)]
        rates[name] = 100 * pd.DataFrame(trials).mean()
    print(f"Rejections in percent, of {n_trials} trials each\n")
    print_table(pd.DataFrame(rates).T, digits=1)


if __name__ == "__main__":
    main()
