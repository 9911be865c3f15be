"""The base classes for writing a rule and its combiner."""

from sktime_combo.combiners._named import NamedCombiner
from sktime_combo.rules._base import BaseRule, LinearRule

__all__ = ["BaseRule", "LinearRule", "NamedCombiner"]
