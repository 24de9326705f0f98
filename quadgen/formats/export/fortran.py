"""A Fortran 2008 module."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quadgen.formats.export.element import FORTRAN_TABULATE, element_texts
from quadgen.formats.export.listing import Listing
from quadgen.formats.export.numbers import by_columns

# Free form allows 132 characters a line. A continued line spends two on its ampersands.
_WIDTH = 130
# Characters of numbers in one statement. Even half-filled lines then stay within the limit.
_STATEMENT = 12_000


def module(listing: Listing) -> str:
    """A statement for each node: one array constructor would pass the limit of 255 continuation lines."""
    name, rule = listing.identifier, listing.rule
    kind = "real128" if listing.beyond_double else "real64"
    statements = []
    for index, row in enumerate(listing.rows, start=1):
        *point, weight = (f"{number}_wp" for number in row)
        statements.append(_continued(f"  data points(:, {index}) / {', '.join(point)} /"))
        statements.append(_continued(f"  data weights({index}) / {weight} /"))
    declarations = listing.stating("  integer, parameter, public :: {name} = {value}")
    for array, text in listing.arrays.items():
        values = by_columns(text)
        declarations += f"  real(wp), protected, public :: {array}({', '.join(map(str, values.shape))})\n"
        statements += data_statements(array, values)
    for array, text, is_whole in element_texts(listing.element, listing.digits, by_columns=True):
        shape = ", ".join(map(str, text.shape))
        declarations += f"  {'integer' if is_whole else 'real(wp)'}, protected, public :: {array}({shape})\n"
        statements += data_statements(array, text, "" if is_whole else "_wp")
    if listing.element:
        declarations += "  public :: tabulate\n"
        statements.append(FORTRAN_TABULATE)
    body = "\n".join(statements)
    return f"""\
{listing.comment("!", *listing.derivative("matmul(D(:, :, k), u)"))}
module {name}
  use, intrinsic :: iso_fortran_env, only: wp => {kind}
  implicit none
  private
  integer, parameter, public :: degree = {rule.degree}, nodes = {rule.nodes}
  real(wp), protected, public :: points({rule.points.shape[1]}, nodes), weights(nodes)
{declarations}
{body}
end module {name}
"""


def data_statements(name: str, text: NDArray[Any], suffix: str = "_wp") -> Iterator[str]:
    step = max(1, _STATEMENT // (max(map(len, text.flat)) + len("_wp, ")))
    for column, values in enumerate(text.T.reshape(-1, len(text))):
        rest = "".join(f", {k + 1}" for k in np.unravel_index(column, text.shape[1:], order="F"))
        for start in range(0, len(values), step):
            part = values[start : start + step]
            numbers = ", ".join(number + suffix for number in part)
            yield _continued(f"  data {name}({start + 1}:{start + len(part)}{rest}) / {numbers} /")


def _continued(statement: str) -> str:
    """Broken after a comma if possible. With an ampersand on both sides, a break may split a number."""
    lines = []
    while len(statement) > _WIDTH:
        end = statement.rfind("_wp,", 0, _WIDTH)
        end = _WIDTH if end < 0 else end + len("_wp,")
        lines.append(statement[:end])
        statement = statement[end:]
    return "&\n&".join([*lines, statement])
