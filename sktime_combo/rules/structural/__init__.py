"""Rules that choose members by their parameters."""
