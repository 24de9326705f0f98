"""Reading the rule that a command works on."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from quadgen.cli.common.messages import note
from quadgen.errors import InputError

if TYPE_CHECKING:
    from quadgen.quadrature import Rule


def read_input(source: str) -> tuple[bytes, str]:
    """The bytes of a file, or of standard input for `-`, and the name to use in messages."""
    from quadgen.formats import files

    if source != "-":
        return files.read_bytes(source), source
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("- reads a rule from standard input, but nothing is piped in")
    return files.read_stream(sys.stdin.buffer, "standard input"), "standard input"


def read_rule(
    source: str, *, element: str | None = None, frame: str | None = None, degree: int | None = None
) -> Rule:
    """The rule in a rule file or a text table. For a table, it says what it was taken for."""
    from quadgen.formats.hdf5 import is_hdf5
    from quadgen.formats.reading import parse

    data, name = read_input(source)
    rule = parse(data, name, element=element, frame=frame, degree=degree)
    if not is_hdf5(data):
        note(f"{name}: read as a {rule.element} rule of degree {rule.degree} with {rule.nodes} nodes")
    return rule
