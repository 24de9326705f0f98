"""quadgen list"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from quadgen.cli.common import options
from quadgen.cli.common.messages import print_json, print_table
from quadgen.cli.common.request_options import Stated, stating
from quadgen.elements.names import FULL
from quadgen.elements.shapes import ELEMENTS, Element, element_named
from quadgen.errors import InputError, RuleUnavailableError
from quadgen.kinds.request import TOTAL, Request

if TYPE_CHECKING:
    from quadgen.catalogue.figures import Figures

_IN_JSON_ALONE = "smallest_weight", "next_degree_error"


@click.command("list")
@click.argument("files", nargs=-1)
@options.degrees
@stating(options.element, options.symmetry, options.space, options.kind)
@options.as_json
def command(files: tuple[str, ...], stated: Stated, degrees: str | None, as_json: bool) -> None:
    """Show the figures of the rules in FILES, or else of the catalogue.

    A row is the rule that a look-up gives, and one that serves several degrees is shown once.
    The folders in QUADGEN_PATH are searched too.

    The smallest weight is a share of the volume. A node's depth is its smallest barycentric
    coordinate. The wave error is the error on plane waves, and ranks rules of equal degree and count.

    With --sbp, work is nodes times spectral radius, and the published rule is the one with the least work
    at that degree or a higher one. With --lumped, it is a wave solver's, beside that of the published element
    of that order. Products are listed with --elem, --degree or --space.

    \b
    Examples:
      quadgen list --elem tet --degree 1-20
      quadgen list --elem hex --degree 1-15 --symmetry any
      quadgen list --elem prism --degree 1-15 --space product
      quadgen list --elem tet --sbp
      quadgen list --lumped
      quadgen list my_rules/*.h5
    """
    if files and degrees is not None:
        raise InputError("--degree picks rules from the catalogue, and does not apply to files")
    listed = list(_from_files(files, stated) if files else _from_catalogue(stated, degrees))
    if as_json:
        keys = ([*each.request.headings, *_IN_JSON_ALONE] for each in listed)
        print_json(
            [each.record | {key: each[key] for key in own} for each, own in zip(listed, keys, strict=True)]
        )
        return
    has_symmetry = any(each["symmetry"] != FULL for each in listed) or stated.symmetry not in (None, FULL)
    has_space = any(each["space"] != TOTAL for each in listed)
    firsts = [
        *["file"] * (bool(files) or any(map(_is_own, listed))),
        "element",
        "degree",
        *["symmetry"] * has_symmetry,
        *["space"] * has_space,
        "nodes",
    ]
    # Kinds with other figures get a table of their own.
    tables: dict[tuple[str, ...], list[Figures]] = {}
    for each in listed:
        tables.setdefault(tuple(each.request.headings), []).append(each)
    for own, rows in tables.items():
        titles = [heading.title for heading in rows[0].request.headings.values()]
        print_table([*firsts, *titles], [each.cells([*firsts, *own]) for each in rows])
    for each in filter(lambda each: each.flaw, listed):
        click.echo(f"{each['file'] or each.request}: {each.flaw}")


def _is_own(figures: Figures) -> bool:
    from quadgen.catalogue import lookup

    return figures["file"] is not None and Path(figures["file"]).parent != lookup.FOLDER


def _from_files(files: tuple[str, ...], stated: Stated) -> Iterator[Figures]:
    from quadgen.catalogue.figures import Figures
    from quadgen.cli.common.derived_files import chosen_rule

    return (Figures(chosen_rule(file, stated), file) for file in files)


def _from_catalogue(stated: Stated, degrees: str | None) -> Iterator[Figures]:
    from quadgen.catalogue import lookup
    from quadgen.catalogue.figures import Figures
    from quadgen.catalogue.own import own_folders

    elements = [element_named(stated.element)] if stated.element else list(_elements(stated, degrees))
    widest = max(elements, key=lambda shape: shape.max_degree, default=ELEMENTS[0])
    wanted = range(1, widest.max_degree + 1) if degrees is None else options.degrees_in(degrees, widest)
    found = {}
    for shape in elements:
        for degree in (degree for degree in wanted if degree <= shape.max_degree):
            request = stated.request(element=shape.name, degree=degree)
            if degree > wanted[0] and not _is_within_kind(request):
                break
            try:
                path, rule = lookup.find(request)
                found[path or (rule.element, rule.degree, rule.nodes)] = rule, path
            except RuleUnavailableError:
                # The shipped rules have no gaps, but there may be one below a rule of one's own.
                if not own_folders():
                    break
    if not found:
        # This raises the error that names the remedy.
        lookup.find(stated.request(element=widest.name, degree=wanted[0]))
    return (Figures(rule, None if path is None else str(path)) for rule, path in found.values())


def _elements(stated: Stated, degrees: str | None) -> Iterator[Element]:
    """Those that have such rules. Building every product takes long, so it must be asked for."""
    for shape in ELEMENTS:
        with suppress(InputError):
            (request := stated.request(element=shape.name, degree=1)).check_kind()
            if degrees or stated.space or not request.is_built:
                yield shape


def _is_within_kind(request: Request) -> bool:
    try:
        request.check_kind()
    except InputError:
        return False
    return True
