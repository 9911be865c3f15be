"""The evidence behind the weights of an ``AutoCombiner``, as text."""

import numpy as np
import pandas as pd

from sktime_combo.backtesting._result import Backtest
from sktime_combo.combiners._fit import CombinerFit
from sktime_combo.rules._base import BaseRule
from sktime_combo.rules.auto._rule import AutoRule
from sktime_combo.rules.combination._stepwise import usable_cells


def explain_fit(fit: CombinerFit, source: str) -> str:
    """Return paragraphs on the periods, the members and the rule."""
    periods, backtest = (
        ", ".join(map(str, fit.notes["periods"])),
        fit.trials.to_backtest(),
    )
    lines = [
        f"Periods: {periods or 'none'} ({fit.notes['periods_reason']}).",
        f"Members: {source}.",
        _validation(backtest),
        _member_table(backtest, fit.weights()),
        *(f"Member {name} failed: {why}" for name, why in fit.team.dropped.items()),
        _rule(fit.combination.shared_rule),
    ]
    if share := fit.combination.prior_share:
        lines.append(f"The weights from pretrain then get a share of {share:.0%}.")
    return "\n".join(lines)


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


def _rule(rule: BaseRule) -> str:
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
