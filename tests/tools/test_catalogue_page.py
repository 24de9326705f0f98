import shutil
from dataclasses import replace

import pytest

import quadgen
from quadgen.quadrature.recovery import with_orbits
from tools import catalogue, pages, totals
from tools.pages import spans


@pytest.fixture(scope="module")
def written(tmp_path_factory, solved):
    folder = tmp_path_factory.mktemp("catalogue")
    (folder / "rules").mkdir()
    for element, degree in [("tri", 4), ("tri", 5), ("tri", 6), ("tet", 2), ("pent", 2)]:
        quadgen.save(solved(element, degree), folder / f"rules/{element}_{degree}.h5")
    (folder / "README.md").write_text(f"above\n{catalogue.BEGIN}\n{catalogue.END}\nbelow\n")
    assert main(folder) == 0
    return folder


@pytest.fixture
def folder(written, tmp_path):
    return shutil.copytree(written, tmp_path / "copy")


def main(folder, *flags):
    return catalogue.main(["--rules", str(folder / "rules"), "--docs", str(folder / "docs"), *flags])


def page(folder):
    return (folder / "docs/catalogue.md").read_text(encoding="utf-8")


def test_the_page_sets_counts_beside_the_published_ones(written):
    # The line-LG rules of degrees 4 to 6 have 7, 7 and 12 nodes. The best known have 6, 7 and 12.
    text = page(written)
    assert "| Triangle | full | 4–6 | 26 | 25 | 96.2% | 25 | 0 | 2 | 1 |" in text
    assert "In one case a published rule has fewer nodes" in text
    assert "| Triangle | full | 4 | 7 | 6 | +1 | Witherden and Vincent 2015 |" in text
    # Radon's smallest coordinate is (9 − 2√15)/21.
    assert "| 5 | 7 | 7 | 100.0% | 6.0e-02 | 1 2 0 | 7 | 7 | 0 |" in text
    assert "| Triangle | 5 | 7 | 7 | 1.0e-03 | 1.0e-03 | 1.00 |" in text
    assert "| Pentatope | full | 2 | 5 | 5 | 100.0% |  |  |  |  |" in text
    assert main(written, "--check") == 0


def test_the_readme_gets_the_totals_and_is_checked(folder):
    text = (folder / "README.md").read_text(encoding="utf-8")
    assert text.startswith("above") and text.endswith("below\n") and "Pentatope" not in text
    assert "| Triangle 4–6 | 26 | 25 | 0 | 2 | 1 |" in text
    (folder / "README.md").write_text(text.replace("| 26 |", "| 25 |"), encoding="utf-8")
    assert main(folder, "--check") == 1


def test_the_prisms_products_and_the_readmes_sentences_follow_the_rules(written):
    # The triangles of degrees 4 and 6 have 7 and 12 nodes, and the Gauss lines 3 and 4.
    assert "| quadgen |  | 21 | 48 |  |" in page(written)
    readme = " ".join((written / "README.md").read_text(encoding="utf-8").split())
    assert "reaches the degrees tri 6, tet 2, pent 2." in readme
    assert "published rules of the same size" in readme


def test_a_paper_page_from_other_rules_fails_the_check(folder, eliminated, capsys):
    used = [quadgen.load(folder / f"rules/{name}.h5") for name in ("tri_4", "tri_5", "tri_6", "tet_2")]
    (folder / "docs/paper.md").write_text(pages.stamp(used))
    assert main(folder, "--check") == 0
    quadgen.save(eliminated("tri", 4), folder / "rules/tri_4.h5")
    main(folder)
    assert main(folder, "--check") == 1
    assert "make paper" in capsys.readouterr().err


def test_an_any_file_counts_only_where_it_saves_nodes(folder, eliminated, capsys):
    for degree in 4, 5:
        rule = with_orbits(replace(eliminated("tri", degree), symmetry="rotation", orbits=None))
        quadgen.save(rule, folder / f"rules/tri_{degree}_any.h5")
    main(folder)
    assert "| 4 | 6 | rotation | `tri_4_any.h5` |" in page(folder)
    assert "| 5 | 7 | full | `tri_5.h5` |" in page(folder)
    totals.main(["--rules", str(folder / "rules")])
    printed = capsys.readouterr().out
    assert "behind: 4 (7/6)" in printed and "no look-up gives: tri_5_any.h5\n" in printed


def test_a_better_rule_makes_the_page_stale_and_then_the_picture(folder, eliminated, capsys):
    old_page, old_picture = page(folder), (folder / "docs" / catalogue.PICTURE).read_bytes()
    quadgen.save(eliminated("tri", 4), folder / "rules/tri_4.h5")
    assert main(folder, "--check") == 1
    assert "make catalogue" in capsys.readouterr().err
    assert page(folder) == old_page

    main(folder)
    assert main(folder, "--check") == 0
    assert "No rule has more nodes than the best known" in page(folder)
    (folder / "docs" / catalogue.PICTURE).write_bytes(old_picture)
    assert main(folder, "--check") == 1


@pytest.mark.parametrize("name", ["rules/tri_6.h5", "docs/catalogue.md", "docs/images/catalogue.png"])
def test_a_missing_file_fails_the_check(folder, name):
    (folder / name).unlink()
    assert main(folder, "--check") == 1


def test_an_edited_page_fails_the_check(folder):
    (folder / "docs/catalogue.md").write_text(page(folder).replace("| +1 |", "| 0 |"), encoding="utf-8")
    assert main(folder, "--check") == 1


def test_an_empty_folder_is_named(tmp_path):
    with pytest.raises(SystemExit, match="holds no rules"):
        main(tmp_path, "--check")


def test_spans():
    assert [spans(degrees) for degrees in ([], [4], [1, 2, 3, 7, 9, 10])] == ["none", "4", "1–3, 7, 9–10"]
    assert spans([1, 2, 4, 6, 8, 11, 13]) == "1–2, even 4–8, 11, 13"
