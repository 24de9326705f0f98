"""quadgen export"""

import re

import click

from quadgen.cli.common import options
from quadgen.cli.common.derived_files import chosen_rule
from quadgen.cli.common.messages import note
from quadgen.cli.common.outputs import check_binary_stdout, write_stdout
from quadgen.cli.common.request_options import Stated, stating
from quadgen.elements.shapes import Element
from quadgen.errors import InputError
from quadgen.kinds.request import Request


@click.command("export")
@click.argument("sources", metavar="[FILES]", nargs=-1)
@options.elements
@options.degrees
@stating(options.symmetry, options.space, options.kind)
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
@click.option("--prefix", metavar="NAME", help="What a library's names start with.  [default: quadgen]")
@click.option("--check", is_flag=True, help="Write nothing, and exit 1 if the file's numbers would change.")
@click.option("--force", is_flag=True, help="Overwrite a file that is no unedited export.")
def command(
    sources: tuple[str, ...],
    elements: list[Element],
    degrees: str | None,
    stated: Stated,
    form: str | None,
    frame: str | None,
    digits: int | None,
    operators: bool,
    allow: str | None,
    output: str,
    prefix: str | None,
    check: bool,
    force: bool,
) -> None:
    """Write a rule, or a library of rules, as a data file or as source code.

    A rule comes from a FILE (a rule file, a text table or -), or from the catalogue.
    A FILE that is not exact at its degree is refused.

    Several elements, degrees or FILES give a library, with a look-up by element and degree.

    \b
    Example:
      quadgen export --elem tet --degree 10 --frame unit -o tet_10.h
      quadgen export --elem tri,tet,hex --degree 1-20 --frame unit -o rules.h
      quadgen export --elem tri --degree 7 --symmetry any -o tri_7.f90
      quadgen export --elem prism --degree 8 --space product -o wedge.f90
      quadgen export --elem tet --degree 8 --sbp --operators -o tet_8.npz
      quadgen export --elem tet --lumped --order 5 --frame unit -o tet_p5.npz
      quadgen export --elem tet --degree 10 -o quadgen-n79-d10-sp.txt
      quadgen export restored.h5 --vertices "0,0; 1,0; 1,1" -o table.txt
      quadgen export tri_84.h5 --format fortran --digits 36
    """
    from quadgen.catalogue.exporting import from_catalogue, outdated, write_export
    from quadgen.formats import files
    from quadgen.formats.export import format_of
    from quadgen.formats.export.output import Choice, Export, library_of_own
    from quadgen.quadrature.rule import request_of

    form = (form or ("txt" if output == "-" else format_of(output))).lower()
    export = Export(form, output, frame, digits, operators, prefix, bool(allow))
    if check:
        if output == "-" or force:
            raise InputError("--check compares a file and writes nothing: name it with -o, without --force")
    elif output != "-":
        files.check_writable(output)
    elif form == "npz":
        check_binary_stdout()
    is_range = degrees is not None and not re.fullmatch(r"\s*[-+]?\d{1,9}\s*", degrees)
    is_library = is_range or len(elements) > 1
    stated = stated._replace(
        element=elements[0].name if elements else None,
        degree=None if degrees is None or is_range else int(degrees),
    )
    if sources and is_library:
        raise InputError("a list in --elem or --degree picks from the catalogue, and does not apply to files")
    names = {chosen_rule(each, stated): "standard input" if each == "-" else each for each in sources}
    if sources:
        choice = library_of_own(names) if len(sources) > 1 else Choice(dict.fromkeys(names), stated.symmetry)
    else:
        choice = from_catalogue(_requests(stated, elements, degrees, is_range), is_library, stated.symmetry)
    data = export.content(choice, names)
    for warning in export.warnings:
        note(f"Warning: {warning}.")
    if check:
        differences = outdated(export, choice, data)
        click.echo("\n".join(f"{output}: {line}" for line in differences or ["up to date"]))
        raise click.exceptions.Exit(int(bool(differences)))
    if output == "-":
        write_stdout(data)
        return
    write_export(export, data, force, sources)
    one = choice.alone and request_of(choice.alone)
    what = f"{one.element} {one.measure} {one.level}" if one else f"{len(choice.degrees)} rules"
    note(f"{output}: {what}, {sum(rule.nodes for rule in choice.degrees)} nodes")


def _requests(stated: Stated, elements: list[Element], degrees: str | None, is_range: bool) -> list[Request]:
    if not elements or not (is_range or stated.is_complete):
        raise click.UsageError(f"name a rule: give a FILE, or both {stated.needed}")
    if not is_range:
        return [stated.request(element=shape.name) for shape in elements]
    return [
        stated.request(element=shape.name, degree=degree)
        for shape in elements
        for degree in options.degrees_in(str(degrees), shape)
    ]
