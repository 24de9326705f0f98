"""A library as a Fortran 2008 module."""

from textwrap import wrap

from quadgen.formats.export.fortran import data_statements
from quadgen.formats.export.library.contents import Library, LibraryRule
from quadgen.formats.export.numbers import by_columns


def fortran_library(library: Library) -> str:
    """The look-up returns a copy, so that no caller can change the module's numbers."""
    prefix, first = library.prefix, library.first
    kind = "real128" if first.listing.beyond_double else "real64"
    fields = "".join(f"    integer :: {key} = 0\n" for key in first.integers)
    for key, text in first.reals.items():
        fields += f"    real(wp), allocatable :: {key}({', '.join(':' * text.ndim)})\n"
    cases = "".join(
        f'if (element == "{element}" .and. degree >= {lowest} .and. degree <= {highest}) then\n'
        + "".join(f"      rule%{key} = {value}\n" for key, value in member.integers.items())
        + "".join(f"      allocate(rule%{key}, source={member.name}_{key})\n" for key in member.reals)
        + "    else "
        for element, lowest, highest, member in library.spans
    )
    usage = [
        f"{prefix}_find(element, degree, stat) gives a rule, with a column of points for each node.",
        "If this file has none it sets stat to 1, or without stat it stops the program.",
        *first.listing.derivative("matmul(rule%D(:, :, k), u)"),
    ]
    message = "&\n&".join(wrap(f"it has {library.extent}", 80, drop_whitespace=False))
    return f"""\
{library.heading("!", *usage)}
module {library.name}
  use, intrinsic :: iso_fortran_env, only: error_unit, wp => {kind}
  implicit none
  private
  public :: {prefix}_rule, {prefix}_find

  type :: {prefix}_rule
{fields}  end type {prefix}_rule
{"".join(map(_arrays, library.members))}
contains

  function {prefix}_find(element, degree, stat) result(rule)
    character(*), intent(in) :: element
    integer, intent(in) :: degree
    integer, intent(out), optional :: stat
    type({prefix}_rule) :: rule

    if (present(stat)) stat = 0
    {cases}if (present(stat)) then
      stat = 1
    else
      write (error_unit, "(3a, i0, 2a)") "{library.name} has no ", trim(element), &
        " rule of degree ", degree, ": ", &
        "{message}"
      error stop
    end if
  end function {prefix}_find
end module {library.name}
"""


def _arrays(member: LibraryRule) -> str:
    lines = ["", member.listing.comment("  !")]
    for key, text in member.reals.items():
        name, values = f"{member.name}_{key}", by_columns(text)
        lines += [
            f"  real(wp) :: {name}({', '.join(map(str, values.shape))})",
            *data_statements(name, values),
        ]
    return "\n".join(lines) + "\n"
