"""What `export` and `plot` share: both turn a rule into a file that is no rule file."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from quadgen.cli.common.inputs import read_rule
from quadgen.cli.common.messages import note
from quadgen.elements.names import ANY, FULL
from quadgen.errors import InputError

if TYPE_CHECKING:
    from quadgen.quadrature import Rule


def chosen_rule(source: str | None, element: str | None, degree: int | None, symmetry: str | None) -> Rule:
    """The biunit rule in a file, or else the catalogue's. It has at least this degree and symmetry."""
    from quadgen import catalog
    from quadgen.formats.export.symmetry import group_held

    if source is None:
        if element is None or degree is None:
            raise click.UsageError("name a rule: give a FILE, or both --elem and --degree")
        return catalog.rule(element, degree, symmetry or FULL)
    rule = read_rule(source, element=element)
    # Nothing here would check a new claim, so the degree stays the rule's own.
    if degree is not None and degree > rule.degree:
        raise InputError(f"{source} holds a rule of degree {rule.degree}, not {degree}")
    if symmetry is not None:
        held = group_held(rule)
        if held.element.symmetry_named(symmetry) != ANY and not held.includes(held.element.group(symmetry)):
            raise InputError(f"{source} holds a rule with symmetry {held.name}, not {symmetry}")
    return rule.to_frame("biunit")


def write_product(path: str, data: bytes, rule: Rule, force: bool) -> None:
    """Running the same command again is harmless. Anything else in the file may be someone's work."""
    from quadgen.formats import files

    file = Path(path)
    size = file.stat().st_size if file.is_file() else 0
    if not force and size and (size != len(data) or file.read_bytes() != data):
        raise InputError(f"{path} already holds something else: write to another file, or use --force")
    files.write_atomically(path, data)
    note(f"{path}: {rule.element} degree {rule.degree}, {rule.nodes} nodes")
