"""The rule that chooses among rules."""
