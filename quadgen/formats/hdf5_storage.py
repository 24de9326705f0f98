"""Checks on the stored bytes of an HDF5 file, where the library trusts them and would crash or hang."""

import re
import zlib
from itertools import product
from math import prod

import h5py
from h5py.h5z import FILTER_DEFLATE, FILTER_FLETCHER32, FILTER_SHUFFLE

from quadgen.errors import InputError

_CHECKSUM_BYTES = 4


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
    # Deflating adds far less than this to data that does not compress.
    buffer = bytearray(2 * size + 1024)
    for start in product(*starts):
        skipped, stored = dataset.id.read_direct_chunk(start, out=buffer)
        applied = [code for place, code in enumerate(filters) if not skipped >> place & 1]
        if _unpacked_bytes(stored, applied, size) != size:
            raise InputError(
                f"{dataset.name} has a damaged chunk, which does not unpack to its {size:,} bytes"
            )


def _filters(dataset: h5py.Dataset) -> list[int]:
    """In the order in which they were applied. Any other filter could load a plugin, and has no bound."""
    plist, codes = dataset.id.get_create_plist(), list[int]()
    for code, *_ in map(plist.get_filter, range(plist.get_nfilters())):
        allowed = {FILTER_FLETCHER32} | (
            set() if FILTER_DEFLATE in codes else {FILTER_SHUFFLE, FILTER_DEFLATE}
        )
        if code not in allowed or code in codes:
            name = {4: "szip", 5: "n-bit", 6: "scale-offset", 32000: "lzf"}.get(code, f"number {code}")
            raise InputError(
                f"{dataset.name} is stored with the HDF5 filter {name}: "
                "write it with none, or only with shuffle, gzip and fletcher32, in that order"
            )
        codes.append(code)
    return codes


def _unpacked_bytes(stored: bytes, filters: list[int], expected: int) -> int | None:
    """None if the chunk is broken, or far larger than expected."""
    for code in reversed(filters):
        if code == FILTER_FLETCHER32:
            stored = stored[:-_CHECKSUM_BYTES]
        elif code == FILTER_DEFLATE:
            inflater = zlib.decompressobj()
            try:
                stored = inflater.decompress(stored, expected + _CHECKSUM_BYTES + 1)
            except zlib.error:
                return None
            if not inflater.eof:
                return None
    return len(stored)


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
