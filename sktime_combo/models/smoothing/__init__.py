"""Seasonal exponential smoothing."""
