import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib.image import imread

EXAMPLES = Path(__file__).parents[1] / "examples"

pytestmark = pytest.mark.slow


def run(script, folder, *arguments):
    done = subprocess.run(
        [sys.executable, EXAMPLES / script, *arguments],
        cwd=folder,
        env={**os.environ, "MPLBACKEND": "Agg"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert not re.search(r"\bnan\b", done.stdout, re.IGNORECASE)
    return done.stdout


def number_after(label, text):
    return float(re.search(rf"^{label}\s+([\d.]+)", text, re.MULTILINE)[1])


@pytest.mark.parametrize("arguments", [(), ("--output", "other.png")])
def test_quickstart(tmp_path, arguments):
    output = run("quickstart.py", tmp_path, *arguments)
    weights = re.search(r"^48 (.*)", output, re.MULTILINE)[1].split()
    assert sum(map(float, weights)) == pytest.approx(1, abs=0.02)
    errors = [
        number_after(name, output) for name in ["smoothing", "ridge", "last week"]
    ]
    assert number_after("combination", output) < sum(errors) / 3
    (plot,) = tmp_path.iterdir()
    assert plot.name == (arguments[-1] if arguments else "quickstart.png")
    assert imread(plot).std() > 0


def test_drop_in(tmp_path):
    output = run("drop_in.py", tmp_path)
    naive = number_after("MAE of last year:", output)
    assert number_after("MAE of combination:", output) < naive
    assert "1961-01" in output


def test_grid_search(tmp_path):
    output = run("grid_search.py", tmp_path)
    scores = re.findall(r"^ *([\d.]+) (\{.*\})$", output, re.MULTILINE)
    assert len(scores) == 4
    best = re.search(r"^Best: (.*)$", output, re.MULTILINE)[1]
    by_params = {params: float(score) for score, params in scores}
    assert by_params[best] == min(by_params.values())


def test_evaluate_combiner(tmp_path):
    output = run("evaluate_combiner.py", tmp_path)
    assert 0 < number_after("Theil's U1 of combination:", output) < 0.05
    worst = max(number_after(name, output) for name in ["smoothing", "ridge"])
    assert number_after("combination", output) <= worst
