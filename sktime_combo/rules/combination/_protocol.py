"""What a combiner needs of its fitted rule."""

from typing import Protocol, Self

from sktime_combo._typing import Array, BoolArray, IntArray
from sktime_combo.rules._base import BaseRule


class Combination(Protocol):
    """A rule fitted to forecasts by origin, step and member."""

    @property
    def horizon(self) -> int:
        """The number of steps learned."""

    @property
    def held_out(self) -> Array:
        """Forecasts by origin and step, whose weights never saw the actual."""

    @property
    def origins(self) -> IntArray:
        """The origins of ``held_out``."""

    @property
    def shared_rule(self) -> BaseRule:
        """The fitted rule that serves all steps, or else that of step 1."""

    @property
    def prior_share(self) -> float:
        """The part of the weights that was learned on other series."""

    @property
    def adaptive(self) -> "Adaptive | None":
        """The combination itself if it learns from each new value, or else None."""

    def predict(self, forecasts: Array) -> Array:
        """Combine the members at each origin and step."""

    def weights(self, present: BoolArray) -> Array:
        """Return the weights by step and member, with none on those not present."""


class Adaptive(Combination, Protocol):
    """A combination whose weights move with every observation."""

    @property
    def path(self) -> Array:
        """The weights of step 1 at each position up to the latest."""

    @property
    def waiting_origins(self) -> IntArray:
        """The origins that still have a target to come."""

    def with_waiting(self, member: int, forecasts: Array) -> Self:
        """Return a copy with other forecasts of a member from ``waiting_origins``."""

    def follow(
        self, forecasts: Array, origins: IntArray, values: Array
    ) -> tuple[Self, Array]:
        """Return a copy that has learned all ``values``, and the combined forecasts."""
