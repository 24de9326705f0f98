"""quadgen plot"""

from importlib.util import find_spec
from pathlib import Path, PurePath

import click

from quadgen.cli.common import options
from quadgen.cli.common.derived_files import chosen_rule
from quadgen.cli.common.messages import note
from quadgen.cli.common.outputs import check_binary_stdout, write_stdout
from quadgen.cli.common.request_options import Stated, stating
from quadgen.errors import InputError


@click.command("plot")
@click.argument("source", metavar="[FILE]", required=False)
@stating(options.element, options.catalogue_degree, options.symmetry, options.space, options.kind)
@options.frame
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    help="The .png, .svg or .pdf file to write, or - for PNG on standard output.  "
    "[default: <elem>_<degree>[_<symmetry>].png]",
)
@click.option("--force", is_flag=True, help="Overwrite a file that holds something else.")
def command(
    source: str | None,
    stated: Stated,
    frame: str | None,
    output: str | None,
    force: bool,
) -> None:
    """Draw a rule's nodes, by weight and orbit type. Those on facets are outlined.

    The rule comes from FILE (a rule file, a text table or -), or from the catalogue.

    \b
    Example:
      quadgen plot tri_30.h5 -o tri_30.png
      quadgen plot --elem tet --degree 20 -o tet_20.pdf
      quadgen plot --elem tri --degree 12 --sbp
    """
    form = "png" if output in (None, "-") else PurePath(str(output)).suffix.lower().removeprefix(".")
    if form not in ("png", "svg", "pdf"):
        raise InputError(f"cannot tell the picture format of {output}: end its name in .png, .svg or .pdf")
    if find_spec("matplotlib") is None:
        raise InputError("plot needs Matplotlib, the extra quadgen[plot]: run `pip install matplotlib`")
    from quadgen.formats import files
    from quadgen.quadrature.rule import request_of

    rule = chosen_rule(source, stated, frame)
    request = request_of(rule)
    output = output or f"{request.under(stated.symmetry or request.symmetry).name}.png"
    if output == "-":
        check_binary_stdout()
    else:
        files.check_writable(output)
    from quadgen.plot import render

    data, file = render(rule, form), Path(output)
    if output == "-":
        write_stdout(data)
        return
    # Running the same command again is harmless. Anything else in the file may be someone's work.
    size = file.stat().st_size if file.is_file() and not files.is_stream(output) else 0
    if not force and size and (size != len(data) or file.read_bytes() != data):
        raise InputError(f"{output} already holds something else: write to another file, or use --force")
    files.write_atomically(output, data)
    note(f"{output}: {rule.element} degree {rule.degree}, {rule.nodes} nodes")
