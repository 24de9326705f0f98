"""Other people's tables, and quadgen's own data exports: from bytes to a rule, with nothing to be told."""

from quadgen.formats.tables.table import read_table

__all__ = ["read_table"]
