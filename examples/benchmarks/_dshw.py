"""R's ``forecast::dshw``, the peer of the double seasonal models."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

SCRIPT = """
suppressMessages(library(forecast))
read <- function(name) scan(name, quiet = TRUE)
y <- read("y"); setup <- read("setup")
short <- setup[2]; long <- setup[3]
seconds <- system.time(fit <- dshw(y[1:setup[1]], short, long, h = short))["elapsed"]
ahead <- function(n) as.numeric(dshw(y[1:n], short, long, h = short, model = fit)$mean)
values <- c(seconds, unlist(lapply(read("lengths"), ahead)))
writeLines(format(values, digits = 15), "result")
"""


def has_dshw():
    """Tell whether R and its forecast package are installed."""
    if shutil.which("Rscript") is None:
        return False
    command = ["Rscript", "-e", "library(forecast)"]
    return subprocess.run(command, capture_output=True).returncode == 0


def dshw(y, n_train, sp, origins=()):
    """Fit once; return the seconds that took, and a short cycle from each origin."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.savetxt(folder / "y", y)
        np.savetxt(folder / "setup", [n_train, *sp])
        np.savetxt(folder / "lengths", np.add(origins, 1))
        (folder / "run.R").write_text(SCRIPT)
        subprocess.run(["Rscript", "run.R"], cwd=folder, check=True)
        values = np.loadtxt(folder / "result", ndmin=1)
    return values[0], values[1:].reshape(-1, sp[0])
