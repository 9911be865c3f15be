"""Exact members and ties, judged so that rounding and units play no part."""

import numpy as np

from sktime_combo._typing import Array, BoolArray

# Two values closer than this, relative to their size, differ by rounding alone.
ROUNDING = 1e-12


def member_errors(F: Array, y: Array) -> Array:
    """Return ``F - y``, with the errors that are mere rounding set to zero."""
    errors = F - y[:, None]
    errors[np.abs(errors) <= resolution(y)] = 0
    return errors


def resolution(y: Array) -> float:
    """Return the smallest difference that means something on the scale of ``y``."""
    return ROUNDING * float(np.abs(y).max())


def equal_shares(chosen: Array | BoolArray) -> Array:
    """Split a unit weight among the chosen members, along the last axis."""
    return chosen / chosen.sum(axis=-1, keepdims=True)


def weights_by_rank(values: Array, rank_weights: Array, tolerance: float) -> Array:
    """Give the k-th smallest value ``rank_weights[k]``; tied values share theirs.

    Works along the last axis of ``values``. NaN ranks last, and ties with nothing.
    """
    order = np.argsort(values, axis=-1)
    ordered = np.take_along_axis(values, order, axis=-1)
    opens_tie = ~(np.diff(ordered, axis=-1, prepend=-np.inf) <= tolerance)
    tie = np.cumsum(opens_tie) - 1
    totals = np.bincount(tie, np.broadcast_to(rank_weights, values.shape).ravel())
    shared = (totals / np.bincount(tie))[tie].reshape(values.shape)
    weights = np.empty(values.shape)
    np.put_along_axis(weights, order, shared, axis=-1)
    return weights
