"""`make prove`, its record, and what the catalogue page says of it."""

import json
from dataclasses import replace

import pytest

import quadgen
from quadgen.elements.shapes import ELEMENTS
from tools import prove


@pytest.fixture
def folder(tmp_path):
    for degree in 2, 5:
        quadgen.save(quadgen.rule("tri", degree), tmp_path / f"tri_{degree}.h5")
    return tmp_path


@pytest.fixture
def make(folder, capsys):
    def run(*flags):
        code = prove.main(["--rules", str(folder), "--record", str(folder / "proofs.json"), *flags])
        return code, capsys.readouterr().out

    return run


def page(folder):
    return " ".join(" ".join(prove.blocks(folder, folder / "proofs.json")).split())


def spoil(folder):
    (folder / "tri_5.h5").unlink()
    quadgen.save(replace(quadgen.rule("tri", 5), degree=6), folder / "tri_5.h5")


def test_unchanged_files_are_not_proved_again(folder, make):
    assert page(folder).startswith(
        "No proof is on record for these files as they are now: `tri_2.h5`, `tri_5"
    )
    code, output = make()
    assert code == 0 and output.endswith("2 of 2 proved; 0 results were on record\n")
    assert page(folder).startswith("All 2 rules are [proved]") and "No proof" not in page(folder)
    assert make() == (0, "2 of 2 proved; 2 results were on record\n")
    record = (folder / "proofs.json").read_text()
    assert "0 results were on record" in make("--again", "--jobs", "2")[1]
    assert (folder / "proofs.json").read_text() == record


def test_a_changed_file_loses_its_proof(folder, make):
    make()
    spoil(folder)
    assert page(folder).startswith("1 of the 2 rules") and "as they are now: `tri_5.h5`." in page(folder)
    for is_news in True, False:
        code, output = make()
        assert code == is_news and "not proved: tri_5.h5: it has fewer unknowns" in output
    assert "| `tri_5.h5` | it has fewer unknowns than equations, 5 for 7 |" in page(folder)
    (folder / "tri_5.h5").unlink()
    assert make()[0] == 0
    assert list(json.loads((folder / "proofs.json").read_text())) == ["tri_2.h5"]


def test_a_sample_proves_afresh_records_nothing_and_fails_on_news(folder, make):
    assert make("--sample")[0] == 0 and not (folder / "proofs.json").exists()
    spoil(folder)
    assert make("--sample")[0] == 1
    make()
    code, output = make("--sample")
    assert code == 0 and "1 of 2 proved; 0 results were on record" in output


def test_an_unreadable_file_is_listed(folder, make):
    (folder / "tri_9.h5").write_bytes(b"")
    code, output = make()
    assert code == 1 and "2 of 3 proved" in output and "not proved: tri_9.h5" in output


def test_the_sample_has_summation_by_parts_rules_among_many_others():
    names = [f"tri_{q}_any.h5" for q in range(1, 50)] + ["tri_50_sbp.h5"]
    assert prove.ROOT / "tri_50_sbp.h5" in prove.sample([prove.ROOT / name for name in names])


def test_the_sample_has_every_element_and_smaller_groups():
    rules = [quadgen.load(path) for path in prove.sample(sorted((prove.ROOT / "rules").glob("*.h5")))]
    assert {rule.element for rule in rules if rule.symmetry == "full"} == {e.name for e in ELEMENTS}
    assert len({rule.element for rule in rules if rule.symmetry != "full"}) >= 6
