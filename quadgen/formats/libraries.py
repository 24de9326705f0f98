"""Split a file that holds many rules. Each part is then read as a file of its own would be."""

import json
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from quadgen.errors import InputError
from quadgen.formats.hdf5 import is_hdf5
from quadgen.formats.tables import read_table
from quadgen.formats.tables.decoding import plain_text
from quadgen.formats.tables.sheet import WEIGHTS
from quadgen.formats.tables.structured import NPY_MARK, ZIP_MARK, folders_in, json_document

# Lines of numbers: they have no word, or else long decimals and are no comment and no `key: value`.
_ROWS = re.compile(
    r"(?:^(?![ \t]*+[#%!/])(?:(?=[^\n\d]*+\d)(?:[^A-Za-z\n]++|(?<=[\d.])[A-Za-z])++|[^\n:.]*+\.\d{4}.*)"
    r"(?:\n(?:[ \t]*+\n)*+|\Z))++",
    re.MULTILINE,
)
_KEY = re.compile(r"^\W*+(?:name|element|(?:\w+ )?degree) *:", re.MULTILINE | re.IGNORECASE)
_NAME = re.compile(r"^[^\w\n]*+name *:(.*)", re.MULTILINE | re.IGNORECASE)
_JSON_NAME = re.compile(r'"name"\s*:\s*("(?:[^"\\\x00-\x1f]|\\["\\/bfnrt]|\\u[0-9a-f]{4})*+")', re.IGNORECASE)
_JSON_WEIGHTS = re.compile(r'"(?:weights?|wts|w)"\s*:\s*\[', re.IGNORECASE)
# An array or an entry is assigned, or a bracket is left open.
_PROGRAM = re.compile(
    r"^[^\n#%!/=]*+(?:=\s*+[\w.!&]*+[\[{(]|(?:(?<=[\])])|(?<=[\])] ))=|(?<=[\[{(])$)|^[ \t]*+(?i:data) .*/",
    re.MULTILINE,
)
_BLOCKS_TRIED, _LONGEST_NAME, _LONGEST_HEADING = 3, 100, 100_000


class Part(NamedTuple):
    """One rule's share of a file. It has no `name` if it is the whole file."""

    content: bytes | str
    name: str = ""
    first_line: int = 1


def parts_of(data: bytes) -> list[Part]:
    """JSON Lines, a JSON list, an npz of folders, or text under headings. A program is never cut up."""
    if data.startswith(ZIP_MARK):
        return [Part(own, name[:_LONGEST_NAME]) for name, own in folders_in(data).items()] or [Part(data)]
    if is_hdf5(data) or data.startswith(NPY_MARK):
        return [Part(data)]
    text = plain_text(data)
    parts = _in_json(text) if re.search(r'\{\s*+"', text[:4096]) else _under_headings(text)
    named = (
        part._replace(name=part.name.strip()[:_LONGEST_NAME] or f"rule {number}")
        for number, part in enumerate(parts, start=1)
    )
    return list(named) or [Part(text)]


def _in_json(text: str) -> list[Part]:
    starts = [match.start() for match in re.finditer(r'^\{\s*+"', text, re.MULTILINE)]
    if len(starts) < 2 and len(_JSON_WEIGHTS.findall(text)) < 2 and '"rules"' not in text:
        return []
    try:
        document = json_document(text)
    except InputError:
        document = None
    if document is None:
        # Each is parsed alone, so that one which is damaged hides no other.
        blocks = _cut(text, starts[1:]) if starts[1:] else ()
        return [Part(own, _json_name(own), line) for own, line in blocks]
    shared: dict[str, Any] = {}
    if isinstance(document, dict) and isinstance(document.get("rules"), list | dict):
        document, shared = document.pop("rules"), document
        shared.pop("name", None)
    if isinstance(document, dict) and any(key.lower() in WEIGHTS for key in document):
        return []
    rules = list(document.items()) if isinstance(document, dict) else [("", rule) for rule in document]
    texts = [json.dumps(shared | rule if isinstance(rule, dict) else rule) for _, rule in rules]
    if not any(map(_JSON_WEIGHTS.search, texts)):
        return []
    return [Part(own, _json_name(own) or key) for (key, _), own in zip(rules, texts, strict=True)]


def _json_name(text: str) -> str:
    """Also of an object that is damaged."""
    return str(json.loads(name[1])) if (name := _JSON_NAME.search(text)) else ""


def _under_headings(text: str) -> list[Part]:
    """Words also stand between one rule's parts, so a heading has a key, or else is over a whole rule."""
    if not _ROWS.search(text[:_LONGEST_HEADING]):
        return []
    runs = [match.span() for match in _ROWS.finditer(text)]
    headings = [(end, text[end:start]) for (_, end), (start, _) in pairwise(runs)]
    cuts = {at for at, heading in headings if _KEY.search(heading)}
    # A rule that printed no rows must not vanish into the next one's heading.
    for (_, end), (start, _) in pairwise([(0, 0), *runs, (len(text), 0)]):
        names = [end + match.start() for match in _NAME.finditer(text[end:start])]
        cuts.update(names if end and start == len(text) else names[1:])
    if not (cuts or headings) or _PROGRAM.search(text):
        return []
    if not cuts:
        cuts = {
            at for at, heading in headings if re.search(r"\w", heading) and "facet" not in heading.lower()
        }
        tried = pairwise([0, *sorted(cuts), len(text)][: _BLOCKS_TRIED + 1])
        if not cuts or not any(_is_rule(text[start:end]) for start, end in tried):
            return []
    return [Part(own, _title(own), line) for own, line in _cut(text, sorted(cuts))]


def _cut(text: str, cuts: list[int]) -> Iterator[tuple[str, int]]:
    line = 1
    for start, end in pairwise([0, *cuts, len(text)]):
        yield text[start:end].rstrip(), line
        line += text.count("\n", start, end)


def _title(block: str) -> str:
    """Its `name:`, or else its first line, unless that is a key or quadgen's own for every rule."""
    if name := _NAME.search(block):
        return name[1]
    first = block.lstrip("#%!/*=- \t\n").partition("\n")[0]
    return "" if _KEY.match(first) or _ROWS.match(first) or "from quadgen" in first else first.rstrip("*/=- ")


def _is_rule(block: str) -> bool:
    try:
        return read_table(block, "").verify(tolerance=0.01).exact_degree >= 1
    except InputError:
        return False
