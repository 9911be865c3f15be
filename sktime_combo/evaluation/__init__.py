"""Metrics, significance tests, the comparison table and plots."""
