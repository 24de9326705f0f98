"""The kinds of rule. Each states its demands on a table of nodes, its orbit types, its cost and its figures.

Other code loops over what a request states, and does not ask which kind it is. Importing these needs no
NumPy, so that `--help` and `bounds` start fast.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from quadgen.elements.names import FULL
from quadgen.elements.shapes import element_named
from quadgen.errors import InputError
from quadgen.kinds.interior import Interior
from quadgen.kinds.lumped import MassLumped
from quadgen.kinds.product import Product
from quadgen.kinds.request import PRODUCT, TOTAL, Kind, Request, space_named
from quadgen.kinds.sbp import SummationByParts

# The kinds that a keyword or a flag of their own asks for.
SWITCHED: tuple[type[Request], ...] = (SummationByParts, MassLumped)


def request_for(
    element: str, degree: int, symmetry: str | None = FULL, space: str | None = TOTAL, **switches: Any
) -> Request:
    """From the words that users spell it in."""
    space, shape = space_named(space), element_named(element)
    plain = Product if space == PRODUCT and not shape.is_simplex else Interior
    return kind_asked(switches, plain)(element, degree, shape.symmetry_named(symmetry), space)


def kind_asked(switches: Mapping[str, Any], plain: type[Request] = Interior) -> type[Request]:
    kind, *others = [*switched_on(switches)] or [plain]
    if others:
        raise InputError(f"a rule is for {kind.purpose} or for {others[0].purpose}, not for both")
    return kind


def switched_on(switches: Mapping[str, Any]) -> Iterator[type[Request]]:
    for kind in SWITCHED:
        if (value := switches.get(kind.switch)) not in (True, False, None):
            raise InputError(f"{kind.switch} must be True or False, not {value!r}")
        if value:
            yield kind


def switches_of(request: Request) -> dict[str, bool]:
    """The inverse of `request_for`'s last keywords."""
    return {kind.switch: kind.switch == request.switch for kind in SWITCHED}


def switches_for(extra_columns: Iterable[str], stored: Kind | None = None) -> dict[str, bool]:
    """Of the kind that a rule with these weights is, unless it has `stored` its kind."""
    columns, name = tuple(extra_columns), stored and stored.name
    return {
        kind.switch: kind.extra_columns == columns and (bool(columns) or kind.switch == name)
        for kind in SWITCHED
    }
