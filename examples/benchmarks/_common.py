"""What the benchmarks share: the data folder, sMAPE and Markdown tables."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd


def argument_parser(description):
    """Return a parser that already has ``--data``."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--data",
        type=Path,
        default=Path("../shared/data"),
        help="folder with the data files that docs/benchmarks.md lists",
    )
    return parser


def read_table(folder, name, **options):
    """Read a CSV file from the data folder."""
    if not (folder / name).exists():
        raise SystemExit(
            f"{folder / name} does not exist. docs/benchmarks.md says where to get "
            "it; pass its folder with --data."
        )
    return pd.read_csv(folder / name, **options)


def read_series(folder, name):
    """Read the ``value`` column of a file as floats on a range index."""
    return read_table(folder, name)["value"].astype(float)


def smape(actual, forecast, axis=None):
    """Return the mean of 200 |e| / (|y| + |forecast|), leaving out NaN."""
    actual, forecast = np.asarray(actual), np.asarray(forecast)
    return np.nanmean(
        200 * abs(actual - forecast) / (abs(actual) + abs(forecast)), axis
    )


def print_table(frame, digits=3):
    """Print a frame, with its index, as a Markdown table."""
    rows = [[frame.index.name or "", *frame.columns], ["---"] * (frame.shape[1] + 1)]
    rows += frame.itertuples()
    for row in rows:
        cells = (f"{x:.{digits}f}" if isinstance(x, float) else str(x) for x in row)
        print("|", " | ".join(cells), "|")
    print()
