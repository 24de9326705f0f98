"""Tables in JSON objects and in NumPy's npy and npz, whose parts have names."""

import io
import json
import re
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from math import prod
from typing import IO, Any

import numpy as np

from quadgen.check.operators import MATRIX_NAMES
from quadgen.errors import InputError
from quadgen.formats.files import MAX_BYTES
from quadgen.formats.tables.matrices import from_arrays
from quadgen.formats.tables.sheet import (
    AXES,
    FACETS,
    MAX_NUMBERS,
    POINTS,
    WEIGHTS,
    Row,
    Sheet,
    is_whole,
    not_a_number,
    number,
)
from quadgen.kinds import SWITCHED

ZIP_MARK, NPY_MARK = b"PK\x03\x04", b"\x93NUMPY"
_FACTS = (
    *("element", "domain", "cell", "frame", "vertices", "weight_sum", "symmetry", "space", "nodes", "order"),
    *(name for kind in SWITCHED for name in (kind.switch, *kind.choice_names)),
    *("degree", "total_degree", "product_degree"),
)
_MEMBERS = (*POINTS, *AXES, *WEIGHTS, *FACETS, *_FACTS, "arr_0", "arr_1")
_UNREADABLE = (zipfile.BadZipFile, zlib.error, tokenize.TokenError, ValueError, TypeError, SyntaxError)


def json_document(text: str, first_line: int = 1) -> Any:
    """None unless the text is a JSON object, or a list of them. Lists of numbers are read as text."""
    # Whole lines of comment, and Markdown's fences, are blanked so that line numbers stay true.
    text = re.sub(r"^[ \t]*+(?:#|//|```).*", "", text, flags=re.MULTILINE)
    if not re.match(r'[\s\[]*+\{\s*+"[A-Za-z]', text):
        return None
    # Trailing commas are what pasting leaves, and nan is what C prints.
    text = re.sub(r"([\[, ])-?(?:nan|inf)(?=\s*+[,\]])", r"\1NaN", re.sub(r",(?=\s*+[\]}])", "", text))
    try:
        # Numbers stay text, so that their digits are kept.
        return json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        line = error.lineno + first_line - 1
        raise InputError(f"line {line} is damaged: it is not valid JSON ({error.msg})") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply to be a table") from None


def numpy_sheet(data: bytes) -> Sheet:
    with _explained():
        if data.startswith(NPY_MARK):
            return named_sheet([_read_array(io.BytesIO(data))])
        arrays, matrices = {}, {}
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            has_facets = any(f"{name}.npy" in archive.NameToInfo for name in FACETS)
            for member in archive.namelist():
                if (key := member.lower().removesuffix(".npy")) in _MEMBERS:
                    with archive.open(member) as stream:
                        arrays[key] = _read_array(stream)
                elif (key := member.removesuffix(".npy")) in MATRIX_NAMES and has_facets:
                    with archive.open(member) as stream:
                        matrices[key] = _array(stream, MAX_BYTES // 8)
    if not arrays:
        raise InputError("this archive holds no points and weights (save a spreadsheet as CSV)")
    return replace(named_sheet(arrays), matrices=from_arrays(matrices, arrays.get("order")))


def folders_in(data: bytes) -> dict[str, bytes]:
    """From an npz with names such as `tet_8/points`, an npz for each folder of arrays."""
    buffers: dict[str, io.BytesIO] = {}
    with _explained(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [each for each in archive.infolist() if re.fullmatch(r".+/[^/]+\.npy", each.filename)]
        if sum(member.file_size for member in members) > 4 * MAX_BYTES:
            raise InputError(f"unpacked, it is larger than the limit of {4 * MAX_BYTES // 2**20} MiB")
        for member in members:
            folder, _, name = member.filename.rpartition("/")
            with zipfile.ZipFile(buffers.setdefault(folder, io.BytesIO()), "a") as own:
                own.writestr(name, archive.read(member))
    return {folder: buffer.getvalue() for folder, buffer in buffers.items()}


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*_UNREADABLE, OSError, EOFError, RuntimeError, OverflowError) as error:
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"this NumPy file is truncated or damaged ({cause})") from None


def _read_array(stream: IO[bytes]) -> Any:
    """As nested lists of text."""
    array = _array(stream, MAX_NUMBERS)
    # The shortest text of a single-precision number can have more digits than hold.
    return (np.char.mod("%.6e", array) if array.dtype.type is np.float32 else array.astype(str)).tolist()


def _array(stream: IO[bytes], limit: int) -> Any:
    """The header is looked at first, since it can declare any size."""
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream)[0] == 1 else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if max(prod(shape), *shape, 0) > limit or prod(shape) * dtype.itemsize > 4 * MAX_BYTES:
        raise InputError(f"an array is larger than the limit of {limit:,} numbers")
    if dtype.kind not in "bfiuUS":
        raise InputError(f"an array holds {dtype}: save plain real numbers")
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def named_sheet(document: Any) -> Sheet:
    facts: list[str] = []
    fields = _lowered(document) if isinstance(document, dict) else {}
    if not (rows := [row for name, array in _arrays(document, facts) for row in _rows(array, name)]):
        raise InputError("found no points and weights")
    facets = next((_rows([fields[key]])[0].values for key in FACETS if _flat(fields.get(key) or [])), None)
    return Sheet(rows, "row", "\n".join(facts), facets=facets)


def _rows(array: list[Any], name: str = "") -> list[Row]:
    rows = []
    for place, row in enumerate(array, start=1):
        entries = [entry.strip() if isinstance(entry, str) else json.dumps(entry) for entry in _flat(row)]
        if slips := [entry for entry in entries if number(entry) is None]:
            raise InputError(f"row {place} is damaged: {not_a_number(slips[0])}")
        values = [value for value in map(number, entries) if value is not None]
        arrays = [WEIGHTS[0] * (name in WEIGHTS)] * len(values)
        rows += [Row(place, values, arrays, place == 1, all(map(is_whole, values)))] if values else []
    return rows


def _arrays(value: Any, facts: list[str], name: str = "") -> Iterator[tuple[str, list[Any]]]:
    """The arrays of a rule's numbers, by name, points before weights. Its facts are gathered on the way."""
    if isinstance(value, dict):
        fields = _lowered(value)
        facts += _facts(fields)
        parts = {key: part for key, part in fields.items() if isinstance(part, list | dict) and part}
        if weights := next((key for key in WEIGHTS if key in parts), None):
            # An array as long as the weights may be a coordinate, whatever its name.
            alike = [key for key in parts if len(parts[key]) == len(parts[weights]) and key not in WEIGHTS]
            points = [key for key in POINTS if key in parts and key not in (*AXES, "xi")][:1]
            points = points or sorted(alike, key=lambda key: AXES.index(key) if key in AXES else len(AXES))
            parts = {key: parts[key] for key in [*(points or parts), weights]}
        for key, part in parts.items():
            yield from _arrays(part, facts, key)
    elif isinstance(value, list) and value:
        if not all(isinstance(item, dict) for item in value):
            yield name, value[0] if len(value) == 1 and isinstance(value[0], list) else value
        elif any(isinstance(_lowered(value[0]).get(key), str) for key in WEIGHTS):
            yield "", _records(list(map(_lowered, value)))
        else:
            yield from chain.from_iterable(_arrays(item, facts) for item in value)


def _facts(fields: dict[str, Any]) -> list[str]:
    """As lines of a heading. An array of one entry stands for that entry."""
    facts = {key: _flat(fields[key]) for key in _FACTS if not isinstance(fields.get(key), dict | None)}
    lines = [f"{key}: {value[0]}" for key, value in facts.items() if len(value) == 1]
    for key in ("vertices", "cell") if fields.keys() & {*POINTS} else ():
        if len(facts.get(key, [])) > 1:
            lines.append("vertices: " + " ".join(f"({','.join(map(str, _flat(v)))})" for v in fields[key]))
    return lines


def _records(records: list[dict[str, Any]]) -> list[Any]:
    """An object for each node, such as {"x": …, "y": …, "w": …}, with its keys in any order."""
    numeric = [key for key, value in records[0].items() if number(str(_flat([value, 0])[0])) is not None]
    keys = [key for key in records[0] if key in (*numeric, *AXES, *WEIGHTS)]
    keys.sort(key=lambda key: (key in WEIGHTS, AXES.index(key) if key in AXES else -1))
    return [[record.get(key) for key in keys] for record in records]


def _lowered(record: dict[str, Any]) -> dict[str, Any]:
    return {key.strip().lower().replace(" ", "_"): value for key, value in record.items()}


def _flat(value: Any) -> list[Any]:
    return [entry for item in value for entry in _flat(item)] if isinstance(value, list) else [value]
