"""What a file says about its own rule, in a title, a comment or a key."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import TypeVar

from quadgen.check.findings import Finding
from quadgen.elements.affine import affine_frame
from quadgen.elements.names import FULL
from quadgen.elements.shapes import Element, Group, element_named
from quadgen.errors import InputError
from quadgen.formats.source import check_weight_sum, sum_as_text
from quadgen.formats.tables.reference import TABLE_FRAMES, Reference
from quadgen.formats.tables.sheet import Computed, is_whole, number
from quadgen.kinds import SWITCHED
from quadgen.kinds.request import PRODUCT, TOTAL, Kind, space_named

Value = TypeVar("Value")

_FIGURE = r"(\d{1,9})(?:\.0++(?:e[-+]?0++)?)?(?!\d|\.\d| ?(?:-|to|and) ?\d)"
_IS = r"[\"']? ?(?:is|of|up to|at most|<=|≤|\(?[a-z]\)? ?=|[:=-])? ?[\"']?"
_DEGREE = (
    r"(?:degree|deg\.?)(?:[ _]of[ _](?:\w{1,12}[ _])?(?:precision|exactness|accuracy))?"
    r"|(?:algebraic|polynomial) precision|exactness|strength"
)
_DEGREE_KEY = rf"(?:total[ _]|(?:tensor[- _])?product[ _])?(?:{_DEGREE})"
_COUNT = r"^ ?(?:number of )?(?:nodes|points) ?: ?([1-9]\d{0,8}) ?$"
# A degree that is an element's, or another rule's.
_REMARK = re.compile(
    rf"\b(?:(?:elements?|bas[ie]s|shape functions|meshes) (?:of|with|up to) (?:\w+ )?"
    rf"|(?:not|too|see|instead|than|unlike)\b[^.;,\n]{{0,80}}?)degree{_IS}\d+"
    r"|(?:degree[- ]\d+|\d(?:st|nd|rd|th)[- ]degree) (?:lagrange |finite )?(?:element|bas[ie]s|shape)"
)
_ANSWERS = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}


@dataclass(frozen=True)
class Claims:
    """`order` is no claim to check, since it may count points, or be the degree plus one.

    `unread` are the keys whose values mean nothing here.
    """

    degree: int | None
    order: int | None
    nodes: int | None
    element: Element | None
    frame: str
    vertices: str
    symmetry: str
    space: str
    weight_sum: Decimal | None
    words: set[str]
    switches: dict[str, bool]
    kind: Kind | None
    unread: tuple[str, ...]

    def group(self, element: Element) -> Group:
        return element.group(self.symmetry if self.symmetry in element.names else FULL)


def claims_in(text: str) -> Claims:
    text = re.sub(r"[ \t]+", " ", text.lower()).replace("bi-unit", "biunit")
    text = re.sub(r"(?m)^ ?cell(?= ?: ?[-+(\[\d])", "vertices", text)
    text = re.sub(rf"(?m)^ ?cell(?= ?: ?(?:{'|'.join(TABLE_FRAMES)})$)", "frame", text)
    unread = []

    def stated(key: str, meaning: Callable[[str], Value | None], form: str = r"[^\s,\"']+") -> Value | None:
        """The first value of a line `key: value` that has a meaning."""
        for line in re.finditer(rf"^ ?(?:{key}) ?: ?[\"']?({form})", text, re.MULTILINE):
            try:
                if (value := meaning(line[1])) is not None:
                    return value
            except InputError:
                pass
            unread.append(line[0].strip()[:60])
        return None

    # A line of its own outranks a figure in prose, and the highest claim includes the others.
    keyed = re.findall(rf"^ ?(?:{_DEGREE_KEY}) ?[:=] ?[\"']?{_FIGURE}", text, re.MULTILINE)
    degree = max(map(int, keyed)) or None if keyed else _figure(_REMARK.sub("", text), _DEGREE)
    if degree is None and not keyed:
        stated(_DEGREE_KEY, lambda _: None, ".+")
    space = stated("space", space_named) or TOTAL
    switches = {each.switch: bool(stated(each.switch, _ANSWERS.get)) for each in SWITCHED}
    kind = None
    for own in (each for each in SWITCHED if switches[each.switch]):
        found = {name: stated(name.replace("_", "[ _]"), int, r"\d{1,9}") for name in own.choice_names}
        if choices := {name: value for name, value in found.items() if value is not None}:
            kind = Kind(own.switch, choices)
    return Claims(
        degree=degree,
        order=_figure(text, "order"),
        nodes=next(map(int, re.findall(_COUNT, text, re.MULTILINE)), None),
        element=stated("element|domain|cell", element_named),
        frame=stated("frame", lambda name: name if name in (*TABLE_FRAMES, "affine") else None) or "",
        vertices=stated("vertices", _vertices, ".+") or "",
        symmetry=stated("symmetry", str) or "",
        space=PRODUCT if re.search(rf"\bproduct[ _](?:{_DEGREE}){_IS}\d", text) else space,
        weight_sum=stated("weight[ _]sum", number),
        # quadgen heads a barycentric table's columns l0, l1 and so on.
        words=set(re.findall(r"[a-z]+", re.sub(r"\bl0\b", "barycentric", text))),
        switches=switches,
        kind=kind,
        unread=tuple(dict.fromkeys(unread)),
    )


def check_heading(claims: Claims, reference: Reference, sums: list[Fraction]) -> list[Finding]:
    """A user trusts the heading, so numbers that are right only under another one are wrong.

    `sums` are those that the table's weights can be said to have.
    """
    details = []
    if claims.element and claims.element is not reference.element:
        details.append(f"a {claims.element.long_name}, but its numbers fit a {reference.element.long_name}")
    if claims.frame in TABLE_FRAMES and not reference.covers(claims.frame):
        details.append(f"the {claims.frame} frame, but its numbers fit {reference.description}")
    if (stated := claims.weight_sum) is not None and not any(_stands_for(stated, total) for total in sums):
        details.append(f"a weight sum of {float(stated):.10g}, but its weights sum to {sum_as_text(sums[0])}")
    return [Finding("heading", f"the file states {detail}") for detail in details]


def _stands_for(stated: Decimal, total: Fraction) -> bool:
    """0.17 may stand for 1/6. A whole number or a fraction is not rounded."""
    is_exact = isinstance(stated, Computed) or is_whole(stated)
    unit = 0 if is_exact else Fraction(10) ** int(stated.as_tuple().exponent)
    return abs(Fraction(stated) - total) < min(unit, total / 5) or (
        total > 0 and not check_weight_sum(Fraction(stated), total)
    )


def _vertices(text: str) -> str:
    """In the form that quadgen writes, vertices that are no cell are refused where they are used."""
    return text if re.fullmatch(r"[-+\d.,/e ]++;[-+\d.,/e ;]++", text) else affine_frame(text)


def _figure(text: str, names: str) -> int | None:
    """The figure in "degree 9" or "9th degree", if the file names just one."""
    after = re.findall(rf"\b(?:{names}){_IS}{_FIGURE}", text)
    before = re.findall(rf"\b(\d{{1,9}})(?:st|nd|rd|th)[- ](?:{names})\b", text)
    found = set(map(int, after + before))
    return (found.pop() or None) if len(found) == 1 else None
