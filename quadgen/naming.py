"""The names of rule files, which say what symmetry was asked for."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from quadgen.elements.names import ANY, FULL

if TYPE_CHECKING:
    from quadgen.quadrature import Rule


def file_name(element: str, degree: int, symmetry: str = FULL) -> str:
    """`tet_8.h5`, `tet_8_rotation.h5` or `tet_8_any.h5`."""
    return f"{element}_{degree}{'' if symmetry == FULL else f'_{symmetry}'}.h5"


def symmetry_asked(rule: Rule) -> str:
    """The request that the rule was made under: "any", or else its own group."""
    return ANY if rule.provenance.get("symmetry") == ANY else rule.symmetry


def asked_as(rule: Rule, symmetry: str) -> Rule:
    """The rule with the mark of a request for "any" set or cleared."""
    provenance = {key: value for key, value in rule.provenance.items() if (key, value) != ("symmetry", ANY)}
    return replace(rule, provenance=provenance | ({"symmetry": ANY} if symmetry == ANY else {}))


def title(element: str, degree: int, symmetry: str = FULL) -> str:
    """`tet 8` or `tet 8 any`, for messages."""
    return file_name(element, degree, symmetry).removesuffix(".h5").replace("_", " ")


def flags(element: str, degree: int | str, symmetry: str = FULL) -> str:
    """How a command line asks for such a rule."""
    return f"--elem {element} --degree {degree}" + ("" if symmetry == FULL else f" --symmetry {symmetry}")
