"""Which rules' numbers differ between two exports. Comments and layout do not count."""

import io
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from typing import Any
from zipfile import BadZipFile

import numpy as np

from quadgen.elements.shapes import ELEMENTS
from quadgen.formats.export.sealing import plain_bytes

_LOOK_UP = "the look-up"
_SLASHES = r"//.*|/\*(?s:.*?)\*/"
_COMMENTS = {"c": _SLASHES, "rust": _SLASHES, "fortran": "!.*", "matlab": "%.*"}
# Rust's `0..=4` holds no decimal point.
_TOKEN = re.compile(
    r"([A-Za-z_]\w*)|\.\.|([-+]?(?:\d+(?:\.(?!\.)\d*)?|\.\d+)(?:[eE][-+]?\d{1,9})?)", re.ASCII
)
_MEMBER = re.compile(rf"(?:.*_)?({'|'.join(each.name for each in ELEMENTS)})_(\d+)(?:[_/]|$)")

_Numbers = dict[str, list[Any]]


def differing(old: bytes, new: bytes, form: str, alone: str | None) -> list[str]:
    """A line for each rule that differs. `alone` names the rule, if `new` is no library."""
    read = {"json": _in_json, "npz": _in_npz}.get(form) or partial(_in_text, form=form)

    def numbers(data: bytes) -> _Numbers:
        found = defaultdict(list)
        for owner, number in read(data):
            found[alone or owner].append(number)
        return found

    wanted = numbers(new)
    try:
        held = numbers(old)
    except (ValueError, TypeError, KeyError, OSError, EOFError, RecursionError, BadZipFile):
        return [f"it cannot be read as {form}"]
    faults = {
        name: "is missing" if name not in held else "differs" if name in wanted else "is not asked for"
        for name in wanted | held
        if held.get(name) != wanted.get(name)
    }
    # The look-up follows the rules, so it is news only if they agree.
    return [f"{name} {fault}" for name, fault in faults.items() if name != _LOOK_UP or len(faults) == 1]


def _owner(name: str) -> str:
    match = _MEMBER.match(name.lower())
    return " ".join(match.groups()) if match else _LOOK_UP


def _in_text(data: bytes, form: str) -> Iterator[tuple[str, Any]]:
    """A rule's numbers follow the first mention of its name. Only the look-up speaks of an `element`."""
    text = re.sub(_COMMENTS.get(form, "#.*"), "", plain_bytes(data).decode("latin_1"))
    owner, seen = _LOOK_UP, {_LOOK_UP}
    for word, number in _TOKEN.findall(re.sub(r"&\n *&", "", text)):
        if number:
            yield owner, Decimal(number)
        elif word == "element":
            owner = _LOOK_UP
        elif word != "_wp" and _owner(word) not in seen:
            seen.add(owner := _owner(word))


def _in_json(data: bytes) -> Iterator[tuple[str, Any]]:
    document = json.loads(data, parse_float=Decimal)
    for rule in dict(document).get("rules", [document]):
        for key in sorted(rule):
            if isinstance(rule[key], list) or type(rule[key]) in (int, Decimal):
                yield _LOOK_UP if key == "serves" else f"{rule['element']} {rule['degree']}", rule[key]


def _in_npz(data: bytes) -> Iterator[tuple[str, Any]]:
    arrays: dict[str, dict[str, Any]] = defaultdict(dict)
    with np.load(io.BytesIO(data)) as archive:
        for key, values in archive.items():
            if values.ndim or values.dtype.kind in "if":
                arrays[_LOOK_UP if key.endswith("/serves") else _owner(key)][key] = (
                    values.shape,
                    values.tobytes(),
                )
    yield from arrays.items()
