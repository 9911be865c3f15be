"""A fitted smoothing model."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sktime_combo._typing import Array, IntArray
from sktime_combo.models._recursion import Recursion
from sktime_combo.models.smoothing import _kernels as kernels
from sktime_combo.models.smoothing._start import initial_state
from sktime_combo.saved import stable
from sktime_combo.series._history import History

# The model as it stands, and its latest error.
State = tuple[kernels.Model, float]


@stable
@dataclass(frozen=True, eq=False, repr=False)
class Smoothing(Recursion[State]):
    """The parameters of a smoothing model, and its state before a series.

    Attributes
    ----------
    point : ndarray
        All of ``kernels.PARAMETERS``.
    names : tuple of str
        Those that this form of the model has.
    periods : pair of int
        The lengths of both seasons; 1 stands for none.
    may_multiply : bool
        Whether the seasons multiply for as long as the series is positive.
    scale : float
        The unit of the series within the model.
    start_length : int
        The number of values that ``first`` was worked out from.
    first : tuple
        The state before the first value.
    """

    point: Array
    names: tuple[str, ...]
    periods: tuple[int, int]
    may_multiply: bool
    scale: float = 1.0
    start_length: int = 0
    first: kernels.Model = (0.0, 0.0, np.ones(1), np.ones(1), False, False)

    @property
    def is_multiplicative(self) -> bool:
        """Whether the seasons multiply at the start."""
        return self.first[4]

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters of this form of the model, by name."""
        return {k: float(self.point[kernels.PARAMETERS.index(k)]) for k in self.names}

    @property
    def vector(self) -> dict[str, float]:
        """The parameters, with the form of the seasons as one more."""
        return self.parameters | ({} if self.is_multiplicative else {"additive": 1.0})

    def for_series(self, history: History) -> Self:
        """Return the model with the scale and the first state of a series."""
        y, (short, long) = history.values, self.periods
        observed = np.flatnonzero(~np.isnan(y))
        # A long second season is better left to the recursion than averaged widely.
        n_start = 2 * long if long > 1 else max(12 * short, 48)
        length = int(observed[:n_start][-1]) + 1
        scale = float(np.abs(y[observed]).mean()) or 1.0
        multiplicative = self.may_multiply and not (y <= 0).any()
        first = self.first_state(y[:length] / scale, multiplicative)
        return replace(self, scale=scale, start_length=length, first=first)

    def first_state(self, head: Array, multiplicative: bool) -> kernels.Model:
        """Return the model before the values in ``head``, which are scaled."""
        state = initial_state(
            head,
            self.periods,
            multiplicative=multiplicative,
            trend="beta" in self.names,
        )
        return (*state, multiplicative, self.periods[1] > 1)

    def start(self, history: History) -> State:
        """Return the state before the first value."""
        return self.first, 0.0

    def run(
        self, state: State, history: History, seen: int, origins: IntArray, horizon: int
    ) -> tuple[Array, State]:
        """Run the recursion up to the last origin."""
        y = history.values[seen : origins[-1] + 1] / self.scale
        forecasts, after = kernels.forecast(
            y, state, self.point, origins - seen, horizon
        )
        forecasts *= self.scale
        if state[0][4] and (y <= 0).any():
            # Such a value came after the fit: the model is additive from there on.
            late = origins >= seen + np.argmax(y <= 0)
            head = history.values[: self.start_length] / self.scale
            additive = self.first_state(head, False), 0.0
            forecasts[late], after = self.run(
                additive, history, 0, origins[late], horizon
            )
        return forecasts, after
