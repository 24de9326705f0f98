"""Many rules in one file, with a look-up by element and degree."""

from collections.abc import Callable

from quadgen.errors import InputError
from quadgen.formats.export import MAX_TEXT_NODES, sealing
from quadgen.formats.export.library import c, data, fortran, languages
from quadgen.formats.export.library.contents import Library
from quadgen.quadrature.rule import Rule
from quadgen.schemes.sbp_operator import MAX_NODES

_WRITERS: dict[str, Callable[[Library], str | bytes]] = {
    "json": data.json_library,
    "npz": data.npz_library,
    "c": c.c_library,
    "fortran": fortran.fortran_library,
    "julia": languages.julia_library,
    "rust": languages.rust_library,
    "python": languages.python_library,
    "matlab": languages.matlab_library,
}


def check_holds_many(form: str) -> None:
    if form not in _WRITERS:
        raise InputError(f"the {form} format holds one rule: for several, choose from {', '.join(_WRITERS)}")


def check_room_for_operators(rules: list[Rule], form: str) -> None:
    """The matrices of all may be as large as those of one rule at the limit."""
    limit, entries = MAX_NODES if form == "npz" else MAX_TEXT_NODES, sum(rule.nodes**2 for rule in rules)
    if entries > limit**2:
        raise InputError(
            f"the operators of a {form} file end at {limit:,}² entries a matrix for all rules together, and "
            f"these have {entries:,}: take fewer degrees{', or --format npz' * (form != 'npz')}"
        )


def library_bytes(library: Library, form: str) -> bytes:
    return sealing.sealed(_WRITERS[form](library))
