"""A rule applied to forecasts by origin, step and member."""
