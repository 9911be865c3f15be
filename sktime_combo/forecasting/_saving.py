"""Saving a forecaster as our own state, without any of sktime's attributes."""

import copy
from typing import Any, Self

import pandas as pd

from sktime_combo import saved
from sktime_combo.forecasting._adapter import Adapter, snapshot
from sktime_combo.forecasting._handover import handing_over


class SavedAdapter(Adapter):
    """Pickles as its arguments and its fits, and is rebuilt by sktime's own methods.

    The state has these keys:

    - ``format``: see :mod:`sktime_combo.saved`;
    - ``params``, ``config``: the arguments, and sktime's configuration;
    - ``pretrained``: the attributes that ``pretrain`` set;
    - ``fitted``: None, or the ``FittedPanel`` with the container of ``y`` and ``fh``;
    - ``attributes``: any other public ones, which a user or a subclass has set.
    """

    def __getstate__(self) -> dict[str, Any]:
        params, pretrained = self.get_params(False), self.get_pretrained_params(False)
        known, fitted = params | pretrained, None
        if self.is_fitted:
            fitted = self._panel, self._container, self._given_fh()
        return {
            "format": saved.FORMAT,
            "params": params,
            "config": self.get_config(),
            "pretrained": pretrained,
            "fitted": fitted,
            "attributes": {
                k: v for k, v in vars(self).items() if k[0] != "_" and k not in known
            },
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = saved.upgraded(self, state)
        type(self).__init__(self, **state["params"])
        self.set_config(**state["config"])
        if state["pretrained"]:
            index = pd.MultiIndex.from_product([[0, 1], [0, 1]])
            with handing_over(self, pretrained=state["pretrained"]):
                self.pretrain(pd.DataFrame({"y": 0.0}, index))
        if state["fitted"] is not None:
            self._adopt(*state["fitted"])
        self.__dict__.update(state["attributes"])

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        other.__dict__.update(snapshot(self))
        return other

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        other = memo[id(self)] = object.__new__(type(self))
        other.__dict__.update(copy.deepcopy(vars(self), memo))
        return other
