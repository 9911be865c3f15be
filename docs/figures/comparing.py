"""Save the plots of docs/comparing.md, by running the page's own code."""

import re
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).parents[1]


def main():
    page = (DOCS / "comparing.md").read_text()
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    images = re.findall(r"\]\((images/.*?)\)", page)
    for number, image in zip(plt.get_fignums(), images, strict=True):
        plt.figure(number).savefig(DOCS / image, dpi=90)


if __name__ == "__main__":
    main()
