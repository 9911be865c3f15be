"""Run jobs at and beyond the documented size limits, each under a memory cap."""

import argparse
import multiprocessing
import resource
import time

import numpy as np
import pandas as pd
from _common import print_table

import sktime_combo as sc


def load(n):
    """Return ``n`` half-hours of made-up load."""
    t, rng = np.arange(n), np.random.default_rng(0)
    cycles = 20 * np.sin(2 * np.pi * t / 48) + 8 * np.sin(2 * np.pi * t / 336)
    index = pd.date_range("1970-01-01", periods=n, freq="30min")
    return pd.Series(100 + cycles + rng.normal(size=n), index)


def members(n):
    return [sc.HoltWintersForecaster(48, alpha=(i + 1) / (n + 1)) for i in range(n)]


def forecast(forecaster, n):
    forecaster.fit(load(n), fh=48).predict_interval()


def backtest(n_origins):
    y = load(n_origins + 1000)
    sc.backtest(members(10), y, 48, initial_window=1000, refit=False)


JOBS = {
    "HoltWintersTaylorForecaster, 1,000,000 points": lambda: forecast(
        sc.HoltWintersTaylorForecaster((48, 336)), 1_000_000
    ),
    "AutoCombiner, 1,000,000 points": lambda: forecast(sc.AutoCombiner(), 1_000_000),
    "StructuralClusterCombiner, 175,000 points": lambda: forecast(
        sc.StructuralClusterCombiner((48, 336), random_state=0), 175_000
    ),
    "RegressionCombiner, 100 members": lambda: forecast(
        sc.RegressionCombiner(members(100)), 10_000
    ),
    "backtest just within 1 GiB": lambda: backtest(279_000),
    "backtest beyond 1 GiB": lambda: backtest(1_000_000),
    "PairwiseCombiner, 100 members": lambda: forecast(
        sc.PairwiseCombiner(members(100)), 10_000
    ),
}


def measure(name, cap):
    resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
    sc.HoltWintersForecaster()  # the imports are not part of the job
    start, outcome = time.perf_counter(), "done"
    try:
        JOBS[name]()
    except (ValueError, MemoryError) as error:
        outcome = f"{type(error).__name__}: {error}"
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20  # Linux: KiB
    return {"seconds": time.perf_counter() - start, "peak GiB": peak, "": outcome}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gib", type=float, default=4, help="the memory cap")
    cap = int(parser.parse_args().gib * 2**30)
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        rows = {name: pool.apply(measure, (name, cap)) for name in JOBS}
    print_table(pd.DataFrame.from_dict(rows, orient="index").rename_axis("job"), 1)


if __name__ == "__main__":
    main()
