"""Reading the rule that a command works on."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from quadgen.cli.common.messages import note
from quadgen.cli.common.request_options import Stated
from quadgen.errors import InputError

if TYPE_CHECKING:
    from quadgen.quadrature.rule import Rule


def read_input(source: str) -> tuple[bytes, str]:
    """The bytes of a file, or of standard input for `-`, and the name to use in messages."""
    from quadgen.formats import files

    if source != "-":
        return files.read_bytes(source), source
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("- reads a rule from standard input, but nothing is piped in")
    return files.read_stream(sys.stdin.buffer, "standard input"), "standard input"


def read_rule(source: str, stated: Stated, frame: str | None = None) -> Rule:
    """The rule in a rule file or a text table. For a table, it says what it was taken for."""
    from quadgen.formats.hdf5 import is_hdf5
    from quadgen.formats.reading import parse
    from quadgen.quadrature.rule import request_of

    data, name = read_input(source)
    rule = parse(
        data, name, element=stated.element, frame=frame, degree=stated.degree, switches=stated.switches
    )
    if not is_hdf5(data):
        note(f"{name}: read as a {request_of(rule).noun} of degree {rule.degree} with {rule.nodes} nodes")
    return rule


def refuse_frame(frame: str | None) -> None:
    if frame is not None:
        flag = "--vertices" if ";" in frame else "--frame"
        raise InputError(f"{flag} describes a text table, and there is none; `export` changes a rule's frame")


def read_start(source: str | None, stated: Stated, frame: str | None, n1: int | None) -> Rule:
    """What a stage starts from: the rule in `source` with its orbits, or else the guess."""
    if source is not None:
        if n1 is not None:
            raise InputError("--n1 shapes the guess for --elem and --degree, and does not apply to a file")
        from quadgen.quadrature.regrouping import restated

        rule = read_rule(source, stated, frame)
        return restated(rule, stated.symmetry)
    if not stated.is_complete:
        raise InputError(f"give a file, or {stated.needed}")
    refuse_frame(frame)
    request = stated.request().within_limits()
    from quadgen.generate.solver.guess import guess_for

    return guess_for(request, n1)
