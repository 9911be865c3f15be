"""Combine 66 day-ahead forecasts of French electricity load that were made elsewhere.

Each day's combination is learned from the earlier days only.
"""

import argparse
from pathlib import Path

import pandas as pd

from sktime_combo import Backtest, compare
from sktime_combo.rules import AverageRule, OnlineRule, PerformanceRule, RegressionRule

RULES = {
    "mean": AverageRule(),
    "median": AverageRule("median"),
    "inverse MSE": PerformanceRule(),
    "best so far": PerformanceRule("best"),
    "convex": RegressionRule(),
    "convex, unshrunk": RegressionRule(shrinkage=0),
    "OLS": RegressionRule(None, shrinkage=0),
    "ML-Poly": OnlineRule(),
    "BOA": OnlineRule("boa"),
    "EWA": OnlineRule("ewa"),
    "fixed share": OnlineRule("fixed_share"),
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument(
    "--data",
    type=Path,
    default=Path("../shared/data"),
    help="folder with opera_regional_experts.csv.gz; see docs/benchmarks.md",
)
path = parser.parse_args().data / "opera_regional_experts.csv.gz"
if not path.exists():
    parser.error(f"{path} does not exist. docs/benchmarks.md says where to get it.")

# One row a day and one column a member. Some days are absent, so the rows are numbered.
wide = pd.read_csv(path).drop(columns="timestamp").rename(columns={"value": "actual"})
long = wide.assign(origin=wide.index, step=1).melt(
    ["origin", "step", "actual"], var_name="member", value_name="forecast"
)
# The first 100 days only teach, so that even OLS has more rows than members.
replayed = Backtest.from_frame(long).replay(RULES, initial_window=100, refit=True)

table = compare(replayed, baseline="rte_dayahead")
best = table.drop([*RULES, "rte_dayahead"])["RMSE"].idxmin()
print(f"Errors in MW over {len(replayed.origins)} days. p_DM tests against the grid")
print(f"operator's forecast; in hindsight the best other member was {best}.\n")
shown = table.loc[["rte_dayahead", best, *RULES], ["MAE", "RMSE", "p_DM"]]
print(shown.round({"MAE": 0, "RMSE": 0, "p_DM": 3}).to_string(na_rep=""))
