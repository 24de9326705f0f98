import io
from dataclasses import replace
from fractions import Fraction
from math import sqrt
from pathlib import Path

import h5py
import numpy as np
import pytest

import quadgen
from quadgen import InputError
from quadgen.check.recovery import with_orbits
from quadgen.formats.hdf5 import decode, encode

VERSION_1 = Path(__file__).parents[1] / "data" / "format_1_tri_5.h5"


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
        assert (file.attrs["format_version"], file.attrs["element"], file.attrs["degree"]) == (1, "tet", 6)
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
        (attribute("format_version", 3), "format_version 3 is newer"),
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
