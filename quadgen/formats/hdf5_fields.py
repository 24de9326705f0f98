"""Reading single fields of an HDF5 file that nobody vouches for. Sizes are checked before data is read."""

from math import prod
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from quadgen.errors import InputError
from quadgen.formats import hdf5_storage as storage
from quadgen.formats.files import MAX_BYTES

MAX_FILE_NODES = 200_000

_KINDS = {"numbers": "fiu", "integers": "iu", "text": "S"}
# HDF5 takes kilobytes for each chunk that one read touches, and a chunk may be a single number.
_CHUNKS_A_READ = 1000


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
    if _kind(dataset.dtype) not in _KINDS[holds]:
        raise InputError(f"{dataset.name} holds {dataset.dtype}, not {holds}")
    _check_size(dataset, storage.declared_bytes(dataset))
    if dataset.id.get_storage_size() == 0:
        raise InputError(f"{dataset.name} is declared but holds no data")
    if dataset.chunks:
        storage.check_chunks(dataset)
    values = _variable_text(dataset) if dataset.dtype.kind == "O" else _values(dataset)
    if holds == "numbers" and not np.isfinite(values).all():
        row = np.argwhere(~np.isfinite(values))[0, 0]
        raise InputError(f"{dataset.name} has a NaN or an infinity in row {row} (counting from 0)")
    return values


def text(group: h5py.Group, name: str) -> str:
    value = _attribute(group, name)
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if not isinstance(value, str):
        raise InputError(f"attribute {name} must be text, not {value!r}")
    return value.strip()


def integer(group: h5py.Group, name: str) -> int:
    value = _attribute(group, name)
    # MATLAB and R write whole numbers as doubles.
    if type(value) is int or (type(value) is float and value.is_integer()):
        return int(value)
    raise InputError(f"attribute {name} must be a whole number, not {value!r:.40}")


def _attribute(group: h5py.Group, name: str) -> Any:
    if name not in group.attrs:
        raise InputError(f"attribute {name} is missing")
    stored = group.attrs.get_id(name)
    # Reading any other kind can crash h5py, if it is text whose type is damaged.
    if stored.shape is None or prod(stored.shape) != 1 or _kind(stored.dtype) not in "fiuS":
        raise InputError(f"attribute {name} must be a single value, a number or text")
    return np.asarray(group.attrs[name]).item()


def _kind(dtype: np.dtype[Any]) -> str:
    """NumPy's letter, with "S" for text of variable length too."""
    return "S" if h5py.check_string_dtype(dtype) else dtype.kind


def _values(dataset: h5py.Dataset) -> NDArray[Any]:
    if not dataset.chunks:
        return np.asarray(dataset[()])
    rows = dataset.chunks[0] * _CHUNKS_A_READ
    return np.concatenate([dataset[start : start + rows] for start in range(0, len(dataset), rows)])


def _variable_text(dataset: h5py.Dataset) -> NDArray[Any]:
    """Row by row, since its size shows only as it is read, and every entry may be the same long text."""
    rows = []
    for index in range(len(dataset)):
        rows.append(np.array(dataset[index], "S"))
        _check_size(dataset, rows[-1].itemsize * dataset.size)
    return np.stack(rows)


def _check_size(dataset: h5py.Dataset, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{dataset.name} declares {size:,} bytes, past the limit of {MAX_BYTES:,}")


def _check_shape(dataset: h5py.Dataset, expected: tuple[int | None, ...]) -> None:
    shape: tuple[int, ...] = dataset.shape or ()
    if shape and shape[0] > MAX_FILE_NODES:
        raise InputError(
            f"{dataset.name} declares {shape[0]:,} rows, past the limit of {MAX_FILE_NODES:,} nodes"
        )
    if len(shape) != len(expected) or any(e not in (s, None) for s, e in zip(shape, expected, strict=True)):
        wanted = " x ".join("nodes" if size is None else str(size) for size in expected)
        raise InputError(f"{dataset.name} has shape {' x '.join(map(str, shape)) or '()'}, not {wanted}")
    if 0 in shape:
        raise InputError(f"{dataset.name} is empty")
