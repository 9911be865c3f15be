"""The evidence behind the weights of an ``AutoCombiner``, as text."""

from typing import Any

import numpy as np
import pandas as pd

from sktime_combo.backtesting._result import Backtest
from sktime_combo.combiners._pretrain import ShrunkCombination
from sktime_combo.rules._auto import AutoRule
from sktime_combo.rules.combination._stepwise import usable_cells


def explain_fit(
    backtest: Backtest, weights: pd.DataFrame, combination: Any, dropped: dict[str, str]
) -> list[str]:
    """Return paragraphs on the members' errors and weights, and on the rule."""
    lines = [_validation(backtest), _member_table(backtest, weights)]
    lines += [f"Member {name} failed: {reason}" for name, reason in dropped.items()]
    if not isinstance(combination, ShrunkCombination):
        return [*lines, _rule(combination.fits.shared)]
    panel = f"The weights from pretrain then get a share of {combination.share:.0%}."
    return [*lines, _rule(combination.own.fits.shared), panel]


def _validation(backtest: Backtest) -> str:
    origins = backtest.origins
    if not len(origins):
        return "Validation: none, as y is too short."
    return (
        f"Validation: steps 1 to {backtest.steps[-1]} from {len(origins)} origins, "
        f"{origins[0]} to {origins[-1]}."
    )


def _member_table(backtest: Backtest, weights: pd.DataFrame) -> str:
    cells = usable_cells(backtest.forecasts, backtest.actuals)
    errors = backtest.forecasts[cells] - backtest.actuals[cells][:, np.newaxis]
    mae = pd.DataFrame(errors, columns=backtest.members).abs().mean()
    table = pd.DataFrame({"MAE": mae})
    for step in (weights.index[0], weights.index[-1]):
        table[f"weight at step {step}"] = weights.loc[step]
    formats = ["{:.4g}".format] + ["{:.3f}".format] * (table.shape[1] - 1)
    return f"\n{table.fillna({'weight at step 1': 0}).to_string(formatters=formats)}\n"


def _rule(rule: Any) -> str:
    if not isinstance(rule, AutoRule) or list(rule.shares_) == ["mean"]:
        return "Rule: the mean, as there are too few forecasts to learn from."
    if not rule.validation_errors_:
        return "Rule: the members that made no error share all the weight."
    table = pd.DataFrame(
        {"MAE relative to the mean": rule.validation_errors_, "share": rule.shares_}
    )
    return (
        "Rule: a blend, by how well each candidate forecast later origins from "
        f"earlier ones.\nThe evidence lets them leave the mean by {rule.trust_:.0%}."
        f"\n\n{table.to_string(float_format='{:.3f}'.format)}"
    )
