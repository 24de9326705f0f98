"""Split text into rows of entries, without comments or the punctuation of spreadsheets and source code."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from quadgen.errors import InputError
from quadgen.formats.tables.grid import MAX_CHARACTERS, not_a_number, number

_COMMENT = re.compile(r"#|(?<!\d)%|!|(?<!\d)//|//(?!\d)|^\s*--(?!\.?\d)")
# As in `double w[16] = {` or `points = np.array([`.
_OPENING = re.compile(r"\s*(?:[A-Za-z_][^=]{0,200}=\s*)?(?:[A-Za-z_][\w.:]{0,40}\()*\s*(?=[\[{(])")
_CLOSING = re.compile(r"(?<=[\]}]),? ?dtype ?=.{0,40}$")
_NEXT_ROW = re.compile(r"[\]})][\s,;]*[\[{(]")
_PUNCTUATION = re.compile(r"\(/|/\)|\\hline|\.\.\.\s*$|[\[\]{}()\"'|&\\$]")
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eEdD][-+]?\d+)?|[-+]?\d+(?:/\d+|[eE][-+]?\d+)?")
_FRACTIONAL = re.compile(r"\d[.,/]\d|^[-+]?\.\d")
_NUMBER_LIKE = re.compile(r"[-+]?(?:\.?\d|\w?\.\d|nan$|inf)", re.IGNORECASE)
_WORD = re.compile(r"(?!nan$|inf$)[^\W\d]{3,}[:.]?", re.IGNORECASE)


@dataclass(frozen=True)
class Line:
    """`values` is None unless every entry is a number. `opens` marks the start of an array in source code."""

    place: int
    entries: list[str]
    values: list[Decimal] | None
    words: str
    opens: bool = False

    @property
    def resembles_row(self) -> bool:
        """Whether this is a row of numbers with a slip in it, rather than a title."""
        numbers = sum(1 for entry in self.entries if _NUMBER_LIKE.match(entry))
        return 2 * numbers >= len(self.entries) and any(map(_FRACTIONAL.search, self.entries))

    def is_stray_row(self, width: int) -> bool:
        """The same, above or below rows of `width` numbers, where "Table 3.1" and "Sum 0.5" may stand."""
        fractional = sum(1 for entry in self.entries if re.search(r"\.\d|\d[,/]\d", entry))
        if not fractional:
            return False
        if fractional >= max(2, len(self.entries) / 2):
            return True
        if _WORD.fullmatch(self.entries[0]):
            return len(self.entries) == width and all(number(entry) is not None for entry in self.entries[1:])
        return self.resembles_row or any(re.search(r"\.\d{4}", entry) for entry in self.entries)

    def damaged(self, reason: str | None = None) -> InputError:
        reason = reason or not_a_number(next(entry for entry in self.entries if number(entry) is None))
        return InputError(f"line {self.place} is damaged: {reason}")


def split_lines(text: str) -> Iterator[Line]:
    """Every line, blank ones too. One that holds several bracketed rows comes once for each."""
    for place, (content, comment) in enumerate(_without_comments(text), start=1):
        opening = _OPENING.match(content)
        label = opening[0].strip() if opening else ""
        if label:
            yield Line(place, [], None, label, opens=True)
            content = _CLOSING.sub("", content.lstrip()[len(label) :])
        for part in _rows_in(content):
            entries = _entries(part)
            values = [value for value in map(number, entries) if value is not None]
            numeric = bool(entries) and len(values) == len(entries)
            yield Line(
                place, entries, values if numeric else None, comment if numeric else f"{part} {comment}"
            )
            comment = ""


def _rows_in(content: str) -> list[str]:
    if ";" in content:
        # In Matlab's [x y w; x y w] a semicolon ends a row, and in a spreadsheet's text a number.
        parts = [part for part in content.split(";") if "." in part]
        if len(parts) > 1 and all(len(part.replace(",", " ").split()) >= 3 for part in parts):
            return content.split(";")
    return _NEXT_ROW.split(content)


def _without_comments(text: str) -> Iterator[tuple[str, str]]:
    in_block = False
    for line in re.finditer(r"^.*$", text, re.MULTILINE):
        # Long runs of blanks would make the patterns above backtrack.
        content, comment = " ".join(line[0].split()), ""
        if in_block:
            comment, end, content = content.partition("*/")
            in_block = not end
        mark = _COMMENT.search(content)
        if "/*" in content[: mark.start() if mark else None]:
            content, _, inside = content.partition("/*")
            comment, end, after = inside.partition("*/")
            content, in_block = f"{content} {after}", not end
            mark = _COMMENT.search(content)
        # A spreadsheet's #REF! or #N/A is a lost number, and no comment.
        if mark and not re.match(r"#[A-Z/0]+[!?]|#N/A|##+[,;\t]", content[mark.start() :]):
            content, comment = content[: mark.start()], content[mark.end() :]
        yield content, comment
    if in_block:
        raise InputError("a /* comment is never closed")


def _entries(content: str) -> list[str]:
    content = _PUNCTUATION.sub(" ", content)
    if "/" in content:
        content = "/".join(part.strip() for part in content.split("/"))
    if "," in content and "." not in content:
        fields = [field.strip(",") for field in content.replace(";", " ").split()]
        fields = [field for field in fields if field]
        mostly = 2 * sum(1 for f in fields if len(f) <= MAX_CHARACTERS and _DECIMAL_COMMA.fullmatch(f))
        if len(fields) > 1 and mostly > len(fields):
            return [f.replace(",", ".") if _DECIMAL_COMMA.fullmatch(f) else f for f in fields]
    entries = content.replace(",", " ").replace(";", " ").split()
    # A ruled line, as under a heading, holds nothing.
    return entries if any(entry.strip("-=_*:+") for entry in entries) else []
