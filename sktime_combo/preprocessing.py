"""From raw timestamped readings to a regular series."""

from sktime_combo.tables._regularize import regularize

__all__ = ["regularize"]
