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
from quadgen.kinds.product import Product
from quadgen.kinds.request import PRODUCT, TOTAL, Request, space_named
from quadgen.kinds.sbp import SummationByParts

# The kinds that a keyword or a flag of their own asks for.
SWITCHED: tuple[type[Request], ...] = (SummationByParts,)


def request_for(
    element: str, degree: int, symmetry: str | None = FULL, space: str | None = TOTAL, **switches: Any
) -> Request:
    """From the words that users spell it in."""
    space, shape = space_named(space), element_named(element)
    plain = Product if space == PRODUCT and not shape.is_simplex else Interior
    return next(switched_on(switches), plain)(element, degree, shape.symmetry_named(symmetry), space)


def switched_on(switches: Mapping[str, Any]) -> Iterator[type[Request]]:
    for kind in SWITCHED:
        if (value := switches.get(kind.switch)) not in (True, False, None):
            raise InputError(f"{kind.switch} must be True or False, not {value!r}")
        if value:
            yield kind


def switches_of(request: Request) -> dict[str, bool]:
    """The inverse of `request_for`'s last keywords."""
    return {kind.switch: kind.switch == request.switch for kind in SWITCHED}


def switches_for(extra_columns: Iterable[str]) -> dict[str, bool]:
    """Of the kind that a rule with these weights is."""
    return {kind.switch: kind.extra_columns == tuple(extra_columns) for kind in SWITCHED}
