"""Base forecasters that forecast from all origins in one pass."""
