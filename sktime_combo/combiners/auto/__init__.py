"""The combiner that needs no arguments."""
