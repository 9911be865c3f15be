"""From past errors to the spread of a forecast."""
