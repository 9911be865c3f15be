"""Neural Expert Weighting."""
