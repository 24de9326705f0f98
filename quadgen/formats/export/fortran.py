"""A Fortran 2008 module."""

from quadgen.formats.export.listing import Listing

# Free form allows 132 characters a line. A continued line spends two on its ampersands.
_WIDTH = 130


def module(listing: Listing) -> str:
    """A statement for each node: one array constructor would pass the limit of 255 continuation lines."""
    name, rule = listing.identifier, listing.rule
    kind = "real128" if listing.beyond_double else "real64"
    statements = []
    for index, row in enumerate(listing.rows, start=1):
        *point, weight = (f"{number}_wp" for number in row)
        statements.append(_continued(f"  data points(:, {index}) / {', '.join(point)} /"))
        statements.append(_continued(f"  data weights({index}) / {weight} /"))
    body = "\n".join(statements)
    return f"""\
{listing.comment("!")}
module {name}
  use, intrinsic :: iso_fortran_env, only: wp => {kind}
  implicit none
  private
  integer, parameter, public :: degree = {rule.degree}, nodes = {rule.nodes}
  real(wp), protected, public :: points({rule.points.shape[1]}, nodes), weights(nodes)

{body}
end module {name}
"""


def _continued(statement: str) -> str:
    """Broken after a comma if possible. With an ampersand on both sides, a break may split a number."""
    lines = []
    while len(statement) > _WIDTH:
        end = statement.rfind("_wp,", 0, _WIDTH)
        end = _WIDTH if end < 0 else end + len("_wp,")
        lines.append(statement[:end])
        statement = statement[end:]
    return "&\n&".join([*lines, statement])
