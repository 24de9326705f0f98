import io
import json
from dataclasses import replace
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest

from quadgen import InputError, Rule
from quadgen.elements.frames import FRAMES
from quadgen.formats.export import FORMATS, export, format_of

COMMENTED = ["txt", "compact", "c", "fortran", "julia", "rust", "python", "matlab"]


def from_mapping(values):
    return np.column_stack([values["points"], values["weights"]])


def run_python(source):
    names = {}
    exec(source, names)
    return names


READERS = {
    "txt": lambda data: np.loadtxt(io.BytesIO(data)),
    "csv": lambda data: np.loadtxt(io.BytesIO(data), delimiter=",", skiprows=1),
    "json": lambda data: from_mapping(json.loads(data)),
    "npz": lambda data: from_mapping(np.load(io.BytesIO(data))),
    "python": lambda data: from_mapping(run_python(data)),
}


@pytest.mark.parametrize("digits", [None, 17])
@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("form", READERS)
def test_doubles_round_trip(radon, form, frame, digits):
    rule = radon.to_frame(frame)
    read = READERS[form](export(radon, form, frame=frame, digits=digits))
    assert np.array_equal(read, np.column_stack([rule.points, rule.weights]))


def test_pyfr_holds_nothing_but_biunit_rows(large):
    lines = export(large.to_frame("unit"), "pyfr").decode().splitlines()
    rows = [[float(word) for word in line.split()] for line in lines]
    assert np.array_equal(rows, np.column_stack([large.points, large.weights]))


WEIGHTS_AS_WRITTEN = {
    "txt": lambda data: [line.split()[-1] for line in data.decode().splitlines() if line[0] != "#"],
    "json": lambda data: json.loads(data, parse_float=str)["weights"],
    "npz": lambda data: np.load(io.BytesIO(data))["weights_text"].tolist(),
    "python": lambda data: run_python(data)["weights"],
}


@pytest.mark.parametrize("digits", [18, 40, 300])
@pytest.mark.parametrize("form", WEIGHTS_AS_WRITTEN)
def test_many_digits_are_the_closed_form_rounded(radon, form, digits):
    written = WEIGHTS_AS_WRITTEN[form](export(radon, form, frame="unit", digits=digits))
    with localcontext(prec=400):
        exact = (155 + Decimal(15).sqrt()) / 2400
    with localcontext(prec=digits):
        assert Decimal(written[-1]) == +exact


def test_few_digits(radon):
    assert export(radon, "csv", digits=4).splitlines()[:2] == [
        b"x,y,weight",
        b"-3.333e-01,-3.333e-01,4.500e-01",
    ]


@pytest.mark.parametrize("form", FORMATS)
def test_more_digits_than_stored_point_to_refine(radon, large, form):
    with pytest.raises(InputError, match=r"holds 300 digits, not 301.*quadgen refine"):
        export(radon, form, digits=301)
    with pytest.raises(InputError, match=r"holds 17 digits, not 18.*quadgen refine"):
        export(large, form, digits=18)


def test_compact_lists_each_orbit_with_its_node_weight(radon):
    lines = [line for line in export(radon, "compact", digits=6).decode().splitlines() if line[:1] != "#"]
    assert [line.split() for line in lines if line] == [
        ["centroid", "numS21", "numS111"],
        ["true", "(1)", "2", "(3)", "0", "(6)"],
        ["S1"],
        ["[3.33333e-01]", "2.25000e-01"],
        ["S21"],
        ["[1.01287e-01]", "1.25939e-01"],
        ["[4.70142e-01]", "1.32394e-01"],
    ]


@pytest.mark.parametrize("form", COMMENTED)
def test_comments_state_the_facts(radon, form):
    frame, total = ("barycentric", Fraction(1)) if form == "compact" else ("unit", Fraction(1, 2))
    text = export(radon, form, frame=frame).decode()
    for fact in (
        f"frame: {frame}",
        f"weight sum: {total}\n",
        "total degree: 5\n",
        "symmetry: full\n",
        "licence: MIT\n",
    ):
        assert fact in text


@pytest.mark.parametrize("form", [*COMMENTED, "json"])
def test_no_claims_for_guesses_or_other_peoples_tables(radon, form):
    assert b"NOT exact" in export(replace(radon, stage="guess"), form)
    imported = export(replace(radon, stage="imported"), form)
    assert b"MIT" not in imported and b"quadgen verify" in imported
    history = {"derived_from": {"stage": "solved", "derived_from": {"stage": "imported"}}}
    assert b"MIT" not in export(replace(radon, stage="eliminated", provenance=history), form)


def test_a_wrong_weight_sum_is_stated_as_it_is():
    assert b"weight sum: 4.0 (the volume is 2)" in export(Rule("tri", 1, [[-1 / 3, -1 / 3]], [4.0]), "txt")


@pytest.mark.parametrize("form", FORMATS)
def test_text_from_files_and_names_never_reaches_an_export(radon, form):
    text = "*/ intruder\n'\"\\"
    rule = replace(radon, stage=text, provenance={text: text})
    assert export(rule, form, file_name=f"{text}.m") == export(replace(radon, stage="imported"), form)


@pytest.mark.parametrize(
    ("form", "options", "message"),
    [
        ("pyfr", {"frame": "unit"}, "always biunit"),
        ("compact", {"frame": "biunit"}, "always barycentric"),
        ("compact", {}, "no orbits"),
        ("pyfr", {}, "no pent element"),
        ("txt", {"digits": 0}, "at least 1"),
        ("xml", {}, "unknown format"),
    ],
)
def test_refusals(form, options, message):
    with pytest.raises(InputError, match=message):
        export(Rule("pent", 1, [[0.2] * 5], [1.0], "barycentric"), form, **options)


def test_extensions_pick_formats():
    assert [format_of(name) for name in ("a.b/r.F90", "r.hpp", "r.m")] == ["fortran", "c", "matlab"]
    with pytest.raises(InputError, match="--format"):
        format_of("rule.h5")
