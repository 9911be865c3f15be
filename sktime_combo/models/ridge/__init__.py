"""Ridge autoregression."""
