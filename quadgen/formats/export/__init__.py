"""A rule as a data file or as source code."""

from collections.abc import Callable
from pathlib import PurePath

from quadgen.elements.affine import is_affine
from quadgen.elements.frames import frames_of
from quadgen.elements.shapes import element_named
from quadgen.errors import InputError
from quadgen.formats.export import c, compact, data, fortran, languages
from quadgen.formats.export.file_names import PYFR_NAME
from quadgen.formats.export.listing import Listing
from quadgen.quadrature.rule import Rule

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


def export(
    rule: Rule, form: str, *, frame: str | None = None, digits: int | None = None, file_name: str = ""
) -> bytes:
    """The rule in one of `FORMATS`. Without `digits`, every number reads back as the same double."""
    return written(listing_for(rule, form, frame, digits, file_name), form)


def listing_for(
    rule: Rule, form: str, frame: str | None, digits: int | None, file_name: str, asked: str | None = None
) -> Listing:
    """The rule in the frame that is asked for, or that the format needs."""
    if form not in FORMATS:
        raise InputError(f"unknown format {form!r}: choose from {', '.join(FORMATS)}")
    fixed = {"pyfr": "biunit", "compact": "barycentric"}.get(form)
    if fixed not in frames_of(element_named(rule.element)):
        fixed = None
    moved = rule.to_frame(frame or fixed or rule.frame)
    if is_affine(moved.frame) and form in ("pyfr", "compact"):
        raise InputError(f"the {form} format cannot state a cell: leave out --vertices, or use --format txt")
    if fixed not in (None, moved.frame):
        raise InputError(
            f"the {form} format of a {rule.element} rule is always {fixed}: "
            f"leave out --frame {frame}, or use --format txt"
        )
    return Listing(moved, digits, file_name, asked)


def written(listing: Listing, form: str) -> bytes:
    content = FORMATS[form][0](listing)
    return content if isinstance(content, bytes) else content.encode("ascii")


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
