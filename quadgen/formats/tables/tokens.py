"""Split text into tokens. One tokenizer serves sheets, papers and source code in any language."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from quadgen.errors import InputError

# A spreadsheet's #REF! or #N/A is a lost number, and no comment.
LOST = r"\#[A-Z/0]+[!?]|\#N/A|\#\#+(?=[,;])"
_UNATTACHED = r"(?<![\w.)\]}])"
# Lines of these alone are one token, which is only quicker.
_PLAIN = r"[-+]?[0-9]\.[0-9]{1,99}+(?:[eE](?:-[0-9][0-9]?|\+00))?"
_TOKEN = re.compile(
    rf"""(?P<newline> \n ) | (?P<row> (?<=[\d,]\n) (?:[ \t,;]*+ {_PLAIN} (?![^\s,;]))++ [ \t,;]*+ (?=\n) )
    | (?P<skip> \.\.\. | \.(?=[*/^]) | \\[a-z]* | [-_+]{{2,}}+(?![\w.]) )
    | (?P<entry> (?:{_UNATTACHED}[-+]++)? (?:\d|\.\d) (?:[eEdDqQ][-+]\d|\w|\.(?!\.\.)|-(?=[,;\t]))*+ | {LOST}
        | (?i:real|integer)\*\d+ | [\w.] (?:\w|\.(?!\.\.)|::\b|%\b|!(?=\[)|<[\w:, <]{{1,60}}>++)*+ )
    | (?P<comment> /\*(?s:.*?)(?:\*/|\Z) | (?:\#if(?:.*\\\n)++|[\#!]|(?<!\d)%|(?<!\d)//|//(?!\d)).* )
    | (?P<comma> [,;] ) | (?P<open> \(/|[(\[{{] ) | (?P<close> /\)|[)\]}}] ) | (?P<assign> ::|[=:] )
    | (?P<power> \*\*|\^ ) | (?P<times> \*|//? ) | (?P<sign> {_UNATTACHED}[-+](?=\S) ) | (?P<plus> [-+] )""",
    re.VERBOSE,
)
_DECIMAL_COMMA = re.compile(r"[-+]?\d{0,2100}+(?:,\d+)?(?:/\d+|[eEdD][-+]?\d+)?")
# A line up to its comment, if it has no decimal point. A comment's commas stay as they are.
_WITHOUT_POINTS = re.compile(
    r"^(?P<comment>[ \t]*+/\*(?s:.*?)(?:\*/|\Z))|^(?:[^.\n#%!/]++|//(?=\d)|/(?![/*]))++(?!\.)", re.MULTILINE
)
_FIXED_FORM = re.compile(r"(?:(?:[Cc*!#\t].*|[ \d]{5}[^\n&]?[^\n&]*+| {5}&.*| *)(?:\n|\Z))*+")
# Fixed form ignores blanks, so long numbers are typed in groups of digits.
_IN_NUMBER = re.compile(r"(?<=[\d.]) ++(?=\d|[DdEeQq] *[-+]? *\d)|(?<=[\d. ][DdEeQq+-]) ++(?=[-+]?\d)")


class Token(NamedTuple):
    """`attached` if nothing stands between it and the token before."""

    kind: str
    text: str
    place: int
    attached: bool


def tokens(text: str, place: int) -> Iterator[Token]:
    """Quotes, continuation marks and rules leave none. A DATA statement comes as an array's assignment."""
    end, last = -1, Token("", "", 0, False)
    in_data = in_values = False
    for match in _TOKEN.finditer(_unmarked(text)):
        kind, word = str(match.lastgroup), match[0]
        if kind == "comment":
            if word.startswith("/*") and not word.endswith("*/"):
                raise InputError(f"the /* comment in line {place} is never closed: is the file cut short?")
            yield Token(kind, word, place, False)
            place += word.count("\n")
        elif kind == "newline":
            place += 1
        elif kind != "skip":
            if place > last.place and not in_values and last.kind != "comma" and word != "/":
                in_data = word.lower() == "data"
            if in_data and word == "/" and (in_values or not last.text[0].isdigit()):
                if in_values := not in_values:
                    yield Token("assign", "=", place, False)
                kind = "open" if in_values else "close"
            last = Token("repeat" if in_values and word == "*" else kind, word, place, match.start() == end)
            end = match.end()
            yield last


def _unmarked(text: str) -> str:
    """Undo what is told by its place in a line: Fortran's fixed form, YAML's bullets and decimal commas."""
    if re.search(r"\n {6} *+(?i:data|real|double|parameter)\b", f"\n{text}") and _FIXED_FORM.fullmatch(text):
        text = re.sub(r"^[Cc*]", "!", text, flags=re.M)
        text = re.sub(r"^[ \d]{5}.([^!\n]*)", lambda line: _IN_NUMBER.sub("", line[1]), text, flags=re.M)
    if "- " in text and re.search(r"(?:\A|:[ \t]*+\n|^---\n)[ \t]*+- ", text, re.M):
        text = re.sub(r"^[ \t]*+(?:- +)+", "", text, flags=re.M)
    text = re.sub(r"--(?<![^\n]--)(?!\.?\d)", "#", text)
    return _WITHOUT_POINTS.sub(_with_points, text) if "," in text else text


def _with_points(line: re.Match[str]) -> str:
    if line["comment"]:
        return line[0]
    fields = [field for part in re.split(r"""[\s;"'|&\[\]{}()]+""", line[0]) if (field := part.strip(","))]
    if not 1 < len(fields) < 2 * sum(1 for field in fields if _DECIMAL_COMMA.fullmatch(field)):
        return line[0]
    return re.sub(r"""(?<=\d),(?=\d)|(?<![^\s;"-]),(?=\d)(?<!",)""", ".", line[0])
