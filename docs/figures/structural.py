"""Save the plot of docs/methods/structural.md, by running the page's first block."""

import re
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).parents[1]


def main():
    page = (DOCS / "methods" / "structural.md").read_text()
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], {})
    plt.savefig(DOCS / "images" / "structural_pool.png", dpi=90)


if __name__ == "__main__":
    main()
