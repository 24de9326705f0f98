import ctypes
import io
import os
import re
import resource
import shutil
import subprocess
import sys
import zlib
from dataclasses import replace
from fractions import Fraction
from math import sqrt
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quadgen
from quadgen import InputError
from quadgen.elements.nodes import Nodes
from quadgen.elements.orbits import gathered
from quadgen.elements.shapes import ELEMENTS
from quadgen.formats import hdf5_fields
from quadgen.formats.hdf5 import decode, encode
from quadgen.quadrature.recovery import with_orbits
from quadgen.quadrature.rule import Precise
from tests.check.rows import rule_of

VERSION_1 = Path(__file__).parents[1] / "data" / "format_1_tri_5.h5"
MANUAL = (Path(__file__).parents[2] / "docs" / "file-format.md").read_text(encoding="utf-8")


def edited(change):
    buffer = io.BytesIO(VERSION_1.read_bytes())
    with h5py.File(buffer, "r+") as file:
        change(file)
    return buffer.getvalue()


def swap(name, value=None, **options):
    def change(file):
        del file[name]
        if options:
            file.create_dataset(name, **options)
        elif value is not None:
            file[name] = value

    return change


def attribute(name, value, group="/"):
    return lambda file: file[group].attrs.create(name, value)


def one_chunk(stored, shape=(7, 2), skipped=0, **filters):
    """A /points whose only chunk holds these bytes."""

    def change(file):
        swap("points", shape=shape, dtype="f8", chunks=shape, **filters)(file)
        file["points"].id.write_direct_chunk((0, 0), stored, skipped)

    return change


def lzf_zeros(count):
    """One literal zero, and a repeat of it."""
    return bytes([0, 0, 0xE0, count - 10, 0])


def edge_chunk(stored, **options):
    """A /points whose second chunk, of 64 bytes, hangs over the edge and holds these bytes."""

    def change(file):
        swap("points", data=np.ones((7, 2)), chunks=(4, 2), **options)(file)
        file["points"].id.write_direct_chunk((4, 0), stored)

    return change


def with_plain_edges(chunks):
    """H5D_CHUNK_DONT_FILTER_PARTIAL_CHUNKS, which C and Fortran writers can set, but h5py cannot."""
    plist = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    plist.set_chunk(chunks)
    assert ctypes.CDLL(h5py.h5p.__file__).H5Pset_chunk_opts(ctypes.c_int64(plist.id), 2) == 0
    return plist


def half_written(file):
    swap("weights", shape=(7,), dtype="f8", chunks=(4,))(file)
    file["weights"][:4] = 1


def virtual(file):
    del file["weights"]
    layout = h5py.VirtualLayout((7,), "f8")
    layout[:] = h5py.VirtualSource("other.h5", "weights", (7,))
    file.create_virtual_dataset("weights", layout)


def test_a_version_1_file_holds_radons_rule():
    rule = quadgen.load(VERSION_1)
    assert (rule.element, rule.degree, rule.stage, rule.orbits.counts) == ("tri", 5, "eliminated", (1, 2, 0))
    weights = [9 / 20, *[(155 + sqrt(15)) / 600] * 3, *[(155 - sqrt(15)) / 600] * 3]
    assert sorted(rule.weights) == pytest.approx(sorted(weights), abs=1e-16)
    assert rule.precise.digits == 40
    assert abs((6 - 21 * min(Fraction(row[0]) for row in rule.precise.coordinates)) ** 2 - 15) < 1e-38
    assert rule.provenance["version"] == "0.1.0"


def test_the_contract_needs_only_an_hdf5_library():
    guess = quadgen.init("tet", 6)
    with h5py.File(io.BytesIO(encode(guess.to_frame("barycentric")))) as file:
        assert (file.attrs["format_version"], file.attrs["element"], file.attrs["degree"]) == (1, b"tet", 6)
        assert file["points"].dtype == file["weights"].dtype == np.float64
        assert np.array_equal(file["points"], guess.points)
        assert file["weights"][:].sum() == pytest.approx(4 / 3)


def test_round_trip_keeps_everything():
    rule = replace(quadgen.load(VERSION_1), provenance={"seed": np.int64(3), "from": "é.txt", "version": "0"})
    again = decode(encode(rule), "file")
    assert again.provenance == {"seed": 3, "from": "é.txt", "version": "0"}
    assert again.precise == rule.precise
    assert np.array_equal(again.orbits.coordinates, rule.orbits.coordinates)
    assert encode(again) == encode(rule)


def test_points_are_read_as_stored_not_rebuilt_from_the_orbits():
    rule = decode(edited(lambda file: file["points"].__setitem__((2, 0), -0.5)), "file")
    assert rule.points[2, 0] == -0.5
    assert not quadgen.verify(rule).ok


def test_a_minimal_file_from_another_writer_loads(tmp_path):
    with h5py.File(tmp_path / "bare.h5", "w", userblock_size=512) as file:
        file.attrs.update(format_version=[1.0], element=np.bytes_("Triangle"), degree=np.int32(2))
        file["points"] = np.array([[-2, -2], [1, -2], [-2, 1]], ">f8") / 3
        file["weights"] = [2 / 3] * 3
    rule = quadgen.load(tmp_path / "bare.h5")
    assert quadgen.verify(rule).ok
    assert with_orbits(rule).orbits.counts == (0, 1, 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (attribute("format_version", 4), "format_version 4 is newer"),
        (lambda file: file.attrs.pop("format_version"), "no quadgen rule"),
        (attribute("element", "blob"), "unknown element 'blob'"),
        (attribute("degree", -1), "degree -1 is outside"),
        (attribute("degree", 10**12), "outside the range 1-200"),
        (attribute("degree", 2.5), "whole number"),
        (attribute("degree", [1, 2]), "single value"),
        (attribute("provenance", "[" * 10**5), "not a JSON object"),
        (attribute("digits", 10**9, "precise"), "declares 1000000000 digits"),
        (swap("points"), "/points is missing"),
        (swap("points", np.zeros((7, 3))), "/points has shape 7 x 3, not nodes x 2"),
        (swap("points", np.zeros((0, 2))), "/points is empty"),
        (swap("weights", np.ones(6)), "/weights has shape 6, not 7"),
        (swap("weights", [1, 1, 1, np.nan, 1, 1, 1]), "NaN or an infinity in row 3"),
        (swap("weights", np.ones(7, complex)), "not numbers"),
        (swap("points", shape=(10**12, 2), dtype="f8", chunks=(8, 2)), "past the limit"),
        (swap("weights", shape=(7,), dtype="f8", maxshape=(None,), chunks=(10**8,)), "past the limit"),
        (swap("precise/weights", shape=(3,), dtype="S100000000"), "past the limit"),
        (swap("weights", shape=(7,), dtype="f8"), "holds no data"),
        (swap("points", h5py.ExternalLink("other.h5", "/points")), "/points is a link"),
        (swap("orbits", h5py.ExternalLink("other.h5", "/orbits")), "/orbits is a link"),
        (swap("weights", h5py.SoftLink("/orbits/weights")), "/weights is a link"),
        (swap("weights", shape=(7,), dtype="f8", external=[("other.bin", 0, 56)]), "other files"),
        (virtual, "other files"),
        (attribute("symmetry", "c5"), "the triangle has no symmetry 'c5'"),
        (attribute("symmetry", "any"), "no symmetry 'any'"),
        (half_written, "no data in some of its rows"),
        (one_chunk(zlib.compress(bytes(111)), compression="gzip"), "damaged chunk"),
        (one_chunk(zlib.compress(bytes(113)), compression="gzip"), "damaged chunk"),
        (one_chunk(zlib.compress(bytes(112))[:-3], compression="gzip"), "damaged chunk"),
        (one_chunk(b"not gzip", compression="gzip"), "damaged chunk"),
        (one_chunk(zlib.compress(bytes(112)), skipped=1, compression="gzip"), "damaged chunk"),
        (one_chunk(bytes(16), shuffle=True), "damaged chunk"),
        (one_chunk(bytes(2), fletcher32=True), "damaged chunk"),
        (one_chunk(lzf_zeros(111), compression="lzf"), "damaged chunk"),
        (one_chunk(lzf_zeros(113), compression="lzf"), "damaged chunk"),
        (one_chunk(lzf_zeros(112)[:-1], compression="lzf"), "damaged chunk"),
        (one_chunk(lzf_zeros(112)[:-1] + b"\1", compression="lzf"), "damaged chunk"),
        (one_chunk(lzf_zeros(112) + b"\xe0\xff\0" * 50, compression="lzf"), "damaged chunk"),
        (edge_chunk(zlib.compress(bytes(10**4)).ljust(64)[:64], compression="gzip"), "damaged chunk"),
        (edge_chunk(bytes(64), compression="gzip"), "damaged chunk"),
        (swap("weights", data=np.ones(7), scaleoffset=3), "filter scale-offset"),
        (swap("points", shape=(7, 2), dtype="f8", maxshape=(7, None), chunks=(1, 10**7)), "past the limit"),
        (swap("weights", ["1"] * 7), "not numbers"),
        (swap("precise/weights", shape=(3,), dtype=h5py.vlen_dtype("f8")), "not text"),
        (swap("orbits/types", [0, 1, 3]), "orbit type"),
        (swap("precise/weights", np.array([b"1e999999999"] * 3)), "not a decimal number"),
    ],
)
def test_bad_content_is_named(change, message):
    with pytest.raises(InputError, match=f"^bad.h5: .*{message}"):
        decode(edited(change), "bad.h5")


def test_truncation_anywhere_is_reported():
    data = VERSION_1.read_bytes()
    for length in (*range(4, len(data), 397), len(data) - 1):
        with pytest.raises(InputError, match="truncated or damaged"):
            decode(data[:length], "cut.h5")


def test_a_damaged_heap_is_refused_before_hdf5_can_loop_on_it():
    data = bytearray(VERSION_1.read_bytes())
    data[data.index(b"GCOL") + 25] ^= 8
    with pytest.raises(InputError, match="truncated or damaged"):
        decode(bytes(data), "flipped.h5")


@pytest.mark.parametrize("element", ELEMENTS, ids=repr)
def test_every_group_is_stored_with_the_lowest_version_that_describes_it(element):
    random = np.random.default_rng(0)
    point = np.concatenate([random.dirichlet(np.ones(size)) for size in element.factors])
    for group in element.groups:
        orbits = gathered(group, Nodes(point[None], np.ones(1)))
        precise = Precise(17, Nodes([list(map(str, orbits.coordinates[0].tolist()))], ["1"]))
        data = encode(rule := rule_of(orbits, 1, "guess", precise))
        with h5py.File(io.BytesIO(data)) as file:
            assert file.attrs["format_version"] == (1 if group.name == "full" else 2)
        again = decode(data, "file")
        assert (again.symmetry, again.orbits.group, again.precise) == (group.name, group, precise)
        assert np.array_equal(again.orbits.coordinates, orbits.coordinates)
        assert np.array_equal(again.points, rule.points)


@pytest.mark.parametrize(
    "storage",
    [
        {},
        {"chunks": 1},
        {"chunks": 2, "compression": "gzip"},
        {"chunks": 2, "compression": "gzip", "shuffle": True, "fletcher32": True},
        {"chunks": 2, "compression": "lzf"},
        {"chunks": 2, "compression": "lzf", "shuffle": True, "fletcher32": True},
    ],
    ids=str,
)
@pytest.mark.parametrize("text", ["variable", "padded with blanks"])
def test_any_usual_storage_reads_the_same(storage, text):
    def rewrite(file):
        for name in ("points", "weights", "orbits/types", "precise/coordinates", "precise/weights"):
            values, options = file[name][()], dict(storage)
            if values.dtype.kind == "S" and text == "variable":
                values = values.astype(h5py.string_dtype())
                options.pop("fletcher32", None)
            elif values.dtype.kind == "S":
                values = np.strings.ljust(values, 80)
            if storage:
                options["chunks"] = (storage["chunks"],) * values.ndim
            swap(name, data=values, **options)(file)
        file.attrs["stage"] = "eliminated" if text == "variable" else np.bytes_("eliminated    ")

    assert encode(decode(edited(rewrite), "file")) == encode(quadgen.load(VERSION_1))


def rewritten(file, name, chunks, **filters):
    values = file[name][()]
    del file[name]
    plist = with_plain_edges(chunks)
    for add_filter, settings in filters.items():
        getattr(plist, add_filter)(*settings)
    kind, space = h5py.h5t.py_create(values.dtype), h5py.h5s.create_simple(values.shape)
    h5py.Dataset(h5py.h5d.create(file.id, name.encode(), kind, space, plist))[()] = values


@pytest.mark.parametrize(
    "filters",
    [
        {"set_deflate": [4]},
        {"set_fletcher32": []},
        {
            "set_shuffle": [],
            "set_filter": [h5py.h5z.FILTER_LZF, h5py.h5z.FLAG_OPTIONAL],
            "set_fletcher32": [],
        },
    ],
    ids=["gzip", "fletcher32", "lzf"],
)
def test_edge_chunks_may_be_stored_unfiltered(filters):
    def rewrite(file):
        for name, chunks in {"points": (4, 2), "weights": (5,), "precise/coordinates": (2, 2)}.items():
            rewritten(file, name, chunks, **filters)

    data = edited(rewrite)
    rule = quadgen.load(VERSION_1)
    with h5py.File(io.BytesIO(data)) as file:
        skipped, stored = file["points"].id.read_direct_chunk((4, 0))
        assert (skipped, stored) == (0, rule.points[4:].tobytes() + bytes(16))
    assert encode(decode(data, "file")) == encode(rule)


def test_an_unfiltered_edge_chunk_must_be_whole():
    def shorten(file):
        rewritten(file, "points", (4, 2), set_deflate=[4])
        file["points"].id.write_direct_chunk((4, 0), zlib.compress(bytes(64)))

    with pytest.raises(InputError, match="damaged"):
        decode(edited(shorten), "file")


@given(st.lists(st.sampled_from([0.0, 1 / 3, 2 / 7, 1e-9]) | st.floats(0, 1), min_size=1, max_size=40))
def test_whatever_lzf_packs_is_read(pattern):
    values = np.resize(np.repeat(pattern, range(1, len(pattern) + 1)), 3000)
    with h5py.File(io.BytesIO(), "w") as file:
        file.create_dataset("weights", data=values, compression="lzf", chunks=(1700,))
        assert np.array_equal(hdf5_fields.array(file, "weights", "numbers", (None,)), values)


def test_text_of_variable_length_is_bounded_as_it_is_read(monkeypatch):
    monkeypatch.setattr("quadgen.formats.hdf5_fields.MAX_BYTES", 2000)
    with pytest.raises(InputError, match="/precise/weights declares 3,000 bytes, past the limit"):
        decode(edited(swap("precise/weights", ["1", "0" * 1000, "1"])), "file")


@pytest.mark.parametrize("megabytes", [0, 700])
def test_a_chunk_of_the_wrong_size_gets_one_line_under_a_memory_cap(megabytes, tmp_path):
    # After a full flush, a deflated block stands alone and can be repeated.
    packer = zlib.compressobj()
    start, block = (packer.compress(bytes(n)) + packer.flush(zlib.Z_FULL_FLUSH) for n in (16, 10**6))
    checksum = ((16 + megabytes * 10**6) % 65521 << 16 | 1).to_bytes(4)
    stored = start + block * megabytes + packer.flush()[:-4] + checksum
    (tmp_path / "bad.h5").write_bytes(edited(one_chunk(stored, (200_000, 2), compression="gzip")))
    result = subprocess.run(
        [Path(sys.executable).with_name("quadgen"), "verify", tmp_path / "bad.h5"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (500 * 10**6,) * 2),
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 2
    (line,) = result.stderr.splitlines()
    assert "/points has a damaged chunk" in line


def test_the_manuals_c_example_reads_a_rule(tmp_path):
    if not shutil.which("h5cc"):
        pytest.skip("needs h5cc, from libhdf5-dev")
    (source,) = re.findall(r"```c\n(.*?)```", MANUAL, re.DOTALL)
    (command,) = re.findall(r"^h5cc .*", MANUAL, re.MULTILINE)
    (tmp_path / "read_rule.c").write_text(source)
    subprocess.run([*command.split(), "-Wall", "-Werror"], cwd=tmp_path, check=True)
    quadgen.save(quadgen.load(VERSION_1), tmp_path / "rule.h5")
    printed = subprocess.check_output(["./read_rule", "rule.h5"], cwd=tmp_path, text=True)
    assert printed == "tri, degree 5, 7 nodes: the integral of x^2 is 0.666666666667\n"


def test_text_whose_type_is_damaged_is_not_read():
    buffer = io.BytesIO()
    # h5py's default layout has no checksums.
    with h5py.File(buffer, "w") as file:
        file.attrs.update(format_version=1, element="tri")
    with pytest.raises(InputError, match="element must be a single value, a number or text"):
        decode(buffer.getvalue().replace(b"element\0\x19\x01", b"element\0\x19\x09"), "flipped.h5")
