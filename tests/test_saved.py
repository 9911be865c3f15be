"""Models saved by any release load, and forecast as they did."""

import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from saved.cases import CASES
from sktime.base import load
from sktime.datasets import load_airline
from sktime.forecasting.base import BaseForecaster
from stubs import public_classes

from sktime_combo import HoltWintersForecaster, saved

FOLDER = Path(__file__).parent / "saved"
FILES = sorted(FOLDER.glob("format_*/*.zip"))
PICKLES = sorted(FOLDER.glob("format_*/*.pickle"))


def test_every_forecaster_has_a_file_in_the_present_format():
    names = {path.stem for path in FOLDER.glob(f"format_{saved.FORMAT}/*.zip")}
    assert names == {cls.__name__ for cls in public_classes(BaseForecaster)}


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("path", FILES, ids=lambda p: f"{p.parent.name}-{p.stem}")
def test_a_saved_model_is_whole(path):
    model, expected = load(path), json.loads(path.with_suffix(".json").read_text())
    y, rtol = load_airline(), 1e-5  # networks compute in single precision
    assert_allclose(model.predict(), expected["forecast"], rtol)
    assert_allclose(
        model.predict_quantiles(alpha=0.1).squeeze(), expected["lower"], rtol
    )
    model.update(y[60:64], update_params=False)
    assert_allclose(model.predict(), expected["updated"], rtol)
    if not hasattr(model, "weight_history_"):  # those adapt, and are never refitted
        fresh = model.clone().fit(y[:66], fh=[1, 2, 3])
        assert_allclose(model.update(y[64:66]).predict(), fresh.predict(), rtol)


def assert_as_recorded(path, rtol):
    seen = CASES[path.stem].probe(pickle.loads(path.read_bytes()))
    expected = json.loads(path.with_suffix(".json").read_text())
    assert seen.keys() == expected.keys()
    for name, value in expected.items():
        if isinstance(value, list) and value and isinstance(value[0], float):
            assert_allclose(seen[name], value, rtol, atol=1e-12, err_msg=name)
        else:
            assert seen[name] == value, name


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("path", PICKLES, ids=lambda p: f"{p.parent.name}-{p.stem}")
def test_a_saved_case_is_whole(path):
    assert_as_recorded(path, rtol=1e-6)


@pytest.mark.slow
def test_models_saved_now_forecast_alike_in_a_new_process(tmp_path):
    environment = os.environ | {"PYTHONPATH": str(FOLDER.parent)}
    command = [sys.executable, FOLDER / "make.py", tmp_path]
    subprocess.run(command, check=True, env=environment)
    paths = sorted(tmp_path.glob("*.zip"))
    assert len(paths) == len(public_classes(BaseForecaster))
    for path in paths:
        expected = json.loads(path.with_suffix(".json").read_text())
        assert_allclose(load(path).predict(), expected["forecast"], rtol=1e-12)


def test_a_later_format_asks_for_an_upgrade(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(saved, "FORMAT", saved.FORMAT + 1)
        pickled = pickle.dumps(HoltWintersForecaster())
    with pytest.raises(ValueError, match="Upgrade sktime_combo"):
        pickle.loads(pickled)
