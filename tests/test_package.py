"""Imports, optional extras and the compilation cache, mostly in new processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sktime_combo

PACKAGE = Path(sktime_combo.__file__).parent
MAIN_JOB = """
from sktime.datasets import load_airline
import sktime_combo
assert sktime_combo.AutoCombiner().fit(load_airline()).predict(3).notna().all()
"""


def run(code, cwd=None, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=os.environ | environment,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_importing_the_package_loads_nothing_heavy():
    loaded = run("import sys, sktime_combo\nprint(*sys.modules)").split()
    assert not {"torch", "matplotlib", "numba", "sktime"} & set(loaded)


@pytest.mark.slow
def test_rules_load_no_sktime():
    loaded = run("import sys\nfrom sktime_combo.rules import *\nprint(*sys.modules)")
    assert "sktime" not in loaded.split()


@pytest.mark.slow
def test_without_extras_the_rest_works_and_the_command_is_named():
    hide = """
from importlib.machinery import PathFinder
hidden = ("torch", "skorch", "matplotlib", "dask")
spec, listed = PathFinder.find_spec, PathFinder.find_distributions
PathFinder.find_spec = lambda name, *a: None if name in hidden else spec(name, *a)
PathFinder.find_distributions = lambda *a: (
    found for found in listed(*a) if found.name not in hidden
)
from sktime_combo import *
"""
    attempts = """
from sktime_combo.rules import NeuralExpertRule
for attempt in [
    sktime_combo.MLPForecaster,
    sktime_combo.ElmanForecaster,
    sktime_combo.LSTMForecaster,
    sktime_combo.AdaptiveLSTMEnsemble,
    lambda: sktime_combo.NeuralExpertCombiner([sktime_combo.RidgeARForecaster()]),
    lambda: NeuralExpertRule().fit([[1, 2]] * 9, [1] * 9),
    lambda: sktime_combo.plot_weights(sktime_combo.AutoCombiner().fit(load_airline())),
]:
    try:
        attempt()
    except ModuleNotFoundError as error:
        print(error)
"""
    messages = run(hide + MAIN_JOB + attempts)
    assert messages.count('pip install "sktime_combo[neural]"') == 6
    assert messages.count('pip install "sktime_combo[plot]"') == 1


@pytest.mark.slow
def test_a_warm_cache_compiles_nothing():
    run(MAIN_JOB)
    watched = f"""
from numba.core import event
with event.install_recorder("numba:compile") as recorder:
    exec({MAIN_JOB!r})
print(len(recorder.buffer))
"""
    assert run(watched).strip() == "0"


@pytest.mark.slow
def test_it_works_with_nowhere_to_cache(tmp_path):
    # Plain files stand where the cache folders would go, which stops root as well.
    copy, blocked = tmp_path / "sktime_combo", tmp_path / "blocked"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [path.parent for path in copy.rglob("__init__.py")]:
        (folder / "__pycache__").touch()
    blocked.touch()
    code = """
from sktime_combo import rules
print(rules.__file__, rules.OnlineRule().fit([[1, 2]] * 9, [1] * 9).weights_.argmax())
"""
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    path, best = run(code, cwd=tmp_path, **nowhere).split()
    assert Path(path).is_relative_to(copy)
    assert best == "0"
    assert not list(tmp_path.rglob("*.nbi"))
