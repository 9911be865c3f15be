"""The adapter from our array protocol to sktime's interface."""
