"""What the network forecasters share: windows, training and recursive forecasts."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.utils import check_random_state

from sktime_combo._extras import require
from sktime_combo._typing import Array, IntArray
from sktime_combo._validation import check_number, check_option, check_periods
from sktime_combo.forecasting._base import OnePassForecaster
from sktime_combo.models.neural._stationary import (
    Transform,
    candidate_differences,
    choose_transforms,
)
from sktime_combo.series._history import History

if TYPE_CHECKING:
    from sktime_combo.models.neural._networks import Coefs, Stack

_BATCH_SIZE = 512
_MIN_ROWS = 3


class NeuralForecaster(OnePassForecaster):
    """Networks that forecast a stationary series one step ahead, and recurse."""

    _tags = {
        "capability:exogenous": True,
        "capability:categorical_in_X": False,
        "capability:random_state": True,
        "property:randomness": "derandomized",
    }
    _stack_name: str

    def __init__(
        self,
        window_length: int | None = None,
        hidden_size: int | str = 8,
        *,
        sp: int | tuple[int, ...] | None = None,
        log: bool | str = "auto",
        difference: bool | str = "auto",
        seasonal_difference: bool | str = "auto",
        ar_order: int = 2,
        n_networks: int = 5,
        optimizer: str = "adam",
        learning_rate: float = 0.03,
        loss: str = "huber",
        weight_decay: float = 0.3,
        batch_size: int | None = None,
        max_epochs: int = 100,
        validation_fraction: float = 0.2,
        patience: int = 30,
        device: str = "cpu",
        random_state: Any = None,
    ):
        self.window_length = window_length
        self.hidden_size = hidden_size
        self.sp = sp
        self.log = log
        self.difference = difference
        self.seasonal_difference = seasonal_difference
        self.ar_order = ar_order
        self.n_networks = n_networks
        self.optimizer = optimizer
        self.learning_rate = learning_rate
        self.loss = loss
        self.weight_decay = weight_decay
        self.batch_size = batch_size
        self.max_epochs = max_epochs
        self.validation_fraction = validation_fraction
        self.patience = patience
        self.device = device
        self.random_state = random_state
        super().__init__()

    def __post_init__(self) -> None:
        require("neural")

    def _learn(self, history: History, horizon: int | None) -> None:
        self._check_params()
        self._check_length(history)
        self._check_positive(history)
        self.window_length_ = self.window_length or self._default_window(len(history))
        self._fit_linear_stage(history)
        self._train_networks(history)

    def _fit_linear_stage(self, history: History) -> None:
        exog = history.exog_array(len(history))
        self._exog_center = exog.mean(axis=0)
        self._exog_scale = np.where(np.ptp(exog, axis=0) > 0, exog.std(axis=0), np.inf)
        can_log = self.log == "auto" and history.values.min() > 0
        self.transforms_ = choose_transforms(
            history.values,
            self._exog(history, len(history)),
            [False, True] if can_log else [self.log != "auto" and bool(self.log)],
            candidate_differences(
                check_periods(self.sp), self.difference, self.seasonal_difference
            ),
            self.ar_order,
            self.n_networks,
        )

    def _train_networks(self, history: History) -> None:
        self.hidden_size_ = int(self.hidden_size)
        self.coefs_, self.n_epochs_ = self._train_stack(
            history, self.transforms_, *self._shape()
        )

    def _train_stack(
        self,
        history: History,
        transforms: Sequence[Transform],
        windows: Sequence[int],
        sizes: Sequence[int],
    ) -> tuple["Coefs", IntArray]:
        """Train one network for each transform, window length and hidden size."""
        from sktime_combo.models.neural._training import train

        inputs, targets = self._examples(history, transforms, max(windows))
        rng = check_random_state(self.random_state)
        coefs = self._stack_class().initial_coefs(
            windows, sizes, len(self._exog_center), rng
        )
        whole = len(inputs) if self.optimizer == "rprop" else _BATCH_SIZE
        return train(
            self._stack(coefs, windows, sizes),
            inputs,
            targets,
            # Forecasts of a stationary series fade to zero. Whatever a network still
            # gave then, undoing the differences would sum into a spurious trend.
            anchored=np.array([bool(t.differences) for t in transforms]),
            optimizer=self.optimizer,
            learning_rate=self.learning_rate,
            loss=self.loss,
            weight_decay=self.weight_decay,
            batch_size=self.batch_size or whole,
            max_epochs=self.max_epochs,
            validation_fraction=self.validation_fraction,
            patience=self.patience,
            device=self.device,
            seed=rng.randint(2**31 - 1),
        )

    def _examples(
        self, history: History, transforms: Sequence[Transform], window: int
    ) -> tuple[Array, Array]:
        """Return the training windows, and what the autoregressions leave of each."""
        exog = self._exog(history, len(history) + 1)
        z = np.column_stack([t.apply(history.values, exog) for t in transforms])
        start = max(t.start for t in transforms)
        # A short series cannot spare its first windows, so it keeps them, padded.
        first = start + max(1, self.ar_order, min(window, (len(z) - start) // 10))
        inputs = _windows(z, exog, max(window, self.ar_order))[first:-1]
        return inputs, z[first:] - _autoregress(inputs, transforms)

    def _forecast(self, history: History, origins: IntArray, horizon: int) -> Array:
        self._check_positive(history)
        forecasts = np.full((len(origins), horizon), np.nan)
        ready = origins >= max(0, *(t.start - 1 for t in self.transforms_))
        positive = origins < np.append(history.values <= 0, True).argmax()
        additive = [t.additive or t for t in self.transforms_]
        for transforms, rows in (self.transforms_, positive), (additive, ~positive):
            if (rows := rows & ready).any():
                with np.errstate(over="ignore", invalid="ignore"):
                    part = self._recurse(history, transforms, origins[rows], horizon)
                if not np.isfinite(part).all():
                    raise FloatingPointError(
                        f"The network's forecasts diverge within {horizon} steps. "
                        "Shorten fh, raise weight_decay, or set log=False."
                    )
                forecasts[rows] = part
        return forecasts

    def _recurse(
        self,
        history: History,
        transforms: Sequence[Transform],
        origins: IntArray,
        horizon: int,
    ) -> Array:
        """Feed each network its own forecasts, and average on the original scale."""
        from sktime_combo.models.neural._networks import run

        values = history.values[: origins[-1] + 1]
        exog = self._exog(history, len(values) + horizon + 1)
        z = np.column_stack([t.apply(values, exog) for t in transforms])
        inputs = _windows(z, exog, max(self.window_length_, self.ar_order))[origins + 1]
        stack = self._stack(self.coefs_, *self._shape())
        paths = np.empty((len(transforms), len(origins), horizon))
        for step in range(horizon):
            ahead = _autoregress(inputs, transforms) + run(stack, inputs)
            paths[:, :, step] = ahead.T
            inputs = np.roll(inputs, -1, axis=2)
            inputs[:, :, -1, 0] = ahead
            inputs[:, :, -1, 1:] = exog[origins + step + 2, np.newaxis]
        pairs = zip(transforms, paths, strict=True)
        return np.mean([t.invert(z, values, exog, origins) for t, z in pairs], axis=0)

    def _shape(self) -> tuple[list[int], list[int]]:
        """Return the window length and the hidden size of each network."""
        n_networks = len(self.transforms_)
        return [self.window_length_] * n_networks, [self.hidden_size_] * n_networks

    def _stack(
        self, coefs: "Coefs", windows: Sequence[int], sizes: Sequence[int]
    ) -> "Stack":
        return self._stack_class()(coefs, windows, sizes)

    def _stack_class(self) -> Any:
        from sktime_combo.models.neural import _networks

        return getattr(_networks, self._stack_name)

    def _exog(self, history: History, n_rows: int) -> Array:
        """Return X standardised; a column that was constant in training is zero."""
        exog = history.exog_array(n_rows)
        if (missing := np.isnan(exog).any(axis=1)).any():
            raise ValueError(
                f"X has a missing value (NaN) at {history.stamp(missing.argmax())}. "
                "Fill it, or leave the column out."
            )
        return (exog - self._exog_center) / self._exog_scale

    def _default_window(self, n_values: int) -> int:
        period = min(check_periods(self.sp), default=1)
        return max(1, min(period + 1 if 8 <= period <= 24 else 8, n_values // 4))

    def _check_params(self) -> None:
        for name in "log", "difference", "seasonal_difference":
            check_option(name, getattr(self, name), ("auto", True, False))
        check_option("optimizer", self.optimizer, ("adam", "sgd", "rprop"))
        check_option("loss", self.loss, ("huber", "squared", "absolute"))
        for name in "n_networks", "max_epochs", "patience":
            check_number(name, getattr(self, name), 1, integer=True)
        for name in "window_length", "batch_size":
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), 1, integer=True)
        check_number("ar_order", self.ar_order, 0, integer=True)
        check_number("learning_rate", self.learning_rate, 0)
        check_number("weight_decay", self.weight_decay, 0)
        check_number("validation_fraction", self.validation_fraction, 0, 0.9)
        self._check_hidden_size()
        if self.seasonal_difference not in ("auto", False) and not check_periods(
            self.sp
        ):
            raise ValueError("seasonal_difference=True needs a period: set sp.")

    def _check_hidden_size(self) -> None:
        check_number("hidden_size", self.hidden_size, 1, integer=True)

    def _min_length(self) -> int:
        periods = check_periods(self.sp) if self.seasonal_difference else ()
        rows = max(self.window_length or 1, self.ar_order) + _MIN_ROWS
        return sum(periods) + bool(self.difference) + max([rows, *periods])

    def _check_length(self, history: History) -> None:
        needed = self._min_length()
        if len(history) < needed:
            raise ValueError(
                f"y has {len(history)} values, but the network needs at "
                f"least {needed} with sp={self.sp}, window_length={self.window_length} "
                f"and ar_order={self.ar_order}. Lower these, or give a longer series."
            )

    def _check_positive(self, history: History) -> None:
        if self.log not in ("auto", False) and (bad := history.values <= 0).any():
            raise ValueError(
                f"log=True needs a positive series, but y is "
                f"{history.values[bad.argmax()]:g} at {history.index[bad.argmax()]}. "
                'Use log="auto" or log=False.'
            )

    def _advance(self, history: History) -> None:
        self._check_positive(history)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return arguments for sktime's conformance checks."""
        light = {"window_length": 2, "hidden_size": 2, "max_epochs": 1}
        return [
            {**light, "n_networks": 2, "validation_fraction": 0},
            {**light, "n_networks": 1, "sp": 2, "log": False, "difference": True},
        ]


def _windows(z: Array, exog: Array, length: int) -> Array:
    """Return a view by (target, network, time, input), for every target up to len(z).

    At each time, a network reads its series and the next time's exogenous values.
    Zeros, which are the means, stand in before the series starts.
    """
    inputs = np.zeros((length + len(z), z.shape[1], 1 + exog.shape[1]))
    inputs[length:, :, 0] = z
    inputs[length - 1 :, :, 1:] = exog[: len(z) + 1, np.newaxis]
    # torch refuses to share the memory of a read-only array; nothing writes to it.
    return sliding_window_view(inputs, length, axis=0, writeable=True).swapaxes(2, 3)


def _autoregress(inputs: Array, transforms: Sequence[Transform]) -> Array:
    """Return the linear forecast from each window, by row and network."""
    ar = np.array([t.ar for t in transforms])
    return (inputs[:, :, inputs.shape[2] - ar.shape[1] :, 0] * ar).sum(axis=2)
