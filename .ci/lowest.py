"""Print the lowest version of each dependency that pyproject.toml allows."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement

# PyPI's older releases of torch are CUDA builds of several gigabytes.
KEPT = {"torch"}

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"].values()
for line in [*project["dependencies"], *(line for extra in extras for line in extra)]:
    requirement = Requirement(line)
    for bound in requirement.specifier:
        if bound.operator == ">=" and requirement.name not in KEPT:
            print(f"{requirement.name}=={bound.version}")
