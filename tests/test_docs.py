"""The code in the manual, the README and the docstrings runs."""

import doctest
import importlib
import pkgutil
import re
import sys
import types
from pathlib import Path

import matplotlib
import pytest

import sktime_combo
from sktime_combo import rules

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
MODULES = [
    m.name for m in pkgutil.walk_packages(sktime_combo.__path__, "sktime_combo.")
]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.stem
)
def test_page(page, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    # A real module, so that the classes that a page defines can be pickled.
    monkeypatch.setitem(sys.modules, "page", module := types.ModuleType("page"))
    for block in BLOCK.findall(page.read_text()):
        exec(compile(block, str(page), "exec"), vars(module))


@pytest.mark.slow
def test_docstrings():
    matplotlib.use("agg")
    finder, runner = doctest.DocTestFinder(), doctest.DocTestRunner()
    # A public class gives the package as its module, so the modules do not claim it.
    public = [getattr(m, n) for m in (sktime_combo, rules) for n in m.__all__]
    classes = [item for item in public if isinstance(item, type)]
    for item in [*map(importlib.import_module, MODULES), *classes]:
        for test in finder.find(
            item, globs={}, module=False if item in classes else None
        ):
            runner.run(test)
    assert runner.tries > 200
    assert runner.failures == 0


def test_the_api_page_lists_every_public_name():
    listed = set((ROOT / "docs/api.md").read_text().split())
    assert {*sktime_combo.__all__, *rules.__all__} - listed == {"rules"}
