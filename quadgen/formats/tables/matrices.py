"""The operators that follow a rule's facet weights. They are so many numbers that they are read apart."""

import json
import re
from collections.abc import Mapping
from math import isqrt
from typing import Any

import numpy as np

from quadgen.check.operators import MATRIX_NAMES, Matrices
from quadgen.support.arrays import Floats

_NAME = "|".join([*MATRIX_NAMES, "NORMALS"])
_KEY = re.compile(rf'"({_NAME})"\s*:\s*(?=\[)')
# Fortran's DATA, or an array assigned after its sizes or its type.
_STATEMENT = re.compile(
    rf"(?<![A-Za-z0-9])({_NAME})"
    r"(?:\([\d:, ]++\) */|(?:\[\d++\]|: [^=\n]{1,60}+)*+ *=\s*+(?=[\[{]|[\w.]+\())"
)
_COMMENT = re.compile(r"/\*(?s:.*?)(?:\*/|\Z)|(?://|[#%!]).*")
# Whole numbers are sizes and subscripts.
_DECIMAL = re.compile(r"-?(?<![\w.])(?:\d*+\.\d++|\d++\.|\d++(?=[eE]))(?:[eE][-+]?\d++)?")
_ORDER = re.compile(r'(?<![a-z])order"?(?:: usize)? *[:=] *"?(\d{1,9})\b', re.IGNORECASE)


def without_matrices(text: str) -> tuple[str, Matrices | None]:
    """The rest of the text, with its lines in their places."""
    if not (start := re.search("facet_weights|FACET_WEIGHTS", text)):
        return text, None
    if re.search(r'"weights"\s*:', text):
        rest, arrays = _from_json(text)
        return rest, _matrices(arrays, _ORDER.findall(rest), text)
    code = _COMMENT.sub(lambda comment: re.sub(".", " ", comment[0]), text)
    first, *parts = _STATEMENT.split(code[start.end() :])
    numbers: dict[str, list[str]] = {}
    for name, body in zip(parts[::2], parts[1::2], strict=True):
        numbers.setdefault(name.replace("NORMALS", "normals"), []).extend(_DECIMAL.findall(body))
    # Points that follow the operators are another rule's, which must not be cut off with them.
    if not numbers or re.search(r"(?i:points)\b[^=\n]*[=/]", "".join(parts)):
        return text, None
    end = text.rfind("\n", 0, start.end() + len(first)) + 1
    arrays = {name: np.array(values, dtype=float) for name, values in numbers.items()}
    if re.search(r"\b(?:data|reshape)\b", code[end : end + 200], re.IGNORECASE):
        arrays = _by_rows(arrays)
    return text[:end], _matrices(arrays, _ORDER.findall(code[:end]), code[end:])


def from_arrays(arrays: Mapping[str, Any], order: Any) -> Matrices | None:
    """Of an npz file, which never rounds them."""
    flat = {name: _floats(values) for name, values in arrays.items()}
    return _matrices(flat, _ORDER.findall(f"order: {order}"), "")


def _from_json(text: str) -> tuple[str, dict[str, Floats]]:
    pieces, arrays, end = [], {}, 0
    while key := _KEY.search(text, end):
        try:
            values, stop = json.JSONDecoder().raw_decode(text, key.end())
        except (ValueError, RecursionError):
            # The reader of the rest names the damage.
            break
        pieces += [text[end : key.end()], "null", "\n" * text.count("\n", key.end(), stop)]
        arrays[key[1]], end = _floats(values), stop
    return "".join([*pieces, text[end:]]), arrays


def _floats(values: Any) -> Floats:
    """Empty if they are no array of numbers."""
    try:
        return np.array(values, dtype=float).ravel()
    except (TypeError, ValueError, OverflowError):
        return np.empty(0)


def _by_rows(arrays: dict[str, Floats]) -> dict[str, Floats]:
    """Fortran and Julia list a matrix column by column. No size is d n² for two dimensions d up to 3."""
    for name in arrays.keys() & {"D", "Q"}:
        for d in 1, 2, 3:
            if d * (n := isqrt(arrays[name].size // d)) ** 2 == arrays[name].size:
                arrays[name] = arrays[name].reshape(d, n, n).transpose(0, 2, 1).ravel()
    return arrays


def _matrices(arrays: Mapping[str, Floats], orders: list[str], text: str) -> Matrices | None:
    """They are rounded if the last numbers of `text` are all in scientific notation with as many digits."""
    last = _DECIMAL.findall(text[-2000:])[1:]
    forms = {re.sub(r"\d", "0", number.lstrip("-")).partition("e")[:2] for number in last}
    digits = next((form.count("0") for form, mark in forms if mark and len(forms) == 1), 17)
    return Matrices(arrays, tuple(map(int, orders)), 10.0 ** (1 - max(digits, 3)) / 2) if arrays else None
