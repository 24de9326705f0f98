"""Checks on the stored bytes of an HDF5 file, where the library trusts them.

HDF5 2.0 still fills a short chunk with whatever is in memory, crashes on some, and loops on a damaged heap.
"""

import io
import re
import zlib
from itertools import product
from math import prod
from operator import gt, mod

import h5py
import numpy as np
from h5py import h5d, h5s, h5t
from h5py.h5z import FILTER_DEFLATE, FILTER_FLETCHER32, FILTER_LZF, FILTER_SHUFFLE

from quadgen.errors import InputError
from quadgen.formats.files import MAX_BYTES

_CHECKSUM_BYTES = 4
_COMPRESSORS = {FILTER_DEFLATE, FILTER_LZF}
_FILTER_NAMES = {1: "gzip", 2: "shuffle", 4: "szip", 5: "n-bit", 6: "scale-offset", 32000: "lzf"}


def check_heaps(data: bytes) -> None:
    """Text of variable length lives in "global heaps", with no checksum. HDF5 loops on a damaged one."""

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


def declared_bytes(dataset: h5py.Dataset) -> int:
    """What the dataset takes once unpacked. A chunk that hangs over its edge is unpacked whole."""
    if dataset.chunks is None:
        return int(dataset.size) * _item_bytes(dataset)
    return prod(map(len, _chunk_starts(dataset))) * _chunk_bytes(dataset)


def check_chunks(dataset: h5py.Dataset) -> None:
    """HDF5 inflates a chunk without bound, and then copies its declared size, whatever came out."""
    filters, size, starts = _filters(dataset), _chunk_bytes(dataset), _chunk_starts(dataset)
    if dataset.id.get_num_chunks() < prod(map(len, starts)):
        raise InputError(f"{dataset.name} is declared but holds no data in some of its rows")
    last_whole = [length - step for length, step in zip(dataset.shape, dataset.chunks, strict=True)]
    has_edges = any(map(mod, dataset.shape, dataset.chunks))
    has_plain_edges = filters and has_edges and _leaves_edges_unfiltered(dataset)
    # Compressing adds far less than this to data that does not compress.
    buffer = bytearray(2 * size + 1024)
    for start in product(*starts):
        skipped, stored = dataset.id.read_direct_chunk(start, out=buffer)
        applied = [code for place, code in enumerate(filters) if not skipped >> place & 1]
        if has_plain_edges and any(map(gt, start, last_whole)):
            applied = []
        if _unpacked_bytes(stored, applied, size) != size:
            raise InputError(
                f"{dataset.name} has a damaged chunk, which does not unpack to its {size:,} bytes"
            )


def _filters(dataset: h5py.Dataset) -> list[int]:
    """In the order in which they were applied. Any other filter could load a plugin, and has no bound."""
    plist, codes = dataset.id.get_create_plist(), list[int]()
    for code, _, settings, _ in map(plist.get_filter, range(plist.get_nfilters())):
        is_packed = not _COMPRESSORS.isdisjoint(codes)
        allowed = {FILTER_FLETCHER32} if is_packed else {FILTER_FLETCHER32, FILTER_SHUFFLE, *_COMPRESSORS}
        if code not in allowed or code in codes:
            name = _FILTER_NAMES.get(code, f"number {code}")
            raise InputError(
                f"{dataset.name} is stored with the HDF5 filter {name}: "
                "write it with none, or only with shuffle, gzip or lzf, and fletcher32, in that order"
            )
        # lzf reserves as much memory as its third setting says.
        if code == FILTER_LZF and max(settings[2:3], default=0) > MAX_BYTES:
            raise ValueError("damaged lzf settings")
        codes.append(code)
    return codes


def _leaves_edges_unfiltered(dataset: h5py.Dataset) -> bool:
    """h5py cannot read this option, so try it: would a new chunk over the edge get a checksum?"""
    plist, blank = dataset.id.get_create_plist(), np.zeros((), f"V{_item_bytes(dataset)}")
    plist.remove_filter(h5py.h5z.FILTER_ALL)
    plist.set_fletcher32()
    plist.set_fill_value(blank)
    plist.set_alloc_time(h5d.ALLOC_TIME_EARLY)
    plist.set_fill_time(h5d.FILL_TIME_ALLOC)
    space = h5s.create_simple((1,) * dataset.ndim, (h5s.UNLIMITED,) * dataset.ndim)
    with h5py.File(io.BytesIO(), "w") as file:
        trial = h5d.create(file.id, b"trial", h5t.py_create(blank.dtype), space, plist)
        return bool(trial.get_storage_size() == _chunk_bytes(dataset))


def _unpacked_bytes(stored: bytes, filters: list[int], expected: int) -> int | None:
    """None if the chunk is broken, or far larger than expected."""
    size: int | None = len(stored)
    for code in reversed(filters):
        if size is None:
            break
        if code == FILTER_FLETCHER32:
            size = max(size - _CHECKSUM_BYTES, 0)
        elif code in _COMPRESSORS:
            measure = _inflated_bytes if code == FILTER_DEFLATE else _lzf_bytes
            size = measure(stored[:size], expected + _CHECKSUM_BYTES + 1)
    return size


def _inflated_bytes(stored: bytes, limit: int) -> int | None:
    inflater = zlib.decompressobj()
    try:
        size = len(inflater.decompress(stored, limit))
    except zlib.error:
        return None
    return size if inflater.eof else None


def _lzf_bytes(stored: bytes, limit: int) -> int | None:
    """A token's top three bits are 0 before literal bytes. Otherwise they begin the length of a repeat."""
    at = size = 0
    try:
        while at < len(stored) and size <= limit:
            length, low = divmod(stored[at], 32)
            if length == 0:
                at, size = at + low + 2, size + low + 1
                continue
            if length == 7:
                at += 1
                length += stored[at]
            if low * 256 + stored[at + 1] >= size:
                return None
            at, size = at + 2, size + length + 2
    except IndexError:
        return None
    return size if at == len(stored) else None


def _chunk_starts(dataset: h5py.Dataset) -> list[range]:
    return [range(0, length, step) for length, step in zip(dataset.shape, dataset.chunks, strict=True)]


def _chunk_bytes(dataset: h5py.Dataset) -> int:
    return int(prod(dataset.chunks)) * _item_bytes(dataset)


def _item_bytes(dataset: h5py.Dataset) -> int:
    if dataset.dtype.kind != "O":
        return int(dataset.id.get_type().get_size())
    # Text of variable length is stored as its length, a heap's address and an index into that heap.
    address_bytes, _ = dataset.file.id.get_create_plist().get_sizes()
    return 4 + int(address_bytes) + 4
