"""What a file says about its own rule, in a title, a comment or a JSON key."""

import re
from fractions import Fraction

from quadgen.check.nodes import Finding
from quadgen.elements.frames import FRAMES
from quadgen.elements.shapes import ELEMENTS
from quadgen.formats.tables.grid import number
from quadgen.formats.tables.layout import Layout

_DEGREE = re.compile(
    r"(?:\bdegree\b[ \t]*[:=]?|^[ \t]*order[ \t]*:)[ \t]*(\d{1,9})(?!\d|\.\d|[ \t]*(?:-|to|and)[ \t]*\d)",
    re.IGNORECASE | re.MULTILINE,
)
_ELEMENT_NAMES = {name: element for element in ELEMENTS for name in (element.name, element.long_name)}


def stated_degree(text: str) -> int | None:
    """The degree that the file's own words claim, if they name just one."""
    found = set(map(int, _DEGREE.findall(text)))
    return (found.pop() or None) if len(found) == 1 else None


def check_heading(text: str, layout: Layout, weight_sum: Fraction) -> list[Finding]:
    """A user trusts the heading, so numbers that are right only under another one are wrong."""
    details = []
    if (element := _ELEMENT_NAMES.get(_stated(text, "element|domain"), layout.element)) != layout.element:
        details.append(f"a {element.long_name}, but its numbers fit a {layout.element.long_name}")
    if (frame := _stated(text, "frame")) in FRAMES and frame != layout.frame:
        details.append(f"the {frame} frame, but its numbers fit the {layout.frame} frame")
    total = _stated(text, "weight[ _]sum")
    if (value := number(total)) is not None and abs(float(value) / weight_sum - 1) > 0.2:
        details.append(f"a weight sum of {total}, but its weights sum to {weight_sum}")
    return [Finding("heading", f"the file states {detail}") for detail in details]


def _stated(text: str, key: str) -> str:
    match = re.search(rf"^[ \t]*(?:{key})[ \t]*:[ \t]*([^\s,]+)", text, re.IGNORECASE | re.MULTILINE)
    return match[1].lower() if match else ""
