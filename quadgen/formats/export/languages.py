"""Source code for Julia, Rust, Python and Matlab."""

from dataclasses import replace
from math import ceil, log2
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quadgen.formats.export.element import element_texts
from quadgen.formats.export.file_names import is_matlab_name
from quadgen.formats.export.listing import Listing
from quadgen.formats.export.numbers import by_columns, nested

_quoted = '"{}"'.format
# On each item, since a file for `include!` can have no attribute of its own.
MAY_GO_UNUSED = "#[allow(dead_code)]"


def julia(listing: Listing) -> str:
    """Flat vectors, since Julia is slow to compile a large matrix literal."""
    rule = listing.rule
    opening, closing, literal = "Float64[", "]", "{}".format
    if listing.beyond_double:
        opening, closing, literal = "BigFloat.(String[", f"]; precision={_bits(listing)})", _quoted
    more = "".join(
        f"const {name} = {julia_array(listing, text)}\n\n" for name, text in listing.arrays.items()
    )
    for name, text, is_whole in element_texts(listing.element, listing.digits, by_columns=True):
        numbers = f'parse.({"Int" if is_whole else "Float64"}, split("\n{_columns(text)}\n"))'
        more += f"const {name} = reshape({numbers}, {', '.join(map(str, text.shape))})\n\n"
    return f"""\
{listing.comment("#", *listing.derivative("D[:, :, k] * u"))}
module {listing.identifier}

const degree = {rule.degree}
{listing.stating("const {name} = {value}")}
const points = reshape({opening}
{listing.points("    %s", literal)}
{closing}, {rule.points.shape[1]}, {rule.nodes})

const weights = {opening}
{listing.weights("    %s", literal)}
{closing}

{more}end
"""


def julia_array(listing: Listing, text: NDArray[Any]) -> str:
    values = by_columns(text)
    words = "\n".join(map(" ".join, values.T.reshape(-1, len(values) if values.ndim > 1 else 1)))
    parsed = f"BigFloat.(String.({{}}); precision={_bits(listing)})"
    numbers = (parsed if listing.beyond_double else "parse.(Float64, {})").format(f'split("\n{words}\n")')
    return f"reshape({numbers}, {', '.join(map(str, values.shape))})"


def _columns(text: NDArray[Any]) -> str:
    """A line for each column of a column-major array."""
    return "\n".join(map(" ".join, text.T.reshape(-1, len(text))))


def _bits(listing: Listing) -> int:
    return max(256, ceil((listing.digits or 0) * log2(10)) + 1)


def rust(listing: Listing) -> str:
    """Stable Rust has nothing wider than f64, so further digits come as text beside the doubles."""
    columns = listing.rule.points.shape[1]

    def arrays(source: Listing, suffix: str, item: str, literal: str) -> str:
        more = ""
        reals = ((name, text, False) for name, text in source.arrays.items())
        for name, text, is_whole in *reals, *element_texts(source.element, source.digits):
            kind = (
                "[" * text.ndim
                + ("i32" if is_whole else item)
                + "".join(f"; {size}]" for size in text.shape[::-1])
            )
            values = nested(text, "[]", literal.format)
            more += f"\n{MAY_GO_UNUSED}\npub static {name.upper()}{suffix}: {kind} = {values};\n"
        return f"""
{MAY_GO_UNUSED}
pub static POINTS{suffix}: [[{item}; {columns}]; NODES] = [
{source.points("    [%s]", literal.format)},
];

{MAY_GO_UNUSED}
pub static WEIGHTS{suffix}: [{item}; NODES] = [
{source.weights("    %s", literal.format)},
];
{more}"""

    counts = listing.stating(MAY_GO_UNUSED + "\npub const {NAME}: usize = {value};")
    text = arrays(listing, "_TEXT", "&str", '"{}"') if listing.beyond_double else ""
    return f"""\
{listing.comment("//", *listing.derivative("at node i, the sum of D[k][i][j] * u[j]"))}

{MAY_GO_UNUSED}
pub const DEGREE: i32 = {listing.rule.degree};
{MAY_GO_UNUSED}
pub const NODES: usize = {listing.rule.nodes};
{counts}{arrays(_in_doubles(listing), "", "f64", "{}")}{text}"""


def python(listing: Listing) -> str:
    imports = "\nfrom decimal import Decimal\n" if listing.beyond_double else ""
    literal = ('Decimal("{}")' if listing.beyond_double else "{}").format
    more = "".join(f"\n{name} = {nested(text, '[]', literal)}\n" for name, text in listing.arrays.items())
    for name, text, _ in element_texts(listing.element, listing.digits):
        more += f"\n{name} = {nested(text, '[]')}\n"
    return f"""\
{listing.comment("#", *listing.derivative("numpy.dot(D[k], u)"))}
{imports}
degree = {listing.rule.degree}
{listing.stating("{name} = {value}")}
points = [
{listing.points("    [%s]", literal)},
]

weights = [
{listing.weights("    %s", literal)},
]
{more}"""


def matlab(listing: Listing) -> str:
    """A function, named after its file as Matlab requires. Digits beyond a double come as text, for vpa."""
    stem = PurePath(listing.file_name).stem
    name = stem if is_matlab_name(stem) else listing.identifier

    def arrays(source: Listing, suffix: str, brackets: str, literal: str) -> dict[str, str]:
        rows = np.array(source.rows, dtype=object)
        texts = {"points": rows[:, :-1], "weights": rows[:, -1]}
        texts |= source.extra
        return {key + suffix: matlab_array(text, brackets, literal) for key, text in texts.items()}

    values = arrays(_in_doubles(listing), "", "[]", "{}")
    if listing.beyond_double:
        values |= arrays(listing, "_text", "{}", "'{}'")
    outputs = list(values)
    if listing.operators:
        outputs.append("op")
        values["op.order"] = str(listing.operators.order)
        values |= {
            f"op.{key}": matlab_array(text) for key, text in listing.arrays.items() if key not in values
        }
    if listing.element:
        outputs.append("element")
        values |= {f"element.{key}": str(count) for key, count in listing.counts.items()}
    for key, text, _ in element_texts(listing.element, listing.digits, by_columns=True):
        values[f"element.{key}"] = f"reshape([\n{_columns(text)}\n].', {list(text.shape)})"
    body = "".join(f"\n{key} = {value};\n" for key, value in values.items())
    return f"""\
function [{", ".join(outputs)}] = {name}()
{listing.comment("%", *listing.derivative("op.D(:, :, k) * u"))}
{body}end
"""


def matlab_array(text: NDArray[Any], brackets: str = "[]", literal: str = "{}") -> str:
    """A vector becomes a column, and several matrices become pages."""
    if text.ndim == 3:
        return f"cat(3, {', '.join(map(matlab_array, text))})"
    rows = "".join(f"    {', '.join(map(literal.format, row))}\n" for row in text.reshape(len(text), -1))
    return f"{brackets[0]}\n{rows}{brackets[1]}"


def _in_doubles(listing: Listing) -> Listing:
    return replace(listing, digits=None) if listing.beyond_double else listing
