"""Honest rolling-origin forecasts from any sktime forecaster."""
