"""Time ten LSTMs trained as one stack against ten skorch networks in turn.

Both sides have the same series, windows, hidden sizes, epochs, loss and optimiser, no
validation split, and one thread. skorch's default loader takes batches of 128 windows,
and ours of 512; the last column gives skorch whole batches without a loader.
"""

import time

import numpy as np
import pandas as pd
import torch
from _common import argument_parser, print_table, read_series
from numpy.lib.stride_tricks import sliding_window_view
from skorch import NeuralNetRegressor

from sktime_combo import LSTMForecaster
from sktime_combo.models.neural._forecasters import fit_together
from sktime_combo.series._reading import read_series as read_history

WINDOWS = (2, 3, 4, 6, 7, 8, 9, 11, 12, 13)
EPOCHS = 50
TRAINING_SIZES = {"river_flow": 450, "airline": 108}


class PlainLSTM(torch.nn.Module):
    """torch's own LSTM with a linear output."""

    def __init__(self, size):
        super().__init__()
        self.lstm = torch.nn.LSTM(1, size, batch_first=True)
        self.output = torch.nn.Linear(size, 1)

    def forward(self, windows):
        """Forecast the value after each window."""
        return self.output(self.lstm(windows)[0][:, -1])


def in_turn(y, epochs, **options):
    z = ((y - y.mean()) / y.std()).to_numpy(np.float32)
    for size in WINDOWS:
        rows = sliding_window_view(z, size + 1).copy()
        net = NeuralNetRegressor(
            PlainLSTM(size),
            optimizer=torch.optim.Adam,
            max_epochs=epochs,
            train_split=None,
            verbose=0,
            **options,
        )
        net.fit(rows[:, :-1, np.newaxis], rows[:, -1:])


def whole_batch(dataset, batch_size):
    return [(torch.from_numpy(dataset.X), torch.from_numpy(dataset.y))]


def together(y, epochs):
    """Train the members as ``AdaptiveLSTMEnsemble`` does."""
    settings = {"log": False, "difference": False, "ar_order": 0, "loss": "squared"}
    settings |= {"max_epochs": epochs, "validation_fraction": 0, "n_networks": 1}
    members = [LSTMForecaster(n, n, **settings) for n in WINDOWS]
    fit_together(members, read_history(y))


def seconds(train, y, **options):
    train(y, 1, **options)  # torch imports much on first use
    start = time.process_time()
    train(y, EPOCHS, **options)
    return time.process_time() - start


def main():
    data = argument_parser(__doc__).parse_args().data
    torch.set_num_threads(1)
    rows = {}
    for name, size in TRAINING_SIZES.items():
        y = read_series(data, f"{name}.csv")[:size]
        ours, default = seconds(together, y), seconds(in_turn, y)
        tuned = seconds(in_turn, y, iterator_train=whole_batch, callbacks="disable")
        rows[f"{name}, {size} values"] = {
            "together (s)": ours,
            "in turn (s)": default,
            "ratio": default / ours,
            "ratio, whole batches": tuned / ours,
        }
    print_table(pd.DataFrame(rows).T, digits=2)


if __name__ == "__main__":
    main()
