"""Polishing a rule to any number of digits."""
