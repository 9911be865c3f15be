"""Combiners of one model fitted to many replicas."""
