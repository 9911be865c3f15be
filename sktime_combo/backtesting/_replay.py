"""Run a rule over recorded forecasts, giving it only what was known at the time."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import clone
from sklearn.utils import get_tags

from sktime_combo._typing import Array, IntArray
from sktime_combo._validation import check_number

if TYPE_CHECKING:
    from sktime_combo.backtesting._result import Backtest

_GROWTH = 1.1


def name_rules(rules: Any, members: list[str]) -> dict[str, Any]:
    """Return the rules by name. A bare one is named by its ``repr``."""
    if isinstance(rules, Mapping):
        rules = list(rules.items())
    rules = rules if isinstance(rules, list | tuple) else [rules]
    pairs = [x if isinstance(x, tuple) else (repr(x), x) for x in rules]
    names = [*members, *(name for name, _ in pairs)]
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise ValueError(f"The names {repeated} are repeated. Give unique names.")
    return dict(pairs)


def check_window(initial_window: int, n_origins: int) -> None:
    """Refuse a window that leaves no origin."""
    check_number("initial_window", initial_window, 0, n_origins - 1, integer=True)


def replay(
    rule: Any, backtest: "Backtest", first: int, refit: int | None, by_step: bool
) -> Array:
    """Return the rule's forecasts, by origin from row ``first`` on and by step."""
    if refit is not None:
        check_number("refit", refit, 0, integer=True)
    if hasattr(rule, "_replay"):
        return _replay_sequential(rule, backtest)[first:]
    columns = np.arange(len(backtest.steps))
    groups = columns[:, np.newaxis] if by_step else [columns]
    return np.hstack([_replay_fits(rule, backtest, g, first, refit) for g in groups])


def _replay_sequential(rule: Any, backtest: "Backtest") -> Array:
    rule._check_params(len(backtest.members))
    positions, combined = backtest.positions, []
    for column, step in enumerate(backtest.steps):
        F, y = backtest.forecasts[:, column], backtest.actuals[:, column]
        n_known = np.searchsorted(positions + step, positions, side="right")
        combined.append(rule._replay(F, y, n_known))
    return np.column_stack(combined)


def _replay_fits(
    rule: Any, backtest: "Backtest", columns: IntArray, first: int, refit: int | None
) -> Array:
    """Replay one rule for the steps in ``columns``, fitting it from time to time."""
    forecasts, actuals = backtest.forecasts[:, columns], backtest.actuals[:, columns]
    steps = np.broadcast_to(backtest.steps[columns], actuals.shape)
    targets = backtest.positions[:, np.newaxis] + steps
    usable = np.isfinite(actuals) & np.isfinite(forecasts).all(axis=2)
    order = np.argsort(targets[usable], kind="stable")
    F, y = forecasts[usable][order], actuals[usable][order]
    row_steps = steps[usable][order]
    n_known = np.searchsorted(targets[usable][order], backtest.positions, side="right")
    combined = np.ma.masked_invalid(forecasts).mean(axis=2).filled(np.nan)
    needed = 1 if get_tags(rule).input_tags.allow_nan else forecasts.shape[2]
    ready = np.isfinite(forecasts).sum(axis=2) >= needed
    if getattr(rule, "_learns", True):
        start = max(first, int(np.searchsorted(n_known, F.shape[1], side="right")))
    else:  # the rule ignores its training rows, so any will do from the first origin
        start, refit, n_known = first, False, np.ones_like(n_known)
        F, y = np.zeros((1, F.shape[1])), np.zeros(1)
    for rows in _runs(n_known, start, refit):
        n, cells = n_known[rows.start], ready[rows]
        if cells.any():
            fitted = clone(rule).fit(F[:n], y[:n], **_steps(rule, row_steps[:n]))
            combined[rows][cells] = fitted.predict(
                forecasts[rows][cells], **_steps(rule, steps[rows][cells])
            )
    return combined[first:]


def _runs(n_known: IntArray, start: int, refit: int | None) -> Iterator[slice]:
    """Yield the runs of origins that share one fit."""
    while start < len(n_known):
        if refit is None:
            stop = int(np.searchsorted(n_known, _GROWTH * n_known[start]))
        else:
            stop = start + (int(refit) or len(n_known))
        yield slice(start, stop)
        start = stop


def _steps(rule: Any, steps: IntArray) -> dict[str, IntArray]:
    return {"steps": steps} if getattr(rule, "_takes_steps", False) else {}
