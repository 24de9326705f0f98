"""A rule as a data file or as source code."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import PurePath

import numpy as np

from quadgen.elements.affine import is_affine, is_embedded
from quadgen.elements.frames import frames_of
from quadgen.elements.shapes import element_named
from quadgen.errors import InputError
from quadgen.formats.export import c, compact, data, fortran, languages, sealing
from quadgen.formats.export.element import element_arrays
from quadgen.formats.export.file_names import PYFR_NAME
from quadgen.formats.export.listing import Listing
from quadgen.quadrature.lumped_element import LumpedElement
from quadgen.quadrature.operators import by_factors, operators
from quadgen.quadrature.rule import Rule, exact_extra_weights, exact_values, with_extra_weights
from quadgen.schemes.sbp_operator import MAX_NODES

# Each format's writer, and the extensions that pick it.
FORMATS: dict[str, tuple[Callable[[Listing], str | bytes], tuple[str, ...]]] = {
    "txt": (data.txt, (".txt", ".dat")),
    "csv": (data.csv, (".csv",)),
    "json": (data.json_object, (".json",)),
    "npz": (data.npz, (".npz",)),
    "pyfr": (data.pyfr, (".pyfr",)),
    "compact": (compact.orbits, (".cmp",)),
    "c": (c.header, (".h", ".c", ".hpp", ".cpp", ".hh", ".cc")),
    "fortran": (fortran.module, (".f90", ".f03", ".f08")),
    "julia": (languages.julia, (".jl",)),
    "rust": (languages.rust, (".rs",)),
    "python": (languages.python, (".py",)),
    "matlab": (languages.matlab, (".m",)),
}
_WITHOUT_FACETS = ("pyfr", "compact")
_WITHOUT_MATRICES = ("txt", "csv", *_WITHOUT_FACETS)
# D and Q then take 130 MB as text, and a compiler needs gigabytes to read that.
MAX_TEXT_NODES = 1000
# The stiffness of a mass-lumped element is then about as long.
_MOST_ELEMENT_NODES = 750


def export(
    rule: Rule,
    form: str,
    *,
    frame: str | None = None,
    digits: int | None = None,
    file_name: str = "",
    operators: bool = False,
) -> bytes:
    """The rule in one of `FORMATS`. Without `digits`, every number reads back as the same double."""
    listing = with_element(listing_for(rule, form, frame, digits, file_name), form)
    return written(with_operators(listing, form) if operators else listing, form)


def check_format(form: str) -> None:
    if form not in FORMATS:
        raise InputError(f"unknown format {form!r}: choose from {', '.join(FORMATS)}")


def listing_for(
    rule: Rule, form: str, frame: str | None, digits: int | None, file_name: str, asked: str | None = None
) -> Listing:
    """The rule in the frame that is asked for, or that the format needs."""
    check_format(form)
    fixed = {"pyfr": "biunit", "compact": "barycentric"}.get(form)
    if fixed not in frames_of(element_named(rule.element)):
        fixed = None
    moved = rule.to_frame(frame or fixed or rule.frame)
    if is_embedded(moved.frame):
        raise InputError("an export cannot state a cell that lies in a larger space: give another frame")
    if is_affine(moved.frame) and form in ("pyfr", "compact"):
        raise InputError(f"the {form} format cannot state a cell: leave out --vertices, or use --format txt")
    if fixed not in (None, moved.frame):
        raise InputError(
            f"the {form} format of a {rule.element} rule is always {fixed}: "
            f"leave out --frame {frame}, or use --format txt"
        )
    listing = Listing(moved, digits, file_name, asked)
    return replace(listing, rule=_from_longer_digits(moved)) if listing.beyond_double else listing


def _from_longer_digits(rule: Rule) -> Rule:
    """A table's doubles are in its own order, and its longer digits in that of its orbits."""
    doubles = partial(np.asarray, dtype=float)
    points, weights = exact_values(rule, rule.frame, doubles)
    return with_extra_weights(
        replace(rule, points=points, weights=weights), exact_extra_weights(rule, doubles)
    )


def with_operators(listing: Listing, form: str) -> Listing:
    rule = listing.rule
    if form in _WITHOUT_MATRICES:
        able = ", ".join(each for each in FORMATS if each not in _WITHOUT_MATRICES)
        raise InputError(f"the {form} format cannot hold matrices: with --operators, choose from {able}")
    if listing.beyond_double:
        raise InputError(
            f"operators are computed in double precision, and do not have {listing.digits} digits: "
            "leave out --digits or --operators"
        )
    if listing.extra and form != "npz" and rule.nodes > MAX_TEXT_NODES:
        raise InputError(
            f"operators as text end at {MAX_TEXT_NODES:,} nodes and as npz at {MAX_NODES:,}, "
            f"and this rule has {rule.nodes:,}{by_factors(rule)}"
        )
    return replace(listing, operators=operators(rule))


def with_element(listing: Listing, form: str) -> Listing:
    """A mass-lumped rule in its element's order of nodes, with that element's arrays if they fit."""
    rule = listing.rule
    if rule.kind is None or rule.stage == "guess" or listing.is_inexact or form == "compact":
        return listing
    element = LumpedElement(rule)
    arrays = {} if _without_element(listing, form) else element_arrays(element, rule.frame)
    return replace(listing, rule=element.rule.to_frame(rule.frame), element=arrays)


def _without_element(listing: Listing, form: str) -> str:
    """Why an element's arrays do not fit."""
    reasons = {
        f"the {form} format cannot hold them, and npz can": form in _WITHOUT_MATRICES,
        f"they are doubles, and do not have {listing.digits} digits": listing.beyond_double,
        "the barycentric frame has no axes, and the unit frame has": listing.rule.frame == "barycentric",
        f"as text they end at {_MOST_ELEMENT_NODES} nodes, and as npz they do not": (
            form != "npz" and listing.rule.nodes > _MOST_ELEMENT_NODES
        ),
    }
    return next((reason for reason, holds in reasons.items() if holds), "")


def left_out(listing: Listing, form: str) -> str:
    """A warning, if the format holds less than the rule."""
    if listing.rule.kind is not None and (reason := _without_element(listing, form)):
        return f"the element's basis and stiffness are left out: {reason}"
    lost = " or ".join(listing.extra if form in _WITHOUT_FACETS else ()).replace("_", " ")
    return lost and f"the {form} format cannot hold {lost}, so they are left out: --format txt has them"


def written(listing: Listing, form: str) -> bytes:
    return sealing.sealed(FORMATS[form][0](listing))


def format_of(file_name: str) -> str:
    """The format that a file's name stands for."""
    # A node count alone, as in tet-n79.txt, is too common a name to mean PyFR.
    if (match := PYFR_NAME.fullmatch(PurePath(file_name).name)) and (match[3] or match[4]):
        return "pyfr"
    for form, (_, extensions) in FORMATS.items():
        if PurePath(file_name).suffix.lower() in extensions:
            return form
    raise InputError(
        f"the extension of {file_name!r} names no export format: add a --format from {', '.join(FORMATS)}"
    )
