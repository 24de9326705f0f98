"""Tables in JSON and in NumPy's npz, which name their parts."""

import io
import json
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from math import prod
from typing import Any

import numpy as np

from quadgen.errors import InputError
from quadgen.formats.files import MAX_BYTES
from quadgen.formats.hdf5_fields import MAX_NODES
from quadgen.formats.tables.grid import Grid, check_node_count, not_a_number, number

_POINTS = ("points_text", "points", "nodes", "coordinates", "coords", "abscissae", "point", "pts", "xi", "x")
_WEIGHTS = ("weights_text", "weights", "weight", "wts", "w")
_FACTS = ("element", "domain", "frame", "degree", "order", "weight_sum")


def json_grid(text: str) -> Grid | None:
    """None if the text is no JSON. It may still be rows pasted from source code."""
    # Whole lines of comment, and Markdown's fences, are blanked so that line numbers stay true.
    text = re.sub(r"^[ \t]*(?:#|//|```).*", "", text, flags=re.MULTILINE)
    if not re.match(r"\s*[\[{]", text):
        return None
    if text.count(",") > 8 * MAX_NODES:
        raise InputError(f"the table has more numbers than fit the limit of {MAX_NODES:,} nodes")
    named = re.match(r'[\s\[]*\{\s*"[A-Za-z]', text)
    try:
        # Numbers stay text, so that their digits are kept. Trailing commas are what pasting leaves.
        cleaned = re.sub(r",(?=\s*[\]}])", "", text)
        document = json.loads(cleaned, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        if named:
            raise InputError(f"line {error.lineno} is damaged: it is not valid JSON ({error.msg})") from None
        return None
    except RecursionError:
        raise InputError("the JSON is nested too deeply to be a table") from None
    if isinstance(document, list) and document and all(isinstance(row, list) for row in document):
        # With a row on each line, the text reader can give line numbers.
        by_line = len(re.findall(r"^[ \t\[]*\[[^\n\[,]*,[^\n\[]*\]", text, re.MULTILINE)) == len(document) > 1
        return None if by_line else _grid(document)
    return _document_grid(document) if named else None


def npz_grid(data: bytes) -> Grid:
    arrays: dict[str, Any] = {}
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for member in archive.namelist():
                key = member.removesuffix(".npy").lower()
                if key in (*_POINTS, *_WEIGHTS, *_FACTS):
                    arrays[key] = _read_array(archive, member)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, ValueError, OSError, EOFError, RuntimeError) as error:
        raise InputError(f"this npz file is truncated or damaged ({error})") from None
    if not arrays:
        raise InputError("this archive holds no points and weights (save a spreadsheet as CSV)")
    return _document_grid(arrays)


def _read_array(archive: zipfile.ZipFile, member: str) -> Any:
    """As nested lists of text. The header is looked at first, since it can declare any size."""
    npy = np.lib.format
    with archive.open(member) as stream:
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(stream)[0] == 1 else npy.read_array_header_2_0
        )
        shape, _, dtype = read_header(stream)
        check_node_count(max(prod(shape) // 6, *shape, 0))
        if prod(shape) * dtype.itemsize > 4 * MAX_BYTES:
            raise InputError(f"array {member} is larger than the limit")
        stream.seek(0)
        return npy.read_array(stream, allow_pickle=False).astype(str).tolist()


def _document_grid(document: Any) -> Grid:
    if isinstance(document, list) and all(isinstance(record, Mapping) for record in document):
        if len(document) != 1 or not isinstance(_find(_lowered(document[0]), _WEIGHTS), list):
            return _record_grid(document)
        document = document[0]
    if not isinstance(document, Mapping):
        raise InputError("found no points and weights")
    fields = _lowered(document)
    facts = "\n".join(f"{key}: {fields[key]}" for key in _FACTS if isinstance(fields.get(key), str))
    arrays = {key: value for key, value in fields.items() if isinstance(value, list) and value}
    points, weights = _find(arrays, _POINTS), _find(arrays, _WEIGHTS)
    if weights is None:
        inner = [value for value in fields.values() if isinstance(value, list | Mapping) and value]
        if len(inner) != 1:
            raise InputError('found no "points" and "weights" of a single rule')
        (only,) = inner
        grid = _grid(only) if isinstance(only, list) and isinstance(only[0], list) else _document_grid(only)
        return Grid(grid.rows, grid.places, "row", f"{facts}\n{grid.text}", weights_last=grid.weights_last)
    if points is None or not isinstance(points[0], list):
        points = [value for value in arrays.values() if value is not weights]
    if points and len(points) != len(weights) and all(_is_list(axis, len(weights)) for axis in points):
        points = list(zip(*points, strict=True))
    if len(points) != len(weights):
        raise InputError(f"there are {len(weights)} weights, but not as many points")
    rows_of_both = [
        [*_spread(point), *_spread(weight)] for point, weight in zip(points, weights, strict=True)
    ]
    return _grid(rows_of_both, facts, weights_last=True)


def _record_grid(records: list[Any]) -> Grid:
    """An object for each node, such as {"x": …, "y": …, "w": …}."""
    rows = []
    for place, record in enumerate(map(_lowered, records), start=1):
        key = next((key for key in _WEIGHTS if key in record), None)
        if key is None:
            raise InputError(f'row {place} is damaged: it has no "weight"')
        weight = record.pop(key)
        order = _lowered(records[0])
        values = [record[name] for name in order if name in record]
        rows.append([*(entry for value in values for entry in _spread(value)), weight])
    return _grid(rows, weights_last=True)


def _grid(rows: list[Any], text: str = "", weights_last: bool = False) -> Grid:
    check_node_count(len(rows))
    flat = [[entry for value in _spread(row) for entry in _spread(value)] for row in rows]
    width = Counter(map(len, flat)).most_common(1)[0][0]
    numbers = []
    for place, row in enumerate(flat, start=1):
        if len(row) != width:
            raise InputError(f"row {place} is damaged: it has {len(row)} entries, other rows have {width}")
        numbers.append([_number(entry, place) for entry in row])
    return Grid(numbers, list(range(1, len(rows) + 1)), "row", text, weights_last=weights_last)


def _number(entry: Any, place: int) -> Decimal:
    token = entry.strip() if isinstance(entry, str) else json.dumps(entry)
    if (value := number(token)) is None:
        raise InputError(f"row {place} is damaged: {not_a_number(token)}")
    return value


def _lowered(record: Mapping[str, Any]) -> dict[str, Any]:
    return {key.strip().lower(): value for key, value in record.items()}


def _find(fields: Mapping[str, Any], names: tuple[str, ...]) -> Any:
    return next((fields[name] for name in names if name in fields), None)


def _is_list(value: Any, length: int) -> bool:
    return isinstance(value, list) and len(value) == length


def _spread(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]
