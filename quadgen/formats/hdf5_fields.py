"""Reading single fields of an HDF5 file that nobody vouches for. Sizes are checked before data is read."""

import re
from math import prod
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from quadgen.errors import InputError
from quadgen.formats.files import MAX_BYTES

MAX_NODES = 200_000

_KINDS = {"numbers": "fiu", "integers": "iu", "text": "S"}


def check_heaps(data: bytes) -> None:
    """Text attributes live in "global heaps", with no checksum. HDF5 loops for ever on a damaged one."""

    def number(at: int, length: int) -> int:
        return int.from_bytes(data[at : at + length], "little")

    for heap in re.finditer(b"GCOL\x01\0\0\0", data):
        at, end = heap.start() + 16, heap.start() + number(heap.start() + 8, 8)
        while at + 16 <= end:
            # Object 0 is the free space, and its size includes its header. The others are padded to 8 bytes.
            index, size = number(at, 2), number(at + 8, 8)
            step = size if index == 0 else 16 + (size + 7) // 8 * 8
            if step < 16 or at + step > end:
                raise ValueError("damaged global heap")
            at += step


def member(group: h5py.Group, name: str, kind: type) -> Any:
    """A dataset or group that is stored in the file itself."""
    where = f"{group.name.rstrip('/')}/{name}"
    link = group.get(name, getlink=True)
    if link is None:
        raise InputError(f"{where} is missing")
    if not isinstance(link, h5py.HardLink):
        raise InputError(f"{where} is a link, and quadgen follows none")
    found = group[name]
    if not isinstance(found, kind):
        raise InputError(f"{where} is not a {kind.__name__.lower()}")
    return found


def array(group: h5py.Group, name: str, holds: str, shape: tuple[int | None, ...]) -> NDArray[Any]:
    """A dataset of "numbers", "integers" or "text" in this shape, where None is any number of rows."""
    dataset = member(group, name, h5py.Dataset)
    if dataset.is_virtual or dataset.external:
        raise InputError(f"{dataset.name} links to data in other files, and quadgen follows no links")
    _check_shape(dataset, shape)
    if dataset.dtype.kind not in _KINDS[holds]:
        raise InputError(f"{dataset.name} holds {dataset.dtype}, not {holds}")
    size = max(dataset.size, prod(dataset.chunks or ())) * dataset.dtype.itemsize
    if size > MAX_BYTES:
        raise InputError(f"{dataset.name} declares {size:,} bytes, past the limit of {MAX_BYTES:,}")
    if dataset.id.get_storage_size() == 0:
        raise InputError(f"{dataset.name} is declared but holds no data")
    values = np.asarray(dataset[()])
    if holds == "numbers" and not np.isfinite(values).all():
        row = np.argwhere(~np.isfinite(values))[0, 0]
        raise InputError(f"{dataset.name} has a NaN or an infinity in row {row} (counting from 0)")
    return values


def text(group: h5py.Group, name: str) -> str:
    value = _attribute(group, name)
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if not isinstance(value, str):
        raise InputError(f"attribute {name} must be text, not {value!r}")
    return value


def integer(group: h5py.Group, name: str) -> int:
    value = _attribute(group, name)
    # MATLAB and R write whole numbers as doubles.
    if type(value) is int or (type(value) is float and value.is_integer()):
        return int(value)
    raise InputError(f"attribute {name} must be a whole number, not {value!r:.40}")


def _attribute(group: h5py.Group, name: str) -> Any:
    if name not in group.attrs:
        raise InputError(f"attribute {name} is missing")
    shape = group.attrs.get_id(name).shape
    if shape is None or prod(shape) != 1:
        raise InputError(f"attribute {name} must be a single value")
    return np.asarray(group.attrs[name]).item()


def _check_shape(dataset: h5py.Dataset, expected: tuple[int | None, ...]) -> None:
    shape: tuple[int, ...] = dataset.shape or ()
    if shape and shape[0] > MAX_NODES:
        raise InputError(f"{dataset.name} declares {shape[0]:,} rows, past the limit of {MAX_NODES:,} nodes")
    if len(shape) != len(expected) or any(e not in (s, None) for s, e in zip(shape, expected, strict=True)):
        wanted = " x ".join("nodes" if size is None else str(size) for size in expected)
        raise InputError(f"{dataset.name} has shape {' x '.join(map(str, shape)) or '()'}, not {wanted}")
    if 0 in shape:
        raise InputError(f"{dataset.name} is empty")
