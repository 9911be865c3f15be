"""Reproduce the figures in the README of R's opera, on weekly French load."""

import numpy as np
import pandas as pd
from _common import argument_parser, print_table, read_table

from sktime_combo.rules import AverageRule, OnlineRule, PerformanceRule, RegressionRule

MEMBERS = ["gam", "ar", "gbm"]
# The rule, opera's weights, and opera's RMSE.
REFERENCES = {
    "best member": (PerformanceRule("best"), [1, 0, 0], 1479.8),
    "mean": (AverageRule(), [1 / 3] * 3, 1560.2),
    "convex": (RegressionRule(shrinkage=0), [0.7192, 0.2009, 0.0799], 1442.4),
    "ML-Poly": (OnlineRule("mlpol"), [0.5771, 0.4229, 0], 1457.5),
}


def forecast(rule, F, y):
    """Predict each row before seeing it if the rule is online, else fit on all rows."""
    if not isinstance(rule, OnlineRule):
        return rule.fit(F, y).predict(F)
    forecasts = [F[0].mean()]
    for t in range(1, len(y)):
        forecasts.extend(rule.partial_fit(F[[t - 1]], y[[t - 1]]).predict(F[[t]]))
    rule.partial_fit(F[-1:], y[-1:])
    return np.array(forecasts)


def describe(weights, rmse):
    return ", ".join(f"{weight:.4f}" for weight in weights), f"{rmse:.1f}"


def main():
    table = read_table(argument_parser(__doc__).parse_args().data, "opera_experts.csv")
    F, y = table[MEMBERS].to_numpy(), table["value"].to_numpy()
    rows = {}
    for name, (rule, *published) in REFERENCES.items():
        rmse = np.sqrt(np.mean((forecast(rule, F, y) - y) ** 2))
        rows[name] = [*describe(rule.weights_, rmse), *describe(*published)]
    columns = ["weights", "RMSE", "opera's weights", "opera's RMSE"]
    print_table(pd.DataFrame.from_dict(rows, "index", columns=columns))
    if differing := [name for name, row in rows.items() if row[:2] != row[2:]]:
        raise SystemExit(f"These differ from opera: {differing}.")


if __name__ == "__main__":
    main()
