"""Silencing warnings in one thread."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


class _InThisThread:
    """Stands in a warning filter for the pattern of the message."""

    def __init__(self) -> None:
        self.thread = threading.get_ident()

    def match(self, message: str) -> bool:
        return threading.get_ident() == self.thread


@contextmanager
def quiet() -> Iterator[None]:
    """Ignore the warnings of this thread.

    ``warnings.catch_warnings`` saves and restores the filters of the whole process,
    so overlapping threads would leave every warning switched off.
    """
    filters: Any = warnings.filters
    entry = ("ignore", _InThisThread(), Warning, None, 0)
    filters.insert(0, entry)
    try:
        yield
    finally:
        # Other code may have replaced the list with a copy in the meantime.
        current: Any = warnings.filters
        for candidates in (filters, current):
            with suppress(ValueError):
                candidates.remove(entry)
