"""One line for each orbit."""

from fractions import Fraction
from functools import partial

import numpy as np

from quadgen.diagnosis.facet_weights import has_implied_facet_weights
from quadgen.elements.orbit_types import OrbitType
from quadgen.elements.orbits import Orbits
from quadgen.errors import InputError
from quadgen.formats.export.data import aligned
from quadgen.formats.export.listing import Listing
from quadgen.formats.export.numbers import as_text
from quadgen.formats.export.symmetry import generators
from quadgen.quadrature.rule import exact_values, fractions

_NOTE = (
    "rows: an orbit's distinct coordinates but the last, most repeated first; then the weight of each node"
)


def orbits(listing: Listing) -> str:
    stored = listing.rule.orbits
    if stored is None:
        raise InputError("this rule has no orbits, which the compact format needs: use --format txt")
    if listing.rule.stage != "guess" and not has_implied_facet_weights(listing.rule):
        raise InputError(
            "the compact format cannot hold facet weights, and a reader would not find this rule's own "
            "from its nodes: use --format txt"
        )
    if stored.element.is_simplex and stored.group.is_full:
        return _by_type(listing, stored)
    points, weights = exact_values(listing.rule, listing.rule.frame, partial(as_text, digits=listing.digits))
    rows = [[*points[node], weights[node]] for node in stored.firsts]
    names = listing.columns[:-1]
    images = " and ".join(generators(stored.group, listing.rule.frame, names)) or "itself"
    notes = (
        "rows: one node of each orbit; then the weight of each node",
        f"orbit: the distinct points reached by taking ({', '.join(names)}) to {images}, again and again",
    )
    return listing.comment("#", *notes) + "\n" + aligned(rows)


def _by_type(listing: Listing, stored: Orbits) -> str:
    """The layout that SummationByParts.jl publishes."""
    source = listing.rule.precise or stored
    coordinates = fractions(source.coordinates)
    weights = as_text(fractions(source.weights) / stored.sizes.astype(object), listing.digits)
    kinds = stored.group.orbit_types
    counts = [str(bool(stored.counts[0])).lower(), *stored.counts[1:]]
    lines = [
        listing.comment("#", _NOTE),
        _columns(["centroid", *(f"num{kind.name}" for kind in kinds[1:])]),
        _columns([f"{count} ({kind.size})" for count, kind in zip(counts, kinds, strict=True)]),
    ]
    for index, kind in enumerate(kinds):
        rows = np.flatnonzero(stored.types == index)
        if rows.size:
            lines += ["", kind.name]
        for row in rows:
            free = as_text(np.array(_free_coordinates(kind, list(coordinates[row]))), listing.digits)
            lines.append(f"[{', '.join(free)}]  {weights[row]}")
    return "\n".join(lines) + "\n"


def _free_coordinates(kind: OrbitType, point: list[Fraction]) -> list[Fraction]:
    """Among equally repeated values the largest is left out: a reader's subtraction harms it least."""
    distinct = [(-repeats, point[kind.labels.index(label)]) for label, repeats in enumerate(kind.partition)]
    values = [value for _, value in sorted(distinct)]
    return values[:-1] or values


def _columns(cells: list[str]) -> str:
    return "".join(cell.ljust(15) for cell in cells).rstrip()
