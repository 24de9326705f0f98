"""Source code for Julia, Rust, Python and Matlab."""

from dataclasses import replace
from math import ceil, log2
from pathlib import PurePath

from quadgen.formats.export.file_names import is_matlab_name
from quadgen.formats.export.listing import Listing

_quoted = '"{}"'.format
# On each item, since a file for `include!` can have no attribute of its own.
_MAY_GO_UNUSED = "#[allow(dead_code)]"


def julia(listing: Listing) -> str:
    """Flat vectors, since Julia is slow to compile a large matrix literal."""
    rule = listing.rule
    opening, closing, literal = "Float64[", "]", "{}".format
    if listing.digits and listing.beyond_double:
        bits = max(256, ceil(listing.digits * log2(10)) + 1)
        opening, closing, literal = "BigFloat.(String[", f"]; precision={bits})", _quoted
    return f"""\
{listing.comment("#")}
module {listing.identifier}

const degree = {rule.degree}

const points = reshape({opening}
{listing.points("    %s", literal)}
{closing}, {rule.points.shape[1]}, {rule.nodes})

const weights = {opening}
{listing.weights("    %s", literal)}
{closing}

end
"""


def rust(listing: Listing) -> str:
    """Stable Rust has nothing wider than f64, so further digits come as text beside the doubles."""
    columns = listing.rule.points.shape[1]

    def arrays(source: Listing, suffix: str, item: str, literal: str) -> str:
        return f"""
{_MAY_GO_UNUSED}
pub static POINTS{suffix}: [[{item}; {columns}]; NODES] = [
{source.points("    [%s]", literal.format)},
];

{_MAY_GO_UNUSED}
pub static WEIGHTS{suffix}: [{item}; NODES] = [
{source.weights("    %s", literal.format)},
];
"""

    text = arrays(listing, "_TEXT", "&str", '"{}"') if listing.beyond_double else ""
    return f"""\
{listing.comment("//")}

{_MAY_GO_UNUSED}
pub const DEGREE: i32 = {listing.rule.degree};
{_MAY_GO_UNUSED}
pub const NODES: usize = {listing.rule.nodes};
{arrays(_in_doubles(listing), "", "f64", "{}")}{text}"""


def python(listing: Listing) -> str:
    imports = "\nfrom decimal import Decimal\n" if listing.beyond_double else ""
    literal = ('Decimal("{}")' if listing.beyond_double else "{}").format
    return f"""\
{listing.comment("#")}
{imports}
degree = {listing.rule.degree}

points = [
{listing.points("    [%s]", literal)},
]

weights = [
{listing.weights("    %s", literal)},
]
"""


def matlab(listing: Listing) -> str:
    """A function, named after its file as Matlab requires. Digits beyond a double come as text, for vpa."""
    stem = PurePath(listing.file_name).stem
    name = stem if is_matlab_name(stem) else listing.identifier

    def arrays(source: Listing, suffix: str, brackets: str, literal: str) -> str:
        points = source.points("    %s", literal.format, "\n")
        weights = source.weights("    %s", literal.format, "\n")
        opening, closing = brackets[0], brackets[1]
        return f"""
points{suffix} = {opening}
{points}
{closing};

weights{suffix} = {opening}
{weights}
{closing};
"""

    outputs, text = "points, weights", ""
    if listing.beyond_double:
        outputs, text = f"{outputs}, points_text, weights_text", arrays(listing, "_text", "{}", "'{}'")
    return f"""\
function [{outputs}] = {name}()
{listing.comment("%")}
{arrays(_in_doubles(listing), "", "[]", "{}")}{text}end
"""


def _in_doubles(listing: Listing) -> Listing:
    return replace(listing, digits=None) if listing.beyond_double else listing
