"""A bank of Kalman filters."""
