"""A rule as a data file or as source code."""

from collections.abc import Callable
from pathlib import PurePath

from quadgen.errors import InputError
from quadgen.formats.export import c, compact, data, fortran, languages
from quadgen.formats.export.listing import Listing
from quadgen.quadrature import Rule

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

_FIXED_FRAMES = {"pyfr": "biunit", "compact": "barycentric"}


def export(
    rule: Rule, form: str, *, frame: str | None = None, digits: int | None = None, file_name: str = ""
) -> bytes:
    """The rule in one of `FORMATS`. Without `digits`, every number reads back as the same double."""
    if form not in FORMATS:
        raise InputError(f"unknown format {form!r}: choose from {', '.join(FORMATS)}")
    listing = Listing(rule.to_frame(frame or _FIXED_FRAMES.get(form, rule.frame)), digits, file_name)
    if listing.rule.frame != _FIXED_FRAMES.get(form, listing.rule.frame):
        raise InputError(f"the {form} format is always {_FIXED_FRAMES[form]}: leave out --frame {frame}")
    content = FORMATS[form][0](listing)
    return content if isinstance(content, bytes) else content.encode("ascii")


def format_of(file_name: str) -> str:
    """The format that a file's extension stands for."""
    for form, (_, extensions) in FORMATS.items():
        if PurePath(file_name).suffix.lower() in extensions:
            return form
    raise InputError(
        f"the extension of {file_name!r} names no export format: add a --format from {', '.join(FORMATS)}"
    )
