"""Weights learned across the series of a panel, towards which each is shrunk."""

import copy
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.datatypes import convert_to
from sktime.forecasting.base import ForecastingHorizon

from sktime_combo._typing import Array, BoolArray, IntArray
from sktime_combo._warnings import quiet
from sktime_combo.combiners._base import BaseCombiner
from sktime_combo.forecasting._inputs import steps_ahead
from sktime_combo.forecasting._panel import Key
from sktime_combo.rules._base import BaseRule, renormalize, weighted_sum
from sktime_combo.rules._solver import convex_weights
from sktime_combo.rules.combination._delayed import DelayedCombination
from sktime_combo.rules.combination._stepwise import MIN_ROWS, usable_cells
from sktime_combo.series._history import History

# The panel's weights count as much as this many origins of a series' own backtest.
_PRIOR_ORIGINS = 24


class PretrainMixin(BaseCombiner):
    """Give a combiner sktime's ``pretrain``. List it before the combiner's base.

    Attributes
    ----------
    pretrained_weights_ : pandas.Series
        The convex weights, by member, with the least squared error over the panel.
        Each series' errors are first scaled to a mean square of one.
    pretrained_errors_ : pandas.DataFrame
        The mean products of those errors, summed over the series.
    """

    _tags = {"capability:pretrain": True}

    pretrained_errors_: pd.DataFrame

    def _check_X_y(self, X: Any = None, y: Any = None, **options: Any) -> Any:
        """Keep ``X`` whole in ``pretrain``, where sktime allows that for ``y`` only."""
        if X is None or "y_inner_mtype" not in options:
            return super()._check_X_y(X, y, **options)
        X = convert_to(X, ["pd-multiindex", "pd_multiindex_hier"])
        return X, *super()._check_X_y(None, y, **options)[1:]

    def _pretrain(self, y: pd.DataFrame, X: Any = None, fh: Any = None) -> Self:
        exog = {} if X is None else dict(_instances(X))
        template = self._clone_at("new")
        tasks: dict[Key, Any] = {
            (row, column if y.shape[1] > 1 else None): partial(
                _error_products, template, frame[column], exog.get(row), fh
            )
            for row, frame in _instances(y)
            for column in frame
        }
        products = [
            p for p in self._run_series(tasks, "pretrain").values() if p is not None
        ]
        if hasattr(self, "pretrained_errors_"):
            products.append(self.pretrained_errors_)
        if not products:
            raise ValueError(
                "No series is long enough to backtest the members on. Pretrain on "
                "longer series, or pass a cv with later origins."
            )
        total = self.pretrained_errors_ = _add_up(products)
        # The trace counts series times members: few series are shrunk to the mean.
        shrinkage = len(total) / (len(total) + np.trace(total))
        weights = convex_weights(total.to_numpy(), shrinkage)
        self.pretrained_weights_ = pd.Series(weights, total.index, name="weight")
        return self

    def _fit_rule(self, rule: BaseRule, history: History, origins: IntArray) -> Any:
        own = super()._fit_rule(rule, history, origins)
        prior, backtest = self._prior(), self.backtest_
        if prior is None or isinstance(own, DelayedCombination):
            return own
        usable = usable_cells(backtest.forecasts, backtest.actuals)
        evidence = usable.any(axis=1).sum() if usable.sum() >= MIN_ROWS else 0
        share = _PRIOR_ORIGINS / (_PRIOR_ORIGINS + evidence)
        return ShrunkCombination(own, prior, share)

    def _warn_thin(self, n_origins: int) -> None:
        if self._prior() is None:
            super()._warn_thin(n_origins)

    def _prior(self) -> Array | None:
        """Return the panel's weights for the members in use, if it has any."""
        if not hasattr(self, "pretrained_weights_"):
            return None
        weights = self.pretrained_weights_.reindex(self.backtest_.members)
        weights = weights.fillna(1 / len(weights)).to_numpy()
        return weights / weights.sum() if weights.sum() > 0 else None


@dataclass(frozen=True, eq=False)
class ShrunkCombination:
    """A series' ``own`` combination, with a ``share`` given to ``prior`` weights."""

    own: Any
    prior: Array
    share: float

    @property
    def horizon(self) -> int:
        """The number of steps learned."""
        return self.own.horizon

    @property
    def origins(self) -> IntArray:
        """The origins of ``held_out``."""
        return self.own.origins

    @property
    def held_out(self) -> Array:
        """The combined backtest, out of sample for the series' own weights."""
        return self._blend(self.own.held_out, self.own.forecasts)

    def predict(self, forecasts: Array) -> Array:
        """Combine the members at each origin and step."""
        return self._blend(self.own.predict(forecasts), forecasts)

    def weights(self, present: BoolArray) -> Array:
        """Return the weights by step and member, with none on those not present."""
        own = self.own.weights(present)
        prior = renormalize(self.prior, np.where(present, own, np.nan))
        return own + self.share * (prior - own)

    def _blend(self, own: Array, forecasts: Array) -> Array:
        return own + self.share * (weighted_sum(self.prior, forecasts) - own)


def _instances(panel: pd.DataFrame) -> list[tuple[Any, pd.DataFrame]]:
    levels = list(range(panel.index.nlevels - 1))
    groups = panel.groupby(level=levels if len(levels) > 1 else 0, sort=False)
    return [(row, frame.droplevel(levels)) for row, frame in groups]


def _error_products(
    template: BaseCombiner, y: pd.Series, X: Any, fh: ForecastingHorizon | None
) -> pd.DataFrame | None:
    """Backtest one series, and return the mean products of its scale-free errors."""
    combiner, history = copy.copy(template), History.from_series(y, X)
    horizon = None if fh is None else max(1, int(steps_ahead(fh, history).max()))
    with quiet():
        members = combiner._make_members(history, horizon)
        horizon = horizon or combiner._default_horizon(members, history)
        schedule = combiner._make_schedule(members, history, horizon)
        forecasts, _ = combiner._backtest_members(members, history, schedule)
    actuals = history.actuals(schedule.origins, schedule.horizon)
    kept = np.isfinite(forecasts).any(axis=(0, 1))
    errors = forecasts[:, :, kept] - actuals[:, :, np.newaxis]
    errors = errors[np.isfinite(errors).all(axis=2)]
    if not errors.any():
        return None
    errors /= np.sqrt(np.mean(errors**2))
    names = pd.Index(list(members), name="member")[kept]
    return pd.DataFrame(errors.T @ errors / len(errors), names, names)


def _add_up(products: list[pd.DataFrame]) -> pd.DataFrame:
    """Sum over the series. A member that one lacks errs there as the others' mean."""
    names = pd.Index([n for p in products for n in p.index], name="member").unique()
    total = np.zeros((len(names), len(names)))
    for product in products:
        spread = np.full((len(names), len(product)), 1 / len(product))
        spread[names.get_indexer(product.index)] = np.eye(len(product))
        total += spread @ product.to_numpy() @ spread.T
    return pd.DataFrame(total, names, names)
