import io
import json
from decimal import Decimal, localcontext
from pathlib import Path

import numpy as np
import pytest

import quadgen
from quadgen.formats.export import FORMATS

RADON = "export --elem tri --degree 5"


def table_of(rule):
    return np.column_stack([rule.points, rule.weights])


@pytest.mark.parametrize("frame", ["biunit", "unit", "gmsh", "barycentric"])
def test_standard_output_holds_the_catalogues_doubles(run, frame):
    result = run(f"export --elem tet --degree 30 --frame {frame}")
    assert (result.exit_code, result.stderr) == (0, "")
    expected = table_of(quadgen.rule("tet", 30).to_frame(frame))
    assert np.array_equal(np.loadtxt(io.StringIO(result.stdout)), expected)


def test_the_catalogue_has_forty_digits_of_the_closed_form(run):
    weights = json.loads(run(f"{RADON} --format json --digits 40").stdout, parse_float=Decimal)["weights"]
    with localcontext(prec=60):
        assert abs(min(weights) - (155 - Decimal(15).sqrt()) / 600) < Decimal("1e-40")


@pytest.mark.parametrize("form", FORMATS)
def test_the_extension_picks_the_format(run, form):
    name = f"quadgen_tri_5{FORMATS[form][1][0]}"
    written = run(f"{RADON} -o {name}")
    assert (written.exit_code, written.stdout) == (0, "")
    assert Path(name).read_bytes() == run(f"{RADON} --format {form.upper()}").stdout_bytes


@pytest.mark.parametrize("digits", ["", "--digits 40"])
@pytest.mark.parametrize("form", ["txt", "csv", "json", "npz", "pyfr", "compact"])
def test_data_exports_read_back(run, form, digits):
    run(f"export --elem tet --degree 9 --format {form} {digits} -o exported")
    original, read = quadgen.rule("tet", 9), quadgen.load("exported")
    assert read.degree == 9 and quadgen.verify(read).ok
    rows = [sorted(table_of(rule).tolist()) for rule in (read, original)]
    if form == "compact" and not digits:
        # The reader finds each orbit's last coordinate by subtraction.
        np.testing.assert_allclose(*np.sort(rows, axis=1), rtol=0, atol=1e-15)
    else:
        assert rows[0] == rows[1]


@pytest.mark.parametrize(("element", "degree"), [("tri", 5), ("tet", 4)])
def test_the_identifier_follows_the_symmetry_that_was_asked_for(run, element, degree):
    rule = quadgen.rule(element, degree, symmetry="any")
    text = run(f"export --elem {element} --degree {degree} --symmetry any --format fortran").stdout
    assert f"module quadgen_{element}_{rule.degree}_any\n" in text
    assert f"! symmetry: {rule.symmetry}\n! nodes: {rule.nodes}\n" in text


def test_a_file_must_have_the_symmetry_that_is_named(run, refused):
    quadgen.save(quadgen.init("quad", 3, symmetry="rotation"), "rule.h5")
    for symmetry in "rotation", "central", "any":
        assert "# symmetry: rotation" in run(f"export rule.h5 --symmetry {symmetry}").stdout
    assert "symmetry rotation, not full" in refused("export rule.h5 --symmetry full")
    assert "no symmetry 'c3'" in refused("export rule.h5 --symmetry c3")


def test_files_tables_and_pipes(run):
    quadgen.save(quadgen.rule("tri", 5), "rule.h5")
    expected = run(f"{RADON} --format csv").stdout
    assert run("export rule.h5 --format csv").stdout == expected
    assert run("export - --format csv", Path("rule.h5").read_bytes()).stdout == expected
    assert run("export - --format csv", expected).stdout == expected


def test_a_short_table_is_not_padded_to_more_digits(run):
    run("export --elem tri --degree 8 --frame unit --digits 8 -o short.csv")
    assert "digits only" in run("export short.csv --format c").stdout
    result = run("export short.csv --digits 16")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "quadgen refine" in result.stderr


def test_a_guess_comes_with_a_warning(run):
    quadgen.save(quadgen.init("tri", 5), "guess.h5")
    assert "unsolved guess" in run("export guess.h5 --format csv").stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("export", "give a FILE"),
        ("export --elem tri", "give a FILE"),
        ("export missing.h5", "missing.h5"),
        ("export rule.h5 --elem tet", "not a tet"),
        ("export rule.h5 --degree 6", "degree 5, not 6"),
        ("export rule.h5 -o rule.h5 --format txt", "--force"),
        ("export --elem tri --degree 200", "quadgen eliminate --elem tri --degree 200"),
        ("export --elem tri --degree -1", "0 or more"),
        (f"{RADON} --digits 5000", "quadgen refine"),
        (f"{RADON} --digits 0", "--digits"),
        (f"{RADON} --format xml", "unknown format"),
        (f"{RADON} --format pyfr --frame unit", "always biunit"),
        ("export --elem hex --degree 3 --frame barycentric", "only a simplex"),
        (f"{RADON} -o rule.xml", "--format"),
        (f"{RADON} -o nowhere/rule.txt", "nowhere"),
    ],
)
def test_refusals_write_nothing(refused, tmp_path, line, message):
    quadgen.save(quadgen.rule("tri", 5), "rule.h5")
    assert message in refused(line)
    assert [path.name for path in tmp_path.iterdir()] == ["rule.h5"]


def test_operators_in_the_frame_asked_for(run):
    assert run("export --elem tet --degree 4 --sbp --operators --frame unit -o op.npz").exit_code == 0
    values = np.load("op.npz")
    x, _, z = values["points"].T
    np.testing.assert_allclose(values["D"][2] @ (x * z), x, atol=1e-13)


@pytest.mark.parametrize("form", ["pyfr", "compact"])
def test_a_format_without_facet_weights_says_so(run, form):
    result = run(f"export --elem tri --degree 4 --sbp --format {form}")
    assert result.exit_code == 0 and "cannot hold facet weights" in result.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(
            (f"--elem tri --degree 4 --sbp --format {form}", "cannot hold matrices")
            for form in ("txt", "csv", "pyfr", "compact")
        ),
        ("--elem tri --degree 4 --format c", "--elem tri --degree 4 --sbp"),
        ("--elem tri --degree 4 --sbp --format c --digits 36", "double precision"),
        ("--elem hex --degree 21 --sbp --format c", "quadgen.rule('line', 21, sbp=True)"),
    ],
)
def test_operators_that_cannot_be_written(refused, options, message):
    assert message in refused(f"export --operators {options}")


def test_an_interior_rule_is_not_passed_off_as_summation_by_parts(refused, format_1):
    assert "no summation-by-parts rule" in refused(f"export {format_1} --sbp")


def test_a_bare_table_gets_its_facet_weights_and_operator(run):
    Path("simpson.txt").write_text(f"0 {1 / 6}\n0.5 {2 / 3}\n1 {1 / 6}\n")
    values = json.loads(run("export simpson.txt --sbp --operators --frame unit --format json").stdout)
    x = np.ravel(values["points"])
    assert values["facet_weights"] == [pytest.approx(1.0 * (x == end)) for end in (1, 0)]
    np.testing.assert_allclose(values["D"][0] @ x**2, 2 * x, atol=1e-14)


def test_an_inexact_file_is_written_only_if_that_is_allowed(run, refused):
    Path("table.txt").write_text("# degree: 7\n" + run(f"{RADON} --format csv").stdout)
    run("import table.txt -o table.h5")
    for name in "table.txt", "table.h5":
        result = run(f"export {name} -o rule.h")
        assert (result.exit_code, Path("rule.h").exists()) == (2, False)
        assert "not exact to degree 7" in result.stderr and "--allow inexact" in result.stderr
        result = run(f"export {name} --allow inexact")
        assert result.exit_code == 0 and "Warning: inexact" in result.stderr
        assert "degree: 7 (as claimed, but NOT exact" in result.stdout


def test_only_the_digits_that_are_written_must_hold(run):
    third = "0.577350269189625764509" + "123456789"
    Path("table.txt").write_text(f"# degree: 3\n-{third} 1.0\n{third} 1.0\n")
    assert [run(f"export table.txt {more}").exit_code for more in ("", "--digits 20", "--digits 30")] == [
        0,
        0,
        2,
    ]


def test_an_exact_table_may_have_a_negative_weight(run):
    Path("table.txt").write_text("1/3 1/3 -27/96\n0.2 0.2 25/96\n0.6 0.2 25/96\n0.2 0.6 25/96\n")
    assert "degree: 3" in run("export table.txt").stdout


def test_a_table_that_says_sbp_never_becomes_an_interior_rule(run, refused):
    Path("table.txt").write_text("# sbp: yes\n" + run(f"{RADON} --format csv").stdout)
    for command in "export", "solve", "eliminate", "refine":
        assert "no facet weights exist" in refused(f"{command} table.txt -o out.txt")
    with pytest.raises(quadgen.InputError, match="no facet weights exist"):
        quadgen.load("table.txt")
    assert run("verify table.txt").exit_code == 1
