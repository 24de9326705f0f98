"""What a program's language does to its numbers, and how it would print them."""

import re
from pathlib import PurePath
from typing import NamedTuple

from quadgen.errors import InputError


class Dialect(NamedTuple):
    """`marks` show it in a text with no file name. `single` are its literals of single precision."""

    suffixes: str
    marks: str
    printing: str
    single: str = r".*\..*(?:[fF]|f32)"
    truncates: bool = False
    needs_commas: bool = True

    def refusal(self, fault: str) -> InputError:
        return InputError(
            f"{fault}. Keep only one rule's numbers, written out, or let the program print each rule and "
            f"pipe that to `quadgen verify -`: {self.printing}"
        )


_DIALECTS = (
    Dialect(
        "f for f77 f90 f95 f03 f08",
        r"(?i:^[ \t]*+(?:(?:real|double precision)\b.*::|real\*\d|data +\w.*/|(?:end )?subroutine ))|= *\(/",
        "print '(a,i0)', 'degree: ', q; do i = 1, n; print '(*(es25.16e3))', x(:, i), w(i); end do",
        single=r"[-+]?\d*(?:\.\d*(?:[eE][-+]?\d+)?|[eE][-+]?\d+)(?:_4)?",
        truncates=True,
    ),
    Dialect(
        "rs", r"\bf64\b", 'println!("degree: {q}"); for i in 0..n { println!("{:?} {:?}", x[i], w[i]); }'
    ),
    Dialect(
        "c h cc cpp cxx hh hpp cu",
        r"^[^#%!/\n]*\bdouble\b.*[;{]",
        r'printf("degree: %d\n", q); for (int i = 0; i < n; i++) '
        r'printf("%.17g %.17g %.17g\n", x[i], y[i], w[i]);',
        truncates=True,
    ),
    Dialect(
        "jl",
        r"\b(?:Float64|BigFloat)\b",
        'println("degree: ", q); for i in eachindex(w) println(join([x[:, i]; w[i]], " ")) end',
        needs_commas=False,
    ),
    Dialect(
        "m",
        r"^function .*=",
        r"fprintf('degree: %d\n', q); fprintf('%.17g %.17g %.17g\n', [x(:) y(:) w(:)]');",
        needs_commas=False,
    ),
    Dialect(
        "py", "", 'print("degree:", q); numpy.savetxt(sys.stdout, numpy.column_stack([points, weights]))'
    ),
)


def dialect_of(name: str, text: str) -> Dialect:
    suffix, sample = PurePath(name).suffix[1:].lower(), text[:100_000]
    named = [dialect for dialect in _DIALECTS if suffix in dialect.suffixes.split()]
    marked = (dialect for dialect in _DIALECTS if re.search(dialect.marks, sample, re.MULTILINE))
    return named[0] if named else next(marked)._replace(needs_commas=False)
