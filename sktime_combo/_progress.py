"""Reports on a run: how far it is, and why a part of it failed."""

from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")

_QUIET_SECONDS = 3.0


def progress(items: Iterable[T], title: str, total: int | None = None) -> Iterable[T]:
    """Show a bar once a loop has taken a while. ``TQDM_DISABLE=1`` hides it."""
    return tqdm(items, desc=title, total=total, delay=_QUIET_SECONDS, leave=False)


def describe(error: Exception) -> str:
    """Return an error as one line."""
    return f"{type(error).__name__}: {' '.join(str(error).split())}"
