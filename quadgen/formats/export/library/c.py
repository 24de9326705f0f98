"""A library as a header for C and C++."""

from hashlib import sha256

from quadgen.formats.export.c import real_type
from quadgen.formats.export.library.contents import Library
from quadgen.formats.export.numbers import flat_lines


def c_library(library: Library) -> str:
    """All is static, so that any number of a program's files may include it."""
    prefix, first = library.prefix, library.first
    real, preamble, literal = real_type(first.listing)
    rules = ""
    for member in library.members:
        name = f"{library.name}_{member.name}"
        rules += f"\n{member.listing.comment('//')}\n"
        for key, text in member.reals.items():
            rules += f"static const {real} {name}_{key}[] = {{\n{flat_lines(text, literal)}}};\n"
        fields = [*map(str, member.integers.values()), *(f"{name}_{key}" for key in member.reals)]
        rules += f"static const {prefix}_rule {name} = {{{', '.join(fields)}}};\n"
    cases = "".join(
        f'    if (degree >= {lowest} && degree <= {highest} && !strcmp(element, "{element}")) '
        f"return &{library.name}_{member.name};\n"
        for element, lowest, highest, member in library.spans
    )
    body = f"""\
#include <string.h>

{preamble}typedef struct {prefix}_rule {{
    int {", ".join(first.integers)};
    const {real} {", ".join(f"*{key}" for key in first.reals)};
}} {prefix}_rule;
{rules}
static inline const {prefix}_rule *{prefix}_find(const char *element, int degree) {{
{cases}    return NULL;
}}
"""
    guard = f"{library.name}_H_{sha256(body.encode()).hexdigest()[:12]}".upper()
    usage = [
        f"{prefix}_find(element, degree) gives a rule, or NULL if this file has none.",
        "Arrays are flat, row by row: coordinate k of node i is points[i * dimension + k].",
        *first.listing.derivative("at node i, the sum of D[(k * nodes + i) * nodes + j] * u[j]"),
    ]
    return f"{library.heading('//', *usage)}\n#ifndef {guard}\n#define {guard}\n\n{body}\n#endif\n"
