"""Convex weights that a small network derives from the forecasts and the step."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_expit, logit, softmax
from sklearn.utils import Tags, check_random_state

from sktime_combo._extras import require
from sktime_combo._typing import Array, BoolArray, IntArray
from sktime_combo._validation import check_number, check_option
from sktime_combo.rules._base import BaseRule, check_steps, renormalize
from sktime_combo.rules._ties import equal_shares, member_errors
from sktime_combo.saved import public_rule

_LIMIT_RMSES = 2
_N_BLOCKS = 4
# Differences below this share of the best member's RMSE are not blown up to unit size.
_SMALLEST_SPREAD = 0.1

_PARAMETERS = """hidden_size : int or tuple of int, default=5
        The number of hidden units. Candidates take several sizes in turn.
    n_candidates : int, default=16
        The number of networks, each with its own initial coefficients.
    holdout : int, optional
        If given, as published: the latest so many forecasts of each step are held
        out, and the one candidate that does best on them is kept. By default the
        candidates take turns to hold out one of four blocks of time, and all are
        averaged. Either way each stops at its best epoch on what it holds out.
    scoring : {"mae", "smape"}, default="mae"
        The error on the held-out rows.
    target : {"error", "weights"}, default="error"
        Whether to minimise the combination's absolute error or, as published, the
        squared distance to each row's ideal weights: of the convex weights that come
        closest to its actual, those nearest to equal.
    limiting : bool, default=True
        Whether each member counts as two limiting forecasters, at plus and minus
        twice its RMSE, so that the combination can leave the members' range. They
        never take a series without negative values below zero.
    use_level : bool, default=False
        Whether the networks see the level of the forecasts, as published, besides
        their differences. That helps on a noisy series and harms on a trending one.
    shrinkage : float, default=0.5
        The share that stays with the starting weights, which are inverse to each
        member's MSE. 0 is as published.
    max_epochs : int, default=40
        The steps of Adam, each on all the training rows.
    learning_rate : float, default=0.02
        Their size.
    device : str, default="cpu"
        Where torch trains, such as ``"cuda"``. Predictions need only numpy.
    random_state : int, RandomState instance or None, default=None
        Seeds the initial coefficients. The global generator of torch is neither read
        nor changed."""


def with_shared_parameters(cls: Any) -> Any:
    """Fill in the arguments that the rule and its combiner have in common."""
    cls.__doc__ = cls.__doc__ and cls.__doc__.replace("{shared}", _PARAMETERS)
    return cls


@public_rule
@with_shared_parameters
class NeuralExpertRule(BaseRule):
    """Neural Expert Weighting: a network maps forecasts and step to convex weights.

    The network has a tanh hidden layer and logistic outputs that are normalised to
    sum to one. Inputs are clipped to the range seen in training. A lone member, or
    members that never erred, take all the weight without any training.

    Needs the ``neural`` extra.

    Parameters
    ----------
    {shared}

    Attributes
    ----------
    rmse_ : ndarray of shape (n_members,)
        Each member's RMSE on the training rows.
    scores_ : ndarray of shape (n_candidates,)
        Each candidate's error on its held-out rows; empty if none was trained.
    hidden_sizes_ : ndarray of int
        The size of each network that was kept.

    References
    ----------
    Valle dos Santos and Vellasco, "Generating forecast combination weights with
    neural networks".

    Examples
    --------
    The first member is the better at step 1, and the second at step 2.

    >>> import numpy as np
    >>> from sktime_combo.rules import NeuralExpertRule
    >>> steps, y = np.tile([1, 2], 20), np.full(40, 10.0)
    >>> F = np.where(steps[:, None] == 1, [10.0, 12.0], [8.0, 10.0])
    >>> rule = NeuralExpertRule(limiting=False, random_state=0).fit(F, y, steps)
    >>> rule.predict_weights(F[:2], steps[:2]).argmax(axis=1)
    array([0, 1])
    """

    _takes_steps = True

    def __init__(
        self,
        hidden_size: int | tuple[int, ...] = 5,
        *,
        n_candidates: int = 16,
        holdout: int | None = None,
        scoring: str = "mae",
        target: str = "error",
        limiting: bool = True,
        use_level: bool = False,
        shrinkage: float = 0.5,
        max_epochs: int = 40,
        learning_rate: float = 0.02,
        device: str = "cpu",
        random_state: Any = None,
    ) -> None:
        self.hidden_size = hidden_size
        self.n_candidates = n_candidates
        self.holdout = holdout
        self.scoring = scoring
        self.target = target
        self.limiting = limiting
        self.use_level = use_level
        self.shrinkage = shrinkage
        self.max_epochs = max_epochs
        self.learning_rate = learning_rate
        self.device = device
        self.random_state = random_state

    def fit(self, F: ArrayLike, y: ArrayLike, steps: ArrayLike | None = None) -> Self:
        """Train the candidates.

        Parameters
        ----------
        F : array-like of shape (n_times, n_members)
            The members' forecasts, by the time of their actual, oldest first. NaN
            marks an absent member.
        y : array-like of shape (n_times,)
            The actuals.
        steps : array-like of shape (n_times,), optional
            How many steps ahead each row was forecast; by default 1.

        Returns
        -------
        self
        """
        F, y = self._check_data(F, y)
        return self._fit_checked(F, y, steps=check_steps(steps, len(F)))

    def predict(self, F: ArrayLike, steps: ArrayLike | None = None) -> Array:
        """Combine forecasts.

        Parameters
        ----------
        F : array-like of shape (n_times, n_members)
            The members' forecasts. NaN marks an absent member.
        steps : array-like of shape (n_times,), optional
            How many steps ahead each row is forecast; by default 1.

        Returns
        -------
        ndarray of shape (n_times,)
        """
        F = self._check_forecasts(F)
        return self._combine(F, steps=check_steps(steps, len(F)))

    def predict_weights(self, F: ArrayLike, steps: ArrayLike | None = None) -> Array:
        """Return each member's weight; that of its two limiting forecasters is added.

        Parameters
        ----------
        F, steps : array-like
            As in :meth:`predict`.

        Returns
        -------
        ndarray of shape (n_times, n_members)
        """
        F = self._check_forecasts(F)
        return self._weights(F, steps=check_steps(steps, len(F)))

    def _check_params(self, n_members: int) -> None:
        require("neural")
        for size in self._sizes() or [self.hidden_size]:
            check_number("hidden_size", size, 1, integer=True)
        for name in "n_candidates", "max_epochs":
            check_number(name, getattr(self, name), 1, integer=True)
        if self.holdout is not None:
            check_number("holdout", self.holdout, 1, integer=True)
        check_option("scoring", self.scoring, ("mae", "smape"))
        check_option("target", self.target, ("error", "weights"))
        check_option("limiting", self.limiting, (True, False))
        check_option("use_level", self.use_level, (True, False))
        check_number("shrinkage", self.shrinkage, 0, 1)
        check_number("learning_rate", self.learning_rate, 0)

    def _fit(self, F: Array, y: Array, **by_row: IntArray) -> None:
        self.rmse_ = np.sqrt((member_errors(F, y) ** 2).mean(axis=0))
        # The networks see the best member first, so the order of F plays no part.
        self._order = np.argsort(self.rmse_, kind="stable")
        F, rmse = F[:, self._order], self.rmse_[self._order]
        self._start = equal_shares(rmse == 0 if rmse[0] == 0 else (rmse[0] / rmse) ** 2)
        self._networks: list[tuple[Array, ...]] = []
        self.scores_ = np.empty(0)
        self._shifts = np.zeros((1, len(rmse)))
        self._floor = 0.0 if y.min() >= 0 else -np.inf
        if rmse[0] > 0 and len(rmse) > 1:
            if self.limiting:
                self._shifts = _LIMIT_RMSES * np.array([rmse, -rmse])
            self._fit_scaling(self._features(F, by_row["steps"]), rmse[0])
            self._fit_networks(F, y, by_row["steps"], rmse[0])
        self.hidden_sizes_ = np.array([len(net[0]) for net in self._networks], int)

    def _fit_scaling(self, features: Array, unit: float) -> None:
        self._bounds = np.array([features.min(axis=0), features.max(axis=0)])
        smallest = _SMALLEST_SPREAD * np.append(1, np.full(features.shape[1] - 1, unit))
        self._centre = features.mean(axis=0)
        self._scale = np.maximum(features.std(axis=0), smallest)

    def _fit_networks(self, F: Array, y: Array, steps: IntArray, unit: float) -> None:
        from sktime_combo.rules.neural_expert._network import Examples, train

        errors = ((F - y[:, None])[:, None] + self._shifts).reshape(len(F), -1) / unit
        examples = Examples(
            inputs=self._inputs(F, steps),
            errors=errors,
            targets=ideal_weights(errors) if self.target == "weights" else None,
            actuals=y / unit if self.scoring == "smape" else None,
        )
        networks: list[tuple[Array, ...]] = []
        rng, scores = check_random_state(self.random_state), []
        groups = np.array_split(np.arange(self.n_candidates), len(self._sizes()))
        for size, group in zip(
            self._sizes()[: self.n_candidates], groups, strict=False
        ):
            layers, group_scores = train(
                self._initial_layers(len(group), size, examples.inputs.shape[1], rng),
                examples,
                self._held_out(steps, group),
                max_epochs=self.max_epochs,
                learning_rate=self.learning_rate,
                device=self.device,
            )
            networks += zip(*layers, strict=True)
            scores += list(group_scores)
        self.scores_ = np.array(scores) * (unit if self.scoring == "mae" else 1)
        best = [networks[self.scores_.argmin()]]
        self._networks = networks if self.holdout is None else best

    def _initial_layers(
        self, count: int, size: int, n_inputs: int, rng: np.random.RandomState
    ) -> tuple[Array, Array, Array]:
        """Draw networks that all give the starting weights, whatever their input."""
        start = self._starting_weights().reshape(-1, 1)
        hidden = rng.normal(0, n_inputs**-0.5, (count, size, n_inputs))
        output = np.zeros((count, len(start), size))
        return hidden, output, np.tile(logit(start / 2), (count, 1, 1))

    def _held_out(self, steps: IntArray, candidates: IntArray) -> BoolArray:
        """Mark, by candidate and row, what scores it instead of training it."""
        if self.holdout is None:
            n_blocks = min(_N_BLOCKS, len(steps))
            age = np.arange(len(steps))[::-1] * n_blocks // len(steps)
            return age == candidates[:, np.newaxis] % n_blocks
        latest = np.zeros(len(steps), bool)
        for step in np.unique(steps):
            rows = np.flatnonzero(steps == step)
            # Half stays for training, as when a combiner fits on half its backtest.
            latest[rows[max(len(rows) - self.holdout, len(rows) // 2) :]] = True
        return np.broadcast_to(latest, (len(candidates), len(steps)))

    def _predict(self, F: Array, **by_row: IntArray) -> Array:
        weights = self._expert_weights(F, by_row["steps"])
        experts = np.nan_to_num(F)[:, np.newaxis, self._order] + self._shifts
        combined = (weights * experts).sum(axis=(1, 2))
        return np.maximum(combined, np.minimum(self._floor, np.nanmin(F, axis=1)))

    def _combine(self, F: Array, **by_row: IntArray) -> Array:
        return self._predict(F, **by_row)

    def _weights(self, F: Array, **by_row: IntArray) -> Array:
        weights = self._expert_weights(F, by_row["steps"]).sum(axis=1)
        return weights[:, np.argsort(self._order)]

    def _expert_weights(self, F: Array, steps: IntArray) -> Array:
        """Return weights by row, limit and member, with the best member first."""
        F, start = F[:, self._order], self._starting_weights()
        weights = np.tile(start.ravel(), (len(F), 1))
        # The networks never saw a member absent, so such rows keep to the start.
        if self._networks and (full := ~np.isnan(F).any(axis=1)).any():
            inputs = self._inputs(F[full], steps[full])
            learned = sum(_run(inputs, *network) for network in self._networks)
            weights[full] *= self.shrinkage
            weights[full] += (1 - self.shrinkage) * learned / len(self._networks)
        return renormalize(weights, np.tile(F, len(start))).reshape(-1, *start.shape)

    def _starting_weights(self) -> Array:
        return np.broadcast_to(self._start / len(self._shifts), self._shifts.shape)

    def _features(self, F: Array, steps: IntArray) -> Array:
        """Split forecasts into a level and differences from it, which do not trend."""
        level = (F @ self._start)[:, np.newaxis]
        return np.column_stack([steps, F - level, *[level] * self.use_level])

    def _inputs(self, F: Array, steps: IntArray) -> Array:
        features = self._features(F, steps).clip(*self._bounds)
        return np.column_stack(
            [(features - self._centre) / self._scale, np.ones(len(F))]
        )

    def _sizes(self) -> list[Any]:
        return np.ravel(self.hidden_size).tolist()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        # Convex weights cannot fit features that are not forecasts of the target.
        tags.regressor_tags.poor_score = True
        return tags


def ideal_weights(errors: Array) -> Array:
    """Return, of each row's convex weights that err least, those nearest to equal.

    They fall linearly with the expert's error until they reach zero. Each round solves
    for that line, and drops the experts that it would give a negative weight.
    """
    unavoidable = np.clip(0, errors.min(axis=1), errors.max(axis=1))
    errors = errors - unavoidable[:, np.newaxis]
    weights = np.ones(errors.shape)
    for _ in range(errors.shape[1]):
        kept = np.where(weights > 0, errors, 0)
        squares = np.maximum((kept**2).sum(axis=1), np.finfo(float).tiny)
        line = 1 - kept * (kept.sum(axis=1) / squares)[:, np.newaxis]
        weights = np.where(weights > 0, np.maximum(line, 0), 0)
    return equal_shares(weights)


def _run(inputs: Array, hidden: Array, output: Array, bias: Array) -> Array:
    """Return one network's weights by row and expert."""
    logits = np.tanh(inputs @ hidden.T) @ output.T + bias.T
    return softmax(log_expit(logits), axis=1)
