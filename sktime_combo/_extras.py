"""Optional dependencies."""

from importlib.util import find_spec

_PACKAGES = {"neural": ("torch", "skorch"), "plot": ("matplotlib",)}


def require(extra: str) -> None:
    """Raise an error that names the install command unless ``extra`` is installed."""
    missing = [name for name in _PACKAGES[extra] if not _is_installed(name)]
    if missing:
        raise ModuleNotFoundError(
            f"This needs {' and '.join(missing)}. Install the {extra} extra with: "
            f'pip install "sktime_combo[{extra}]"'
        )


def _is_installed(package: str) -> bool:
    try:
        return find_spec(package) is not None
    except ImportError:
        return False
