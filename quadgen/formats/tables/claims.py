"""What a file says about its own rule, in a title, a comment or a key."""

import re
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

from quadgen.check.nodes import Finding
from quadgen.elements.request import SPACES, TOTAL
from quadgen.elements.shapes import Element, element_named
from quadgen.errors import InputError
from quadgen.formats.source import as_text
from quadgen.formats.tables.reference import FRAMES, Reference
from quadgen.formats.tables.sheet import number

_FIGURE = r"(\d{1,9})(?!\d|\.\d| ?(?:-|to|and) ?\d)"
_IS = r"[\"']? ?(?:is|of|up to|at most|<=|≤|\(?[a-z]\)? ?=|[:=-])? ?[\"']?"
_DEGREE = (
    r"(?:degree|deg\.?)(?:[ _]of[ _](?:\w{1,12}[ _])?(?:precision|exactness|accuracy))?"
    r"|(?:algebraic|polynomial) precision|exactness|strength"
)


@dataclass(frozen=True)
class Claims:
    """`order` is no claim to check, since it may count points, or be the degree plus one."""

    degree: int | None
    order: int | None
    element: Element | None
    frame: str
    vertices: str
    symmetry: str
    space: str
    weight_sum: str
    words: set[str]
    sbp: bool


def claims_in(text: str) -> Claims:
    text = re.sub(r"[ \t]+", " ", text.lower()).replace("bi-unit", "biunit")
    element = None
    with suppress(InputError):
        element = element_named(_value(text, "element|domain"))
    # quadgen heads a barycentric table's columns l0, l1 and so on.
    words = set(re.findall(r"[a-z]+", re.sub(r"\bl0\b", "barycentric", text)))
    keys = "frame", "symmetry", "space", "weight[ _]sum"
    frame, symmetry, space, total = (_value(text, key) for key in keys)
    vertices = "".join(re.findall(r"^ ?vertices ?: ?([-+\d.,/e ]++;[-+\d.,/e ;]++)$", text, re.MULTILINE)[:1])
    degree, order, space = _figure(text, _DEGREE), _figure(text, "order"), space if space in SPACES else TOTAL
    sbp = _value(text, "sbp") in ("yes", "true")
    return Claims(degree, order, element, frame, vertices, symmetry, space, total, words, sbp)


def check_heading(claims: Claims, reference: Reference, weight_sum: Fraction) -> list[Finding]:
    """A user trusts the heading, so numbers that are right only under another one are wrong."""
    details = []
    if claims.element and claims.element is not reference.element:
        details.append(f"a {claims.element.long_name}, but its numbers fit a {reference.element.long_name}")
    if claims.frame in FRAMES and not reference.is_called(claims.frame):
        details.append(f"the {claims.frame} frame, but its numbers fit the {reference.frame} frame")
    if (value := number(claims.weight_sum)) is not None and abs(float(value) / weight_sum - 1) > 0.2:
        details.append(f"a weight sum of {claims.weight_sum}, but its weights sum to {as_text(weight_sum)}")
    return [Finding("heading", f"the file states {detail}") for detail in details]


def _figure(text: str, names: str) -> int | None:
    """The figure in "degree 9" or "9th degree", if the file names just one."""
    after = re.findall(rf"\b(?:{names}){_IS}{_FIGURE}", text)
    before = re.findall(rf"\b(\d{{1,9}})(?:st|nd|rd|th)[- ](?:{names})\b", text)
    found = set(map(int, after + before))
    return (found.pop() or None) if len(found) == 1 else None


def _value(text: str, key: str) -> str:
    match = re.search(rf"^ ?(?:{key}) ?: ?[\"']?([^\s,\"']+)", text, re.MULTILINE)
    return match[1] if match else ""
