"""Prediction with expert advice: weights that move after every row."""

import numpy as np

from sktime_combo._typing import Array
from sktime_combo._validation import check_option
from sktime_combo.rules._base import SequentialRule
from sktime_combo.rules.online._kernels import METHODS, observe, start
from sktime_combo.saved import public_rule


@public_rule
class OnlineRule(SequentialRule):
    """Move convex weights after every row, towards the members that would have helped.

    A member's regret is how much lower the loss would have been with its forecast than
    with the combination's. Each method turns the regrets so far into weights, at a rate
    that it tunes by itself, so nothing depends on the unit or the length of the series.

    An absent member (NaN) gets no weight in that row, and neither gains nor loses.
    Members that have never erred share all the weight until they do.

    Parameters
    ----------
    method : {"mlpol", "boa", "ewa", "fixed_share"}, default="mlpol"
        - ``"mlpol"``: proportional to the positive part of the regret, with a rate for
          each member. A poor member gets exactly zero.
        - ``"boa"``: Bernstein online aggregation; exponential in the regret, less a
          penalty for its variance.
        - ``"ewa"``: exponential in the regret, at AdaHedge's rate.
        - ``"fixed_share"``: ``"ewa"``, with ``1 / (t + 1)`` of the weight spread
          evenly after row ``t``, so that a member that becomes the best recovers fast.
    loss : {"squared", "absolute"}, default="squared"
        The loss that the regret is measured in.
    gradient : bool, default=True
        Whether to replace the loss by its tangent at the combined forecast. The rule
        then competes with the best convex combination, not only with the best member.

    Attributes
    ----------
    weights_ : ndarray of shape (n_members,)
        The weights for the next row. ``predict`` uses them for every row it is given.
    intercept_ : float
        Always zero.

    References
    ----------
    Gaillard, Stoltz and van Erven (2014), "A second-order bound with excess losses".

    Wintenberger (2017), "Optimal learning with Bernstein online aggregation".

    de Rooij, van Erven, Grünwald and Koolen (2014), "Follow the leader if you can,
    hedge if you must".

    Herbster and Warmuth (1998), "Tracking the best expert".

    Examples
    --------
    >>> from sktime_combo.rules import OnlineRule
    >>> rule = OnlineRule().fit([[11, 13]], [10])
    >>> rule.weights_
    array([1., 0.])
    >>> rule.partial_fit([[22, 19]], [20]).weights_.round(2)
    array([0.49, 0.51])
    """

    def __init__(
        self, method: str = "mlpol", *, loss: str = "squared", gradient: bool = True
    ) -> None:
        self.method = method
        self.loss = loss
        self.gradient = gradient

    def _check_params(self, n_members: int) -> None:
        check_option("method", self.method, METHODS)
        check_option("loss", self.loss, ("squared", "absolute"))
        check_option("gradient", self.gradient, (True, False))

    def _start(self, n_members: int) -> None:
        self._member_state, self._shared_state = start(n_members)

    def _observe(self, F: Array, y: Array) -> Array:
        members, shared = np.array(self._member_state), np.array(self._shared_state)
        path = np.empty((len(F) + 1, F.shape[1]))
        path[0] = self.weights_
        observe(
            np.array(F, order="C"),
            np.array(y),
            METHODS.index(self.method),
            self.loss == "squared",
            bool(self.gradient),
            members,
            shared,
            path,
        )
        self._member_state, self._shared_state = members, shared
        return path[1:]
