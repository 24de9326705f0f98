"""quadgen export"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import click

from quadgen.cli.common import options
from quadgen.cli.common.derived_files import chosen_rule, write_product
from quadgen.cli.common.messages import note
from quadgen.cli.common.outputs import check_binary_stdout, write_stdout
from quadgen.cli.common.request_options import Stated, stating
from quadgen.errors import InputError

if TYPE_CHECKING:
    from quadgen.quadrature.rule import Rule


@click.command("export")
@click.argument("source", metavar="[FILE]", required=False)
@stating(options.element, options.catalogue_degree, options.symmetry, options.space, options.kind)
@click.option(
    "--format",
    "form",
    metavar="NAME",
    help="txt, csv, json, npz, pyfr, compact, c, fortran, julia, rust, python or matlab.  "
    "[default: by the name of -o, else txt]",
)
@options.frame_or_vertices(
    ["biunit", "unit", "gmsh", "barycentric"],
    "The frame to write.  [default: biunit]",
    "Write the rule on the affine cell with these vertices, in Gmsh's order.",
)
@click.option(
    "--digits",
    type=click.IntRange(min=1),
    metavar="N",
    help="Significant digits.  [default: enough to read back the same doubles]",
)
@click.option("--operators", is_flag=True, help="Add a summation-by-parts rule's matrices.")
@click.option(
    "--allow",
    type=click.Choice(["inexact"]),
    help="Write a FILE's rule even if it is not exact at its degree.",
)
@click.option(
    "-o", "--output", metavar="FILE", default="-", help="The file to write, if not standard output."
)
@click.option("--force", is_flag=True, help="Overwrite a file that holds something else.")
def command(
    source: str | None,
    stated: Stated,
    form: str | None,
    frame: str | None,
    digits: int | None,
    operators: bool,
    allow: str | None,
    output: str,
    force: bool,
) -> None:
    """Write a rule as a data file or as source code.

    The rule comes from FILE (a rule file, a text table or -), or from the catalogue.
    A FILE that is not exact at its degree is refused.

    \b
    Example:
      quadgen export --elem tet --degree 10 --frame unit -o tet_10.h
      quadgen export --elem tri --degree 7 --symmetry any -o tri_7.f90
      quadgen export --elem prism --degree 8 --space product -o wedge.f90
      quadgen export --elem tet --degree 8 --sbp --operators -o tet_8.npz
      quadgen export --elem tet --degree 10 -o quadgen-n79-d10-sp.txt
      quadgen export restored.h5 --vertices "0,0; 1,0; 1,1" -o table.txt
      quadgen export tri_84.h5 --format fortran --digits 36
    """
    from quadgen.formats import export, files
    from quadgen.formats.export.file_names import check_name

    form = (form or ("txt" if output == "-" else export.format_of(output))).lower()
    if output != "-":
        files.check_writable(output)
    elif form == "npz":
        check_binary_stdout()
    rule = chosen_rule(source, stated)
    listing = export.listing_for(rule, form, frame, digits, output, stated.symmetry)
    if source is not None and (fault := _inexactness(rule, digits)):
        if not allow:
            name = "standard input" if source == "-" else source
            raise InputError(
                f"{name}: {fault}. `quadgen verify` names its faults, `quadgen refine` may restore it, "
                "and --allow inexact writes it as it is"
            )
        note(f"Warning: {fault}.")
        listing = replace(listing, is_inexact=True)
    data = export.written(export.with_operators(listing, form) if operators else listing, form)
    for warning in filter(None, [check_name(listing, form), export.left_out(listing, form)]):
        note(f"Warning: {warning}.")
    if rule.stage == "guess":
        note("Warning: this is an unsolved guess, not an exact rule. Run quadgen solve on it first.")
    if output == "-":
        write_stdout(data)
    else:
        write_product(output, data, rule, force)


def _inexactness(rule: Rule, digits: int | None) -> str | None:
    """The first fault that spoils an integral. A guess claims nothing, and has a warning of its own."""
    from quadgen.check.tolerance import DOUBLE_DIGITS, NOISY_DIGITS
    from quadgen.check.verify import ALLOWANCES, examine

    if rule.stage == "guess":
        return None
    # Of its longer digits, only those that are written must hold.
    needed = max((digits or 0) - NOISY_DIGITS, DOUBLE_DIGITS) if rule.precise else None
    report = examine(rule, digits=needed, allow=ALLOWANCES)
    return next((fault for fault in report.failures if not fault.startswith("duplicate")), None)
