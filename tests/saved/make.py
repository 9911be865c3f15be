"""Save a small model of each public class, and each case, that has no file yet.

Run it with pandas 2, since pandas 3 reads its files but not the reverse:
PYTHONPATH=tests python tests/saved/make.py FOLDER
"""

import json
import pickle
import sys
from pathlib import Path

from saved.cases import CASES
from sktime.datasets import load_airline
from sktime.forecasting.base import BaseForecaster

import sktime_combo as sc

LIGHT = {
    "sp": 12,
    "forecasters": [sc.HoltWintersForecaster(sp=12), sc.RidgeARForecaster(sp=12)],
    "random_state": 0,
    "n_replicas": 6,
    "n_candidates": 2,
    "n_networks": 2,
    "window_lengths": (2, 3),
}


def build(cls):
    arguments = {k: v for k, v in LIGHT.items() if k in cls.get_param_names()}
    if cls is sc.HoltWintersTaylorForecaster:
        arguments["sp"] = (3, 12)
    if cls is sc.AutoCombiner:
        del arguments["forecasters"]
    return cls(**arguments)


def main(folder):
    folder.mkdir(exist_ok=True)
    y = load_airline()
    for name in sc.__all__:
        cls, path = getattr(sc, name), folder / name
        is_forecaster = isinstance(cls, type) and issubclass(cls, BaseForecaster)
        if is_forecaster and not path.with_suffix(".zip").exists():
            model = build(cls).fit(y[:60], fh=[1, 2, 3])
            expected = {
                "forecast": model.predict().tolist(),
                "lower": model.predict_quantiles(alpha=0.1).iloc[:, 0].tolist(),
            }
            model.save(path).close()
            model.update(y[60:64], update_params=False)
            expected["updated"] = model.predict().tolist()
            path.with_suffix(".json").write_text(json.dumps(expected) + "\n")
    for name, case in CASES.items():
        if not (path := folder / f"{name}.pickle").exists():
            saved = case.build()
            path.write_bytes(pickle.dumps(saved))
            path.with_suffix(".json").write_text(json.dumps(case.probe(saved)) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
