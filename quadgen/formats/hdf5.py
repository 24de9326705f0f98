"""The rule file (docs/file-format.md), to and from bytes."""

import io
import json
import re
from collections.abc import Container, Iterator
from dataclasses import replace
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike, NDArray

from quadgen.elements.frames import column_count
from quadgen.elements.names import ANY, FULL
from quadgen.elements.nodes import Nodes
from quadgen.elements.orbits import Orbits
from quadgen.elements.shapes import Element, Group, element_named
from quadgen.errors import InputError
from quadgen.formats import hdf5_fields as fields
from quadgen.formats.files import MAX_BYTES
from quadgen.formats.hdf5_storage import check_heaps
from quadgen.kinds import SWITCHED
from quadgen.kinds.request import TOTAL, Kind
from quadgen.quadrature.rule import Precise, Rule, extra_weights, request_of, with_extra_weights, without_any
from quadgen.support.arrays import Numbers
from quadgen.version import __version__

FORMAT_VERSION = 3

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# Bounded, so that no entry can make exact arithmetic on it run for ever. Fortran pads it with blanks.
_DECIMAL = re.compile(rb" *[-+]?(\d{1,40}(\.\d{0,4000})?|\.\d{1,4000})([eE][-+]?\d{1,4})? *")


def is_hdf5(data: bytes) -> bool:
    # The signature may follow a user block of 512, 1024, 2048… bytes.
    offsets = (0, *(2**power for power in range(9, len(data).bit_length())))
    return data.startswith(_SIGNATURE[:4]) or any(data.startswith(_SIGNATURE, at) for at in offsets)


def encode(rule: Rule) -> bytes:
    return encode_as_it_is(
        replace(rule.to_frame("biunit"), provenance={"version": __version__, **rule.provenance})
    )


def encode_as_it_is(rule: Rule) -> bytes:
    """With its points in its own frame, which the bytes do not state."""
    buffer = io.BytesIO()
    # The 1.8 layout is the oldest with checksums on its metadata.
    with h5py.File(buffer, "w", libver=("v108", "v108")) as file:
        # A reader of version 1 takes every rule to be fully symmetric, so it must refuse the others.
        # One of version 2 would take a rule with a /kind for an interior one, and lose its choices.
        file.attrs["format_version"] = 3 if rule.kind else 1 if rule.symmetry == FULL else 2
        file.attrs["element"] = _c_text(rule.element)
        file.attrs["degree"] = rule.degree
        file.attrs["symmetry"] = _c_text(rule.symmetry)
        file.attrs["space"] = _c_text(rule.space)
        file.attrs["stage"] = _c_text(rule.stage)
        provenance = {**rule.provenance, **({"symmetry": ANY} if rule.any_symmetry else {})}
        file.attrs["provenance"] = _c_text(json.dumps(provenance, default=_plain))
        file["points"] = rule.points
        file["weights"] = rule.weights
        extra = extra_weights(rule)
        for name, values in extra.items():
            file[name] = values.T
        if rule.kind is not None:
            file.create_group("kind").attrs.update({"name": _c_text(rule.kind.name), **rule.kind.choices})
        if rule.orbits is not None:
            group = file.create_group("orbits")
            group.attrs["type_names"] = _c_text(" ".join(kind.name for kind in rule.orbits.group.orbit_types))
            group["types"] = rule.orbits.types.astype(np.int8)
            for name, values in _columns(rule.orbits.rows, extra):
                group[name] = values
        if rule.precise is not None:
            group = file.create_group("precise")
            group.attrs["digits"] = rule.precise.digits
            for name, texts in _columns(rule.precise.rows, extra):
                decimals = _c_text(texts)
                chunks = decimals.shape if decimals.nbytes > 2048 else None
                group.create_dataset(name, data=decimals, chunks=chunks, compression=chunks and "gzip")
    return buffer.getvalue()


def decode(data: bytes, name: str) -> Rule:
    """The rule with its points and weights exactly as stored. `name` is for messages."""
    rule = decode_as_it_is(data, name, "biunit")
    try:
        # A published table can be exact for constants alone.
        element_named(rule.element).check_degree(rule.degree or 1)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return rule


def decode_as_it_is(data: bytes, name: str, frame: str) -> Rule:
    """The inverse of `encode_as_it_is`."""
    if not is_hdf5(data):
        raise InputError(f"{name} is not an HDF5 file")
    try:
        check_heaps(data)
        # The cache fits any chunk, so reading one row at a time unpacks it only once.
        with h5py.File(io.BytesIO(data), "r", rdcc_nbytes=MAX_BYTES) as file:
            return _read_rule(file, frame)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    # h5py maps the library's many failures on a damaged file to all of these.
    except (OSError, RuntimeError, KeyError, ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{name} is a truncated or damaged HDF5 file") from error


def _columns(rows: Nodes, extra: Container[str]) -> Iterator[tuple[str, Numbers]]:
    """Without any extra weights that the rule itself has lost."""
    return (
        (name, values) for name, values in rows.columns.items() if name in extra or name not in rows.extra
    )


def _read_rule(file: h5py.File, frame: str) -> Rule:
    _check_version(file)
    element = element_named(fields.text(file, "element"))
    degree = fields.integer(file, "degree")
    points = fields.array(file, "points", "numbers", (None, column_count(element, frame)))
    weights = fields.array(file, "weights", "numbers", (len(points),))
    stage = fields.text(file, "stage") if "stage" in file.attrs else "imported"
    group = element.group(fields.text(file, "symmetry") if "symmetry" in file.attrs else FULL)
    orbits = _read_orbits(file, group)
    precise = _read_precise(file, element, len(points if orbits is None else orbits))
    extra = _extra(file, "numbers", (element.width, len(points)))
    if lost := [name for part in (orbits, precise) if part for name in part.rows.extra if name not in extra]:
        raise InputError(f"/{lost[0]} is missing, though /orbits or /precise has {lost[0].replace('_', ' ')}")
    provenance, any_symmetry = without_any(_read_provenance(file))
    rule = Rule(
        element.name,
        degree,
        points,
        weights,
        frame,
        stage,
        provenance,
        orbits,
        precise,
        group.name,
        fields.text(file, "space") if "space" in file.attrs else TOTAL,
        any_symmetry=any_symmetry,
        kind=_read_kind(file),
    )
    rule = with_extra_weights(rule, {name: values.T for name, values in extra.items()})
    if rule.kind is not None and request_of(rule).stored_kind != rule.kind:
        raise InputError(f"/kind names {rule.kind.name!r:.40}, which quadgen {__version__} does not know")
    return rule


def _read_kind(file: h5py.File) -> Kind | None:
    if (group := _optional_group(file, "kind")) is None:
        return None
    choices = {name: fields.integer(group, name) for name in group.attrs if name != "name"}
    return Kind(fields.text(group, "name"), choices)


def _check_version(file: h5py.File) -> None:
    if "format_version" not in file.attrs:
        raise InputError("this HDF5 file is no quadgen rule: it has no format_version attribute")
    version = fields.integer(file, "format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"format_version {version} is newer than quadgen {__version__} reads ({FORMAT_VERSION}): "
            "upgrade quadgen"
        )
    if version < 1:
        raise InputError(f"format_version {version} does not exist")


def _read_provenance(file: h5py.File) -> dict[str, Any]:
    if "provenance" not in file.attrs:
        return {}
    try:
        provenance = json.loads(fields.text(file, "provenance"))
    except (ValueError, RecursionError):
        provenance = None
    if not isinstance(provenance, dict):
        raise InputError("attribute provenance is not a JSON object")
    return provenance


def _optional_group(file: h5py.File, name: str) -> h5py.Group | None:
    return None if file.get(name, getlink=True) is None else fields.member(file, name, h5py.Group)


def _extra(group: h5py.Group, holds: str, shape: tuple[int, ...]) -> dict[str, Numbers]:
    names = (
        name for kind in SWITCHED for name in kind.extra_columns if group.get(name, getlink=True) is not None
    )
    return {name: fields.array(group, name, holds, shape) for name in names}


def _rows(group: h5py.Group, holds: str, count: int, element: Element) -> Nodes:
    shape = count, element.width
    coordinates = fields.array(group, "coordinates", holds, shape)
    return Nodes(coordinates, fields.array(group, "weights", holds, (count,)), _extra(group, holds, shape))


def _read_orbits(file: h5py.File, symmetry: Group) -> Orbits | None:
    if (group := _optional_group(file, "orbits")) is None:
        return None
    types = fields.array(group, "types", "integers", (None,))
    if types.min() < 0 or types.max() >= len(symmetry.orbit_types):
        raise InputError(f"/orbits/types names an orbit type that symmetry {symmetry.name} does not have")
    orbits = Orbits(symmetry, types, _rows(group, "numbers", len(types), symmetry.element))
    if orbits.nodes > fields.MAX_FILE_NODES:
        raise InputError(
            f"/orbits declares {orbits.nodes:,} nodes, past the limit of {fields.MAX_FILE_NODES:,}"
        )
    return orbits


def _read_precise(file: h5py.File, element: Element, rows: int) -> Precise | None:
    if (group := _optional_group(file, "precise")) is None:
        return None
    digits = fields.integer(group, "digits")
    texts = _rows(group, "text", rows, element)
    if not all(_DECIMAL.fullmatch(text) for part in texts.columns.values() for text in part.ravel().tolist()):
        raise InputError("/precise holds text that is not a decimal number")
    if not 1 <= digits <= 4000:
        raise InputError(f"/precise declares {digits} digits, outside the range 1-4000")
    return Precise(digits, texts.converted(np.frompyfunc(lambda text: text.decode().strip(), 1, 1)))


def _c_text(text: ArrayLike) -> NDArray[np.bytes_]:
    """Of fixed length, with a closing NUL. C reads h5py's default, of variable length, as a pointer."""
    encoded = np.strings.encode(np.array(text, str))
    return encoded.astype(f"S{encoded.itemsize + 1}")


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)
