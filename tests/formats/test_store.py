import threading
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import quadgen
from quadgen import InputError
from quadgen.formats import files, hdf5
from quadgen.formats.lock import folder_lock
from quadgen.quadrature.merit import rank
from quadgen.quadrature.regrouping import restated


@pytest.fixture
def path(tmp_path):
    return tmp_path / "rule.h5"


@pytest.fixture(scope="module")
def rules(solved, format_1, tmp_path_factory):
    refined = quadgen.load(format_1)
    table = tmp_path_factory.mktemp("table") / "short.txt"
    rows = zip(refined.points, refined.weights, strict=True)
    table.write_text("".join(f"{x:.8f} {y:.8f} {weight:.8f}\n" for (x, y), weight in rows))
    return {
        "refined": refined,
        "doubles": replace(refined, precise=None),
        "short": quadgen.load(table),
        "guess": quadgen.init("tri", 5),
        "larger": solved("tri", 5, 4),
        "lower": replace(refined, degree=4),
        "higher": solved("tri", 6),
        "inexact": replace(quadgen.init("tri", 5), stage="imported"),
        "exact guess": quadgen.init("quad", 3),
        "rotation": restated(solved("tri", 5, 4), "rotation"),
        "mirror": restated(refined, "mirror"),
        "larger refined": quadgen.refine(solved("tri", 5, 4), 40),
        "tet": solved("tet", 5),
    }


@pytest.mark.parametrize(
    ("held", "new", "reason"),
    [
        ("doubles", "guess", "is only a guess"),
        ("larger", "inexact", "is not valid"),
        ("doubles", "higher", "has degree 6"),
        ("rotation", "mirror", "lacks the symmetry rotation"),
        ("larger refined", "doubles", "has only 16 digits, not 40"),
        ("doubles", "larger", "has 12 nodes"),
        ("doubles", "lower", "has degree 4"),
        ("doubles", "tet", "is a tet rule"),
        ("doubles", "short", "has only [89] digits"),
        ("refined", "doubles", "has only 16 digits, not 40"),
    ],
)
def test_a_worse_rule_needs_force(rules, path, held, new, reason):
    quadgen.save(rules[held], path)
    with pytest.raises(InputError, match=reason):
        quadgen.save(rules[new], path)
    assert path.read_bytes() == hdf5.encode(rules[held])
    quadgen.save(rules[new], path, force=True)
    assert path.read_bytes() == hdf5.encode(rules[new])


@pytest.mark.parametrize(
    ("held", "new"),
    [
        ("guess", "tet"),
        ("larger", "doubles"),
        ("inexact", "tet"),
        ("exact guess", "tet"),
        ("rotation", "doubles"),
        ("doubles", "refined"),
        ("short", "doubles"),
        ("refined", "refined"),
    ],
)
def test_a_rule_as_good_replaces(rules, path, held, new):
    quadgen.save(rules[held], path)
    rule = replace(rules[new], provenance={"mark": 1})
    quadgen.save(rule, path)
    assert quadgen.load(path).provenance["mark"] == 1


def test_equal_nodes_are_ranked_by_quality(solved, path):
    # Both have 12 nodes, and one is exact at the next degree too.
    better, worse = replace(solved("tri", 6), degree=5), solved("tri", 5, 4)
    assert better.nodes == worse.nodes and rank(better) < rank(worse)
    quadgen.save(worse, path)
    quadgen.save(better, path)
    with pytest.raises(InputError, match="is no better"):
        quadgen.save(worse, path)


def asked_for_any(rule):
    return replace(rule, any_symmetry=True)


def test_the_group_is_free_only_if_both_were_asked_for_any(rules, path):
    full, fewer = rules["larger"], replace(rules["doubles"], symmetry="none", orbits=None)
    for held, new, reason in [
        (full, asked_for_any(fewer), "is not fully symmetric"),
        (asked_for_any(full), fewer, "is not fully symmetric"),
    ]:
        quadgen.save(held, path, force=True)
        with pytest.raises(InputError, match=reason):
            quadgen.save(new, path)
    quadgen.save(asked_for_any(full), path, force=True)
    quadgen.save(asked_for_any(fewer), path)
    assert quadgen.load(path).symmetry == "none"


def gauss_square(count, degree):
    x, w = np.polynomial.legendre.leggauss(count)
    return quadgen.Rule("quad", degree, list(product(x, x)), np.outer(w, w).ravel())


def test_an_even_degree_on_a_square_is_the_odd_one_above(path):
    quadgen.save(gauss_square(3, 3), path)
    quadgen.save(gauss_square(2, 2), path)
    with pytest.raises(InputError, match="has 9 nodes"):
        quadgen.save(gauss_square(3, 3), path)
    quadgen.save(gauss_square(2, 3), path)
    quadgen.save(gauss_square(2, 2), path)


def test_a_product_rule_replaces_no_rule_of_a_total_degree(path):
    quadgen.save(gauss_square(3, 3), path)
    with pytest.raises(InputError, match="is for the product space"):
        quadgen.save(replace(gauss_square(2, 3), space="product"), path)


@pytest.mark.parametrize("frame", ["biunit", "unit"])
def test_a_look_up_replaces_no_other_rule(rules, path, frame):
    shipped = quadgen.rule("tri", 5).to_frame(frame)
    bare = replace(quadgen.rule("tri", 5), orbits=None, precise=None, provenance={})
    for pinned in rules["larger"], replace(bare, points=bare.points[::-1], weights=bare.weights[::-1]):
        quadgen.save(pinned, path, force=True)
        with pytest.raises(InputError, match="pinned"):
            quadgen.save(shipped, path)
        assert path.read_bytes() == hdf5.encode(pinned)
    path.unlink()
    for _ in range(2):
        quadgen.save(shipped, path)
    assert np.array_equal(quadgen.load(path).points, bare.points)
    assert "looked_up" not in quadgen.load(path).provenance


@pytest.mark.parametrize("damage", ["weights", "facet_weights"])
def test_a_faulty_rule_for_summation_by_parts_is_judged_without_its_operator(path, damage):
    good = quadgen.solve(quadgen.init("tri", 3, sbp=True))
    bad = replace(good, orbits=None, **{damage: 0 * getattr(good, damage)})
    quadgen.save(bad, path)
    quadgen.save(good, path)
    with pytest.raises(InputError, match="is not valid"):
        quadgen.save(bad, path)


@pytest.mark.parametrize("content", [b"", b"notes", b"-0.3333333333333333 -0.3333333333333333 2\n"])
def test_a_file_that_is_no_rule_file_needs_force(rules, path, content):
    path.write_bytes(content)
    with pytest.raises(InputError, match="--force"):
        quadgen.save(rules["refined"], path)
    assert path.read_bytes() == content


def test_a_save_waits_for_the_lock_and_judges_what_it_then_finds(rules, path):
    refusals = []

    def save_larger():
        try:
            quadgen.save(rules["larger"], path)
        except InputError as error:
            refusals.append(error)

    with folder_lock(path):
        (other := threading.Thread(target=save_larger)).start()
        other.join(0.3)
        files.write_atomically(path, hdf5.encode(rules["refined"]))
    other.join()
    assert len(refusals) == 1
    assert quadgen.load(path).nodes == 7
