"""The rule, what a user does with one, and its merits. Released pickles look for these classes here."""

from quadgen.quadrature.rule import Precise, Rule

__all__ = ["Precise", "Rule"]
