"""Combiners of one model fitted to many replicas, chosen by their parameters."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.utils import check_random_state

from sktime_combo._typing import Array, IntArray
from sktime_combo._validation import check_number, check_periods
from sktime_combo.backtesting._members import Members, fit_member, train_member
from sktime_combo.backtesting._rolling import Schedule, check_size
from sktime_combo.combiners._base import BaseCombiner
from sktime_combo.combiners.structural._replicas import (
    INHERITED_TAGS,
    ReplicaForecaster,
    parameter_vector,
)
from sktime_combo.forecasting._base import OnePassForecaster
from sktime_combo.models.smoothing._forecasters import (
    HoltWintersForecaster,
    HoltWintersTaylorForecaster,
)
from sktime_combo.rules.structural._rules import (
    StructuralClusterRule,
    StructuralGeneticRule,
)
from sktime_combo.series._history import History

Levels = float | Sequence[float]

_MAX_CELLS = 2**23  # 64 MiB of forecasts


class _StructuralCombiner(BaseCombiner):
    """The pool of replicas, and what a fitted structural combiner shows of it."""

    _tags = {
        "capability:missing_values": True,
        "capability:random_state": True,
        "property:randomness": "derandomized",
    }

    sp: Any
    forecaster: OnePassForecaster | None
    n_replicas: int
    swap_levels: Levels
    noise_levels: Levels
    random_state: Any

    def __dynamic_tags__(self) -> None:
        if isinstance(self.forecaster, OnePassForecaster):
            self.clone_tags(self.forecaster, list(INHERITED_TAGS))

    def _make_members(self, history: History, horizon: int | None) -> Members:
        check_number("n_replicas", self.n_replicas, 1, integer=True)
        sp = getattr(self.forecaster, "sp", None) if self.sp is None else self.sp
        periods = check_periods(sp)
        models, variations = self._models(periods), self._variations()
        # What is wrong with the model or the series is said once, not by each member.
        parameter_vector(train_member(models[0], history, horizon or 1))
        designs = itertools.cycle(itertools.product(models, variations))
        seeds = check_random_state(self.random_state).randint(
            2**31, size=self.n_replicas
        )
        return {
            f"{method}_{i}": ReplicaForecaster(model, method, level, periods, int(seed))
            for i, (seed, (model, (method, level))) in enumerate(
                zip(seeds, designs, strict=False)
            )
        }

    def _models(self, periods: tuple[int, ...]) -> list[OnePassForecaster]:
        if isinstance(self.forecaster, OnePassForecaster):
            return [self.forecaster.clone()]
        if self.forecaster is not None:
            raise TypeError(
                "forecaster must be one of this package's models, such as "
                f"HoltWintersForecaster; got {self.forecaster!r}. Combine others with "
                "ForecastCombiner."
            )
        if len(periods) > 2:
            raise ValueError(
                f"sp has {len(periods)} periods, and the smoothing models take two at "
                "most. Drop one, or pass forecaster=RidgeARForecaster(sp)."
            )
        model: Any = (
            HoltWintersTaylorForecaster if len(periods) == 2 else HoltWintersForecaster
        )
        sp = periods if len(periods) == 2 else max(periods, default=1)
        # The best parameters for step 1 are often far from the best for later steps.
        forms = [(4, "auto"), (1, "auto"), (4, "additive")]
        return [model(sp, loss_horizon=h, seasonal=s, n_starts=2) for h, s in forms]

    def _variations(self) -> list[tuple[str, float]]:
        """Return each method and level; the methods alternate, for a small pool."""
        ranked = []
        for method, levels in [
            ("swap", self.swap_levels),
            ("noise", self.noise_levels),
        ]:
            for rank, level in enumerate(np.ravel(levels).tolist()):
                check_number(f"Each of {method}_levels", level, 0, 10)
                ranked.append((rank, method, level))
        if not ranked:
            raise ValueError("swap_levels and noise_levels are both empty. Give one.")
        return [item[1:] for item in sorted(ranked, key=lambda item: item[0])]

    def _make_schedule(
        self, members: Members, history: History, horizon: int
    ) -> Schedule:
        schedule = super()._make_schedule(members, history, horizon)
        if not schedule.in_sample:
            return schedule
        origins = schedule.origins
        stride = max(math.ceil(len(origins) * horizon * len(members) / _MAX_CELLS), 1)
        while math.gcd(stride, 2 * 3 * 7) > 1:  # so as to meet all phases of a season
            stride += 1
        return replace(schedule, origins=origins[::stride].copy())

    def _fit_members(
        self, members: Members, history: History, horizon: int
    ) -> tuple[Members, dict[str, str]]:
        # Threads will do, as the compiled search releases the interpreter's lock.
        results = Parallel(self.n_jobs, prefer="threads")(
            delayed(_attempt)(member, history, horizon) for member in members.values()
        )
        outcomes = dict(zip(members, results, strict=True))
        fitted, dropped = self._try_members(outcomes, history, horizon, _unwrap)
        self.forecasters_ = list(fitted.items())
        return fitted, dropped

    def _backtest_members(
        self, members: Members, history: History, schedule: Schedule
    ) -> tuple[Array, dict[str, str]]:
        if not (schedule.in_sample and members):
            return super()._backtest_members(members, history, schedule)
        # In sample, the pool needs no second fit.
        origins, horizon = schedule.origins, schedule.horizon
        check_size((len(origins), horizon, len(members)))
        pool = [m._forecast(history, origins, horizon) for _, m in self.forecasters_]
        return np.stack(pool, axis=-1), {}

    def _fit_rule(self, rule: Any, history: History, origins: IntArray) -> Any:
        pool = {name: member.parameters_ for name, member in self.forecasters_}
        table = pd.DataFrame.from_dict(pool, orient="index").fillna(0.0)
        rule.set_params(parameters=table.to_numpy())
        combination = super()._fit_rule(rule, history, origins)
        # With too little history the rule is the mean: one cluster that holds all.
        fitted = combination.fits.shared
        centres = getattr(fitted, "centres_", [table.mean().to_numpy()])
        chosen = getattr(fitted, "chosen_", [slice(None)])
        self.parameters_ = table.rename_axis(index="member", columns="parameter")
        self.centres_ = pd.DataFrame(centres, columns=self.parameters_.columns)
        self.centres_.index.name = "cluster"
        self.chosen_ = {k: list(table.index[rows]) for k, rows in enumerate(chosen)}
        return combination


def _attempt(member: Any, history: History, horizon: int) -> Any:
    """Return the fitted member, or the exception that fitting it raised."""
    try:
        return fit_member(member, history, horizon)
    except Exception as error:
        return error


def _unwrap(outcome: Any) -> Any:
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


class StructuralClusterCombiner(_StructuralCombiner):
    """Fit a model to replicas of the series, and combine by clusters of parameters.

    Every member is the same model with parameters from another replica. The space
    of those parameters is partitioned, and the members near each centre are
    combined by :class:`~sktime_combo.rules.StructuralClusterRule`.

    Parameters
    ----------
    sp : int or pair of int, optional
        The seasonal periods. One gives a pool of ``HoltWintersForecaster``, two of
        ``HoltWintersTaylorForecaster``, in three forms: fitted to the errors of
        steps 1-4, of step 1 alone, and of steps 1-4 with additive seasons. By
        default the periods of ``forecaster``, or none.
    forecaster : forecaster, optional
        The model to use instead: either of those two, or ``RidgeARForecaster``.
    n_replicas : int, default=50
        The size of the pool. Replicas take the levels below in turn.
    swap_levels : float or sequence of float, default=(0.1, 0.2, 0.3)
        For each level, a replica has that many swaps of two whole cycles for each
        cycle in the series. Empty for no such replicas.
    noise_levels : float or sequence of float, default=(0.01, 0.02, 0.05)
        For each level, a replica has normal noise of that many standard deviations
        of the series. Empty for no such replicas.
    max_clusters : int, default=4
        The most clusters there may be.
    n_nearest : int, default=5
        How many members of a cluster are chosen, at most.
    method : {"convex", "fuzzy"}, default="convex"
        Non-negative weights that sum to one, or the published regressions within
        clusters, fuzzy memberships and unconstrained refinement.
    shrinkage : float, default=0.05
        From 0 (least squares) to 1 (equal weights on the chosen members).
    by_step : {"auto", True, False}, default="auto"
        ``"auto"`` learns weights for step 1, steps 2-3, 4-7 and so on, drawn towards
        shared ones if origins are few; True for each step; False for all together.
    loss_horizon : int, optional
        Learn the combination from steps 1 to ``loss_horizon`` only; by default from
        all steps of ``fh``.
    recency : float, default=2.0
        An error counts as its place in time, from 0 to 1, to this power; 0 for all
        alike.
    robust : bool, default=True
        Whether to weigh each squared error by about the inverse of the members'
        median error at that time, so that a few odd days do not settle the choice.
    cv : "in_sample", None, int or sktime splitter, default="in_sample"
        The origins to learn from. By default they lie within the training data,
        which a handful of parameters can hardly overfit, and are thinned to 64 MiB
        of forecasts. The other choices, as in ``ForecastCombiner``, fit the pool
        again on the data before the origins.
    refit : bool or int, default=False
        How often the pool is fitted along those origins, unless they are in sample.
    on_error : {"warn", "raise"}, default="warn"
        Whether a failing member is dropped with a warning, or raises.
    n_jobs : int, optional
        The number of members fitted at once. The result does not depend on it.
    random_state : int or numpy.random.RandomState, optional
        The seed of the replicas.

    Attributes
    ----------
    parameters_ : pandas.DataFrame
        The parameters, by member. The column ``additive`` is 1 for additive seasons,
        and is there only if a member has them.
    centres_ : pandas.DataFrame
        The mean parameters, by cluster.
    chosen_ : dict of int to list of str
        The members chosen, by cluster.
    weights_ : pandas.DataFrame
        The weights, by step and member.
    forecasters_, backtest_, dropped_
        As in ``ForecastCombiner``.

    References
    ----------
    .. [1] J. F. Rendon-Sanchez and L. M. de Menezes, "Structural combination of
       seasonal exponential smoothing forecasts applied to load forecasting".

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from sktime_combo import StructuralClusterCombiner
    >>> combiner = StructuralClusterCombiner(sp=12, n_replicas=18, random_state=0)
    >>> str(combiner.fit_predict(load_airline(), fh=range(1, 7)).idxmax())
    '1961-06'
    >>> list(combiner.centres_.columns)
    ['alpha', 'beta', 'gamma', 'phi', 'damping', 'additive']
    """

    def __init__(
        self,
        sp: int | tuple[int, ...] | None = None,
        *,
        forecaster: OnePassForecaster | None = None,
        n_replicas: int = 50,
        swap_levels: Levels = (0.1, 0.2, 0.3),
        noise_levels: Levels = (0.01, 0.02, 0.05),
        max_clusters: int = 4,
        n_nearest: int = 5,
        method: str = "convex",
        shrinkage: float = 0.05,
        by_step: bool | str = "auto",
        loss_horizon: int | None = None,
        recency: float = 2.0,
        robust: bool = True,
        cv: Any = "in_sample",
        refit: bool | int = False,
        on_error: str = "warn",
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.sp = sp
        self.forecaster = forecaster
        self.n_replicas = n_replicas
        self.swap_levels = swap_levels
        self.noise_levels = noise_levels
        self.max_clusters = max_clusters
        self.n_nearest = n_nearest
        self.method = method
        self.shrinkage = shrinkage
        self.by_step = by_step
        self.loss_horizon = loss_horizon
        self.recency = recency
        self.robust = robust
        self.cv = cv
        self.refit = refit
        self.on_error = on_error
        self.n_jobs = n_jobs
        self.random_state = random_state
        super().__init__()

    def _make_rule(self) -> StructuralClusterRule:
        return StructuralClusterRule(
            max_clusters=self.max_clusters,
            n_nearest=self.n_nearest,
            method=self.method,
            shrinkage=self.shrinkage,
            by_step=self.by_step,
            loss_horizon=self.loss_horizon,
            recency=self.recency,
            robust=self.robust,
        )

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameter sets of sktime's conformance suite."""
        light = {"max_clusters": 2, "n_nearest": 1, "random_state": 0}
        return [
            {"sp": 2, "n_replicas": 3, **light},
            {
                "sp": (2, 4),
                "n_replicas": 2,
                "method": "fuzzy",
                "by_step": False,
                **light,
            },
        ]


class StructuralGeneticCombiner(_StructuralCombiner):
    """Fit a model to replicas of the series, and average those that evolution picks.

    Every member is the same model with parameters from another replica. A genetic
    algorithm places reference points among those parameters, and the members near
    them are averaged; see :class:`~sktime_combo.rules.StructuralGeneticRule`.

    Parameters
    ----------
    sp : int or pair of int, optional
        The seasonal periods. One gives a pool of ``HoltWintersForecaster``, two of
        ``HoltWintersTaylorForecaster``, in three forms: fitted to the errors of
        steps 1-4, of step 1 alone, and of steps 1-4 with additive seasons. By
        default the periods of ``forecaster``, or none.
    forecaster : forecaster, optional
        The model to use instead: either of those two, or ``RidgeARForecaster``.
    n_replicas : int, default=50
        The size of the pool. Replicas take the levels below in turn.
    swap_levels : float or sequence of float, default=(0.1, 0.2, 0.3)
        For each level, a replica has that many swaps of two whole cycles for each
        cycle in the series. Empty for no such replicas.
    noise_levels : float or sequence of float, default=(0.01, 0.02, 0.05)
        For each level, a replica has normal noise of that many standard deviations
        of the series. Empty for no such replicas.
    n_clusters : int, default=2
        The number of reference points in a search.
    n_nearest : int, default=5
        How many members each takes. At most half of the pool.
    max_generations : int, default=3000
        The most generations of a search.
    patience : int, default=20
        A search stops after so many generations without improvement.
    by_step : {"auto", True, False}, default="auto"
        ``"auto"`` runs a search for step 1, steps 2-3, 4-7 and so on, drawn towards
        the shared loss if origins are few; True for each step; False one for all.
    loss_horizon : int, optional
        Learn the combination from steps 1 to ``loss_horizon`` only; by default from
        all steps of ``fh``.
    recency : float, default=2.0
        An error counts as its place in time, from 0 to 1, to this power; 0 for all
        alike.
    robust : bool, default=True
        Whether to weigh each squared error by about the inverse of the members'
        median error at that time, so that a few odd days do not settle the choice.
    cv : "in_sample", None, int or sktime splitter, default="in_sample"
        The origins to learn from. By default they lie within the training data,
        which a handful of parameters can hardly overfit, and are thinned to 64 MiB
        of forecasts. The other choices, as in ``ForecastCombiner``, fit the pool
        again on the data before the origins.
    refit : bool or int, default=False
        How often the pool is fitted along those origins, unless they are in sample.
    on_error : {"warn", "raise"}, default="warn"
        Whether a failing member is dropped with a warning, or raises.
    n_jobs : int, optional
        The number of members fitted at once. The result does not depend on it.
    random_state : int or numpy.random.RandomState, optional
        The seed of the replicas and of the search.

    Attributes
    ----------
    parameters_ : pandas.DataFrame
        The parameters, by member. The column ``additive`` is 1 for additive seasons,
        and is there only if a member has them.
    centres_ : pandas.DataFrame
        The reference points: ``n_clusters`` for each search, earliest steps first.
    chosen_ : dict of int to list of str
        The members chosen, by cluster.
    weights_ : pandas.DataFrame
        The weights, by step and member.
    forecasters_, backtest_, dropped_
        As in ``ForecastCombiner``.

    References
    ----------
    .. [1] J. F. Rendon-Sanchez and L. M. de Menezes, "Structural combination of
       seasonal exponential smoothing forecasts applied to load forecasting".

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from sktime_combo import StructuralGeneticCombiner
    >>> combiner = StructuralGeneticCombiner(sp=12, n_replicas=12, random_state=0)
    >>> combiner = combiner.fit(load_airline(), fh=1)
    >>> [len(members) for members in combiner.chosen_.values()]
    [5, 5]
    """

    def __init__(
        self,
        sp: int | tuple[int, ...] | None = None,
        *,
        forecaster: OnePassForecaster | None = None,
        n_replicas: int = 50,
        swap_levels: Levels = (0.1, 0.2, 0.3),
        noise_levels: Levels = (0.01, 0.02, 0.05),
        n_clusters: int = 2,
        n_nearest: int = 5,
        max_generations: int = 3000,
        patience: int = 20,
        by_step: bool | str = "auto",
        loss_horizon: int | None = None,
        recency: float = 2.0,
        robust: bool = True,
        cv: Any = "in_sample",
        refit: bool | int = False,
        on_error: str = "warn",
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.sp = sp
        self.forecaster = forecaster
        self.n_replicas = n_replicas
        self.swap_levels = swap_levels
        self.noise_levels = noise_levels
        self.n_clusters = n_clusters
        self.n_nearest = n_nearest
        self.max_generations = max_generations
        self.patience = patience
        self.by_step = by_step
        self.loss_horizon = loss_horizon
        self.recency = recency
        self.robust = robust
        self.cv = cv
        self.refit = refit
        self.on_error = on_error
        self.n_jobs = n_jobs
        self.random_state = random_state
        super().__init__()

    def _make_rule(self) -> StructuralGeneticRule:
        return StructuralGeneticRule(
            n_clusters=self.n_clusters,
            n_nearest=self.n_nearest,
            max_generations=self.max_generations,
            patience=self.patience,
            by_step=self.by_step,
            loss_horizon=self.loss_horizon,
            recency=self.recency,
            robust=self.robust,
            random_state=check_random_state(self.random_state).randint(2**31),
        )

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameter sets of sktime's conformance suite."""
        light = {"max_generations": 1, "random_state": 0}
        return [
            {"sp": 2, "n_replicas": 3, **light},
            {"sp": (2, 4), "n_replicas": 2, "n_clusters": 1, "by_step": False, **light},
        ]
