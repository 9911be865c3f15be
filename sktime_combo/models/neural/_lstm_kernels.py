"""One LSTM's forward and backward pass in single precision, for training on a CPU.

Arrays have time first and the rows of the batch last, so the loops vectorise across
rows. Each loop touches few arrays, or the compiler could not rule out their overlap.
"""

import numpy as np
from numpy.typing import NDArray

from sktime_combo._compile import kernel

Single = NDArray[np.float32]

_HALF, _ONE, _FLAT = np.float32(0.5), np.float32(1.0), np.float32(6.3)
# Lambert's continued fraction for tanh, as a ratio of polynomials in x squared.
_ABOVE = tuple(np.array([1, 990, 135135, 4729725, 34459425], np.float32))
_BELOW = tuple(np.array([45, 13860, 945945, 16216200, 34459425], np.float32))
_FASTMATH = {"contract", "nnan", "nsz"}


@kernel(inline="always")
def _tanh(x: np.float32) -> np.float32:
    """Return tanh to within 1e-5. The C library's does not vectorise."""
    x = min(max(x, -_FLAT), _FLAT)
    s, a, b = x * x, _ABOVE, _BELOW
    above = (((a[0] * s + a[1]) * s + a[2]) * s + a[3]) * s + a[4]
    below = (((b[0] * s + b[1]) * s + b[2]) * s + b[3]) * s + b[4]
    return x * above / below


@kernel(fastmath=_FASTMATH)
def forward(layer: Single, seen: Single, gates: Single, cells: Single) -> None:
    """Run the network over its window, and keep what :func:`backward` needs.

    Parameters
    ----------
    layer : (4 x unit, unit + input)
    seen : (time + 1, unit + input, row)
        The hidden state before each time, which is filled in, above the inputs.
    gates : (time, 4 x unit, row)
        Filled in, after their activation.
    cells : (time + 1, unit x row)
        Filled in, from zeros at the first time.
    """
    n = cells.shape[1]
    for t in range(len(gates)):
        np.dot(layer, seen[t], gates[t])
        gate, hidden = gates[t].reshape(4, n), seen[t + 1].ravel()
        write, keep, candidate, read = gate[0], gate[1], gate[2], gate[3]
        before, cell = cells[t], cells[t + 1]
        for logistic in write, keep, read:
            for i in range(n):
                logistic[i] = _HALF + _HALF * _tanh(_HALF * logistic[i])
        for i in range(n):
            candidate[i] = _tanh(candidate[i])
        for i in range(n):
            cell[i] = keep[i] * before[i] + write[i] * candidate[i]
        for i in range(n):
            hidden[i] = read[i] * _tanh(cell[i])


@kernel(fastmath=_FASTMATH)
def backward(
    layer: Single, seen: Single, gates: Single, cells: Single, d_seen: Single
) -> Single:
    """Return the gradient in ``layer``, given that in ``seen[-1]``, which is spent."""
    n = cells.shape[1]
    d_layer, d_step = np.zeros_like(layer), np.empty_like(layer)
    d_gates, d_cell = np.empty_like(gates[0]), np.zeros_like(cells[0])
    d_gate, d_hidden = d_gates.reshape(4, n), d_seen.ravel()
    d_write, d_keep, d_candidate, d_read = d_gate[0], d_gate[1], d_gate[2], d_gate[3]
    for t in range(len(gates) - 1, -1, -1):
        gate, before, cell = gates[t].reshape(4, n), cells[t], cells[t + 1]
        write, keep, candidate, read = gate[0], gate[1], gate[2], gate[3]
        for i in range(n):
            shown, d_shown = _tanh(cell[i]), d_hidden[i] * read[i]
            d_read[i] = d_shown * shown * (_ONE - read[i])
            d_cell[i] += d_shown * (_ONE - shown * shown)
        for i in range(n):
            d_written, new = d_cell[i] * write[i], candidate[i]
            d_write[i] = d_written * new * (_ONE - write[i])
            d_candidate[i] = d_written * (_ONE - new * new)
        for i in range(n):
            d_cell[i] *= keep[i]
            d_keep[i] = d_cell[i] * before[i] * (_ONE - keep[i])
        np.dot(d_gates, seen[t].T, d_step)
        for j in range(layer.shape[0]):
            for k in range(layer.shape[1]):
                d_layer[j, k] += d_step[j, k]
        np.dot(layer.T, d_gates, d_seen)
    return d_layer
