"""A header for C and C++."""

from collections.abc import Callable
from hashlib import sha256

from quadgen.formats.export.element import element_in_c
from quadgen.formats.export.listing import Listing
from quadgen.formats.export.numbers import nested

# Neither language has a portable quadruple type. Strict g++ refuses the Q suffix even where the type exists.
_QUADRUPLE = """\
// Quadruple precision. For another type, define both macros before including this file.
#ifndef QUADGEN_REAL
#include <float.h>
#if LDBL_MANT_DIG < 113 && defined(__SIZEOF_FLOAT128__) && \\
    (!defined(__cplusplus) || !defined(__STRICT_ANSI__) || defined(__clang__))
#define QUADGEN_REAL __float128
#define QUADGEN_LITERAL(x) x##Q
#else
#if LDBL_MANT_DIG < 113
#pragma message("quadgen: long double keeps fewer digits than were exported (with g++, use -std=gnu++17)")
#endif
#define QUADGEN_REAL long double
#define QUADGEN_LITERAL(x) x##L
#endif
#endif
#if defined(__GNUC__) && __INCLUDE_LEVEL__ > 0
#pragma GCC system_header // or -pedantic objects to every Q
#endif

"""


def real_type(listing: Listing) -> tuple[str, str, Callable[[str], str]]:
    """Its name, what defines it, and how a number is written."""
    if listing.beyond_double:
        return "QUADGEN_REAL", _QUADRUPLE, "QUADGEN_LITERAL({})".format
    return "double", "", str


def header(listing: Listing) -> str:
    """The guard holds a digest, so that another export under the same names clashes, and is not skipped."""
    name, nodes, columns = listing.identifier, listing.rule.nodes, listing.rule.points.shape[1]
    real, preamble, literal = real_type(listing)
    constants = listing.stating(f"static const int {name}_{{name}} = {{value}};")
    macros = listing.stating(f"#define {name}_{{name}} {{value}}")
    # As enumerators, the counts of two rules could not be compared without a warning.
    body = f"""\
{preamble}#ifdef __cplusplus
static const int {name}_degree = {listing.rule.degree}, {name}_nodes = {nodes};
{constants}#else
#define {name}_degree {listing.rule.degree}
#define {name}_nodes {nodes}
{macros}#endif

static const {real} {name}_points[{nodes}][{columns}] = {{
{listing.points("    {%s}", literal)}
}};

static const {real} {name}_weights[{nodes}] = {{
{listing.weights("    %s", literal)}
}};
"""
    for array, text in listing.arrays.items():
        shape = "".join(f"[{size}]" for size in text.shape)
        body += f"\nstatic const {real} {name}_{array}{shape} = {nested(text, '{}', literal)};\n"
    body += element_in_c(listing.element, listing.digits, name)
    guard = f"{name}_H_{sha256(body.encode()).hexdigest()[:12]}".upper()
    return f"""\
{listing.comment("//", *listing.derivative("at node i, the sum of D[k][i][j] * u[j]"))}
#ifndef {guard}
#define {guard}

{body}
#endif
"""
