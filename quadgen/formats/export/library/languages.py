"""A library as source code for Julia, Rust, Python and Matlab."""

from pathlib import PurePath

from quadgen.formats.export.file_names import is_matlab_name
from quadgen.formats.export.languages import MAY_GO_UNUSED, julia_array, matlab_array
from quadgen.formats.export.library.contents import Library
from quadgen.formats.export.numbers import flat_lines, nested


def julia_library(library: Library) -> str:
    rules = ""
    for member in library.members:
        fields: dict[str, object] = {
            key: julia_array(member.listing, own) for key, own in member.reals.items()
        }
        values = "".join(f"    {key} = {value},\n" for key, value in (member.integers | fields).items())
        rules += f"\n{member.listing.comment('#')}\nconst {member.name} = (\n{values})\n"
    cases = "".join(
        f"    name === :{element} && {lowest} <= degree <= {highest} && return {member.name}\n"
        for element, lowest, highest, member in library.spans
    )
    usage = [
        f"{library.name}.find(element, degree) gives a rule, with a column of points for each node.",
        *library.first.listing.derivative("rule.D[:, :, k] * u"),
    ]
    return f"""\
{library.heading("#", *usage)}
module {library.name}
{rules}
function find(element, degree::Integer)
    name = Symbol(element)
{cases}    throw(ArgumentError("no $name rule of degree $degree: this file has {library.extent}"))
end

end
"""


def rust_library(library: Library) -> str:
    """Stable Rust has nothing wider than f64, so further digits come as text beside the doubles."""
    first = library.first
    types = dict.fromkeys(first.integers, "usize") | dict.fromkeys(first.reals, "&'static [f64]")
    as_text = list(first.reals) * first.listing.beyond_double
    types |= {f"{key}_text": "&'static [&'static str]" for key in as_text}
    rules = ""
    for member in library.members:
        lines = {key: flat_lines(text, indent=8) for key, text in member.in_doubles.reals.items()}
        lines |= {f"{key}_text": flat_lines(member.reals[key], '"{}"'.format, 8) for key in as_text}
        values = "".join(f"    {key}: {value},\n" for key, value in member.integers.items())
        values += "".join(f"    {key}: &[\n{own}    ],\n" for key, own in lines.items())
        rules += (
            f"\n{member.listing.comment('//')}\nstatic {member.name.upper()}: Rule = Rule {{\n{values}}};\n"
        )
    cases = "".join(
        f'        ("{element}", {lowest}..={highest}) => Some(&{member.name.upper()}),\n'
        for element, lowest, highest, member in library.spans
    )
    declared = "".join(f"    pub {key}: {kind},\n" for key, kind in types.items())
    usage = [
        "find(element, degree) gives a rule, or None if this file has none.",
        "Arrays are flat, row by row: coordinate k of node i is points[i * dimension + k].",
        *first.listing.derivative("at node i, the sum of D[(k * nodes + i) * nodes + j] * u[j]"),
    ]
    return f"""\
{library.heading("//", *usage)}

#[allow(dead_code, non_snake_case)]
#[derive(Debug)]
pub struct Rule {{
{declared}}}
{rules}
{MAY_GO_UNUSED}
pub fn find(element: &str, degree: usize) -> Option<&'static Rule> {{
    match (element, degree) {{
{cases}        _ => None,
    }}
}}
"""


def python_library(library: Library) -> str:
    first = library.first
    imports = "from decimal import Decimal\n" * first.listing.beyond_double
    literal = ('Decimal("{}")' if first.listing.beyond_double else "{}").format
    rules = ""
    for member in library.members:
        fields: dict[str, object] = {
            key: nested(own, "[]", literal, "    ") for key, own in member.reals.items()
        }
        values = "".join(f"    {key}={value},\n" for key, value in (member.integers | fields).items())
        rules += f"\n{member.listing.comment('#')}\n{member.name} = Rule(\n{values})\n"
    cases = "".join(
        f'    if element == "{element}" and {lowest} <= degree <= {highest}:\n        return {member.name}\n'
        for element, lowest, highest, member in library.spans
    )
    usage = [
        "find(element, degree) gives a rule, with a row of points for each node.",
        *first.listing.derivative("numpy.dot(rule.D[k], u)"),
    ]
    return f"""\
{library.heading("#", *usage)}

from collections import namedtuple
{imports}
Rule = namedtuple("Rule", "{" ".join([*first.integers, *first.reals])}")
{rules}

def find(element, degree):
{cases}    raise LookupError(f"no {{element}} rule of degree {{degree}}: this file has {library.extent}")
"""


def matlab_library(library: Library) -> str:
    """A function, named after its file as Matlab requires. Digits beyond a double come as text, for vpa."""
    stem = PurePath(library.first.listing.file_name).stem
    name = stem if is_matlab_name(stem) else library.name
    rules = ""
    for member in library.members:
        fields = {key: str(value) for key, value in member.integers.items()}
        fields |= {key: matlab_array(text) for key, text in member.in_doubles.reals.items()}
        if member.listing.beyond_double:
            fields |= {f"{key}_text": matlab_array(own, "{}", "'{}'") for key, own in member.reals.items()}
        values = "".join(f"rule.{key} = {value};\n" for key, value in fields.items())
        rules += f"\nfunction rule = stored_{member.name}()\n{member.listing.comment('%')}\n{values}end\n"
    cases = "".join(
        f"if strcmp(element, '{element}') && degree >= {lowest} && degree <= {highest}\n"
        f"    rule = stored_{member.name}();\nelse"
        for element, lowest, highest, member in library.spans
    )
    usage = [
        f"{name}(element, degree) gives a struct, with a row of points for each node.",
        *library.first.listing.derivative("rule.D(:, :, k) * u"),
    ]
    return f"""\
function rule = {name}(element, degree)
{library.heading("%", *usage)}
rule = stored_rule(element, degree);
end
{rules}
function rule = stored_rule(element, degree)
{cases}
    error('quadgen:noRule', 'no %s rule of degree %g: this file has {library.extent}', element, degree);
end
end
"""
