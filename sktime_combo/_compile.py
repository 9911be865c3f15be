"""Compilation of the array-only kernels."""

from collections.abc import Callable
from functools import partial
from typing import Any

from numba import njit


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile ``function`` with numba, cached on disk wherever that is possible.

    Use it bare, or with options of ``numba.njit``. Division follows numpy's rules,
    because a check for zero in every division keeps a loop from being vectorised.
    """
    if function is None:
        return partial(kernel, **options)
    options = {"error_model": "numpy", "nogil": True, **options}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # neither the package nor the home directory is writable
        return njit(**options)(function)
