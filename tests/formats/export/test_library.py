"""Libraries in each language's own tool. Every program prints what its look-up gives for `ASKED`."""

import json
import runpy
import sys
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import quadgen
from quadgen import InputError
from tests.formats.export.test_source import GFORTRAN, STRICT, build_and_run, run

ELEMENTS, DEGREES = ["tri", "quad", "tet"], [1, 2, 3, 4, 5]
ASKED = [(element, degree) for element in ELEMENTS for degree in (0, 2, 5)] + [("quad", 4)]
ABSENT = [("tet", 6), ("hex", 2)]


def write(folder, stem, suffix):
    """A plain library, one with operators, and one to 36 digits."""
    quadgen.export(ELEMENTS, folder / f"{stem}{suffix}", degree=DEGREES, frame="unit")
    options = {"sbp": True, "operators": True, "prefix": "sbp"}
    quadgen.export("tri,prism", folder / f"sbp{suffix}", degree=[2, 3], **options)
    quadgen.export("tri", folder / f"fine{suffix}", degree=[5], digits=36, frame="unit", prefix="fine")


def assert_printed(output):
    """Then a row of D and a facet's weights, and last how far the long weights miss the area."""
    expected = []
    for element, degree in ASKED:
        rule = quadgen.rule(element, degree).to_frame("unit")
        expected += [rule.degree, *np.column_stack([rule.points, rule.weights]).ravel()]
    prism = quadgen.rule("prism", 3, sbp=True)
    expected += [*quadgen.operators(prism).D[1, 2], *prism.facet_weights[3]]
    *printed, miss = map(float, output.split())
    assert printed == expected and abs(miss) < 1e-32


def each(template, pairs=ASKED):
    return "\n".join(template.replace("ELEM", name).replace("DEG", str(degree)) for name, degree in pairs)


@pytest.mark.slow
@pytest.mark.parametrize(
    "compiler", [["gcc", "-std=c99"], ["g++", "-std=gnu++11", "-xc++"]], ids=["c", "c++"]
)
def test_c_from_several_files(tmp_path, compiler):
    write(tmp_path, "rules", ".h")
    quadgen.export("tet", tmp_path / "one.h", degree=5, frame="unit")
    (tmp_path / "unused.c").write_text('#include "rules.h"\n')
    (tmp_path / "show.c").write_text("""
        #include <stdio.h>
        #include "rules.h"
        void show(const quadgen_rule *rule) {
            printf("%d ", rule->degree);
            for (int i = 0; i < rule->nodes; i++) {
                for (int k = 0; k < rule->dimension; k++)
                    printf("%.17g ", rule->points[i * rule->dimension + k]);
                printf("%.17g ", rule->weights[i]);
            }
        }
    """)
    (tmp_path / "main.c").write_text(f"""
        #include <stdio.h>
        #include "one.h"
        #include "rules.h"
        #include "rules.h"
        #include "sbp.h"
        #include "fine.h"
        void show(const quadgen_rule *rule);
        int main(void) {{
            {each('show(quadgen_find("ELEM", DEG));')}
            {each('if (quadgen_find("ELEM", DEG)) return 1;', [*ABSENT, ("tri", -1)])}
            const sbp_rule *op = sbp_find("prism", 3);
            for (int j = 0; j < op->nodes; j++) printf("%.17g ", op->D[(op->nodes + 2) * op->nodes + j]);
            for (int j = 0; j < op->nodes; j++) printf("%.17g ", op->facet_weights[3 * op->nodes + j]);
            QUADGEN_REAL sum = -0.5;
            for (int i = 0; i < 7; i++) sum += fine_find("tri", 5)->weights[i];
            printf("%g", (double) sum);
            return 0;
        }}
    """)
    assert_printed(build_and_run(tmp_path, *compiler, *STRICT, "main.c", "show.c", "unused.c"))


@pytest.mark.slow
def test_fortran(tmp_path):
    write(tmp_path, "rules", ".f90")
    (tmp_path / "main.f90").write_text(f"""
        program main
          use quadgen_rules
          use sbp_rules
          use fine_rules
          implicit none
          type(quadgen_rule) :: rule
          type(sbp_rule) :: op
          type(fine_rule) :: fine
          integer :: stat
          if (command_argument_count() > 0) rule = quadgen_find("tet", 6)
          {each('call show(quadgen_find("ELEM", DEG))')}
          {each('rule = quadgen_find("ELEM", DEG, stat); if (stat == 0) error stop', ABSENT)}
          op = sbp_find("prism", 3, stat)
          if (stat /= 0) error stop
          print "(es27.17e3)", op%D(3, :, 2), op%facet_weights(:, 4)
          fine = fine_find("tri", 5)
          print *, sum(fine%weights) - 0.5
        contains
          subroutine show(r)
            type(quadgen_rule), intent(in) :: r
            integer :: i
            print *, r%degree
            print "(es27.17e3)", (r%points(:, i), r%weights(i), i = 1, r%nodes)
          end subroutine
        end program
    """)
    assert_printed(build_and_run(tmp_path, *GFORTRAN, "rules.f90", "sbp.f90", "fine.f90", "main.f90"))
    with pytest.raises(AssertionError, match="no tet rule of degree 6: it has tri 0-5, quad 0-5, tet 0-5"):
        run(tmp_path, tmp_path / "main", "past")


@pytest.mark.slow
def test_julia(tmp_path):
    write(tmp_path, "rules", ".jl")
    (tmp_path / "main.jl").write_text(f"""
        foreach(include, ["rules.jl", "sbp.jl", "fine.jl"])
        show(r) = foreach(println, [r.degree; vec([r.points; r.weights'])])
        {each('show(quadgen_rules.find("ELEM", DEG))')}
        {each("try quadgen_rules.find(:ELEM, DEG); exit(1) catch e; e::ArgumentError end", ABSENT)}
        op = sbp_rules.find(:prism, 3)
        foreach(println, [op.D[3, :, 2]; op.facet_weights[:, 4]])
        println(sum(fine_rules.find(:tri, 5).weights) - 0.5)
    """)
    assert_printed(run(tmp_path, "julia", "--startup-file=no", "--compile=min", "main.jl"))


@pytest.mark.slow
def test_rust(tmp_path):
    write(tmp_path, "rules", ".rs")
    (tmp_path / "main.rs").write_text(f"""
        mod rules;
        mod sbp;
        mod fine {{ include!("fine.rs"); }}
        fn show(r: &rules::Rule) {{
            println!("{{}}", r.degree);
            for (point, weight) in r.points.chunks(r.dimension).zip(r.weights) {{
                for x in point.iter().chain([weight]) {{ println!("{{:e}}", x); }}
            }}
        }}
        fn main() {{
            {each('show(rules::find("ELEM", DEG).unwrap());')}
            {each('assert!(rules::find("ELEM", DEG).is_none());', ABSENT)}
            let op = sbp::find("prism", 3).unwrap();
            for x in op.D.chunks(op.nodes).nth(op.nodes + 2).unwrap() {{ println!("{{:e}}", x); }}
            for x in op.facet_weights.chunks(op.nodes).nth(3).unwrap() {{ println!("{{:e}}", x); }}
            print!("| {{}}", fine::find("tri", 5).unwrap().weights_text.join(" "));
        }}
    """)
    assert_printed(summed(build_and_run(tmp_path, "rustc", "--edition=2021", "-Dwarnings", "main.rs")))


def summed(output):
    """For a language that has the long weights only as text."""
    doubles, texts = output.split("|")
    return f"{doubles} {float(sum(map(Fraction, texts.split())) - Fraction(1, 2))}"


@pytest.mark.slow
def test_matlab(tmp_path):
    write(tmp_path, "rules", ".m")
    (tmp_path / "main.m").write_text(f"""
        id = 'quadgen:noRule';
        show = @(r) fprintf('%.17g\\n', r.degree, [r.points, r.weights]');
        {each("show(rules('ELEM', DEG));")}
        {each("try, rules('ELEM', DEG); exit(1); catch e, assert(e.identifier, id); end", ABSENT)}
        op = sbp('prism', 3);
        fprintf('%.17g\\n', op.D(3, :, 2), op.facet_weights(4, :));
        long = fine('tri', 5);
        fprintf('| %s', strjoin(long.weights_text', ' '));
    """)
    assert_printed(summed(run(tmp_path, "octave", "--norc", "--no-gui", "--quiet", "main.m")))


def test_python(tmp_path):
    write(tmp_path, "rules", ".py")
    (tmp_path / "main.py").write_text(f"""if True:
        import decimal, fine, rules, sbp
        for r in (rules.find(*pair) for pair in {ASKED}):
            print(r.degree, *(x for point, weight in zip(r.points, r.weights) for x in [*point, weight]))
        op = sbp.find("prism", 3)
        decimal.getcontext().prec = 50
        print(*op.D[1][2], *op.facet_weights[3], sum(fine.find("tri", 5).weights) * 2 - 1)
    """)
    assert_printed(run(tmp_path, sys.executable, "-S", "main.py"))
    for pair in ABSENT:
        with pytest.raises(LookupError, match="this file has tri 0-5, quad 0-5, tet 0-5"):
            runpy.run_path(tmp_path / "rules.py")["find"](*pair)


def test_json_holds_each_rule_once_as_its_own_file_would(tmp_path):
    quadgen.export("quad", tmp_path / "all.json", degree=range(1, 6), digits=30)
    quadgen.export("quad", tmp_path / "one.json", degree=4, digits=30)
    rules, one = (
        json.loads((tmp_path / n).read_text(), parse_float=Decimal) for n in ("all.json", "one.json")
    )
    assert [rule.pop("serves") for rule in rules["rules"]] == [[0, 1], [2, 3], [4, 5]]
    assert rules["rules"][2] | {"checksum": one["checksum"]} == one | {"name": "quad_5"}


def test_the_same_numbers_under_two_degrees_are_stored_once(tmp_path):
    radon = quadgen.rule("tri", 5)
    quadgen.export([replace(radon, degree=4), radon], tmp_path / "rules.json")
    (rule,) = json.loads((tmp_path / "rules.json").read_text())["rules"]
    assert (rule["degree"], rule["serves"]) == (5, [0, 1, 2, 3, 4, 5])


def test_npz_has_an_index_for_each_element(tmp_path):
    quadgen.export("tri,hex", tmp_path / "rules.npz", degree=[2, 6], sbp=True)
    arrays = np.load(tmp_path / "rules.npz")
    # A higher order is no stand-in for a lower one.
    assert arrays["tri"].tolist() == ["tri_2", "tri_2", "tri_2", "", "", "tri_6", "tri_6"]
    rule = quadgen.rule("hex", 6, sbp=True)
    assert np.array_equal(arrays[f"{arrays['hex'][6]}/facet_weights"], rule.facet_weights)


@pytest.mark.parametrize("options", [{"symmetry": "any"}, {"space": "product"}])
def test_the_look_up_is_that_of_the_catalogue(tmp_path, options):
    quadgen.export(["tri", "prism"], tmp_path / "rules.py", degree=range(1, 8), **options)
    find = runpy.run_path(tmp_path / "rules.py")["find"]
    for element in ("tri", "prism"):
        for degree in range(8):
            assert find(element, degree).points == quadgen.rule(element, degree, **options).points.tolist()


def test_a_gap_is_served_from_above(tmp_path):
    rules = [quadgen.rule("tri", degree).to_frame("unit") for degree in (8, 2)]
    quadgen.export(rules, tmp_path / "rules.py")
    find = runpy.run_path(tmp_path / "rules.py")["find"]
    assert [find("tri", degree).nodes for degree in range(9)] == [3] * 3 + [16] * 6
    assert sum(find("tri", 4).weights) == pytest.approx(0.5)


def test_rules_that_one_look_up_cannot_serve_are_refused(tmp_path):
    quad = quadgen.rule("quad", 3)
    reordered = quadgen.Rule("quad", 3, quad.points[::-1], quad.weights)
    for other, message in [
        (quadgen.rule("tri", 2, sbp=True), "differ in kind"),
        (quadgen.rule("hex", 3, space="product"), "differ in space"),
        (quadgen.rule("tri", 2).to_frame("unit"), "different frames"),
        (reordered, "both quad 3"),
        (quadgen.init("tri", 2), "is a guess"),
        (quadgen.Rule("tri", 2, [[-1 / 3, -1 / 3]], [2]), "--allow inexact"),
        ("tri", "rules or the names of elements"),
    ]:
        with pytest.raises(InputError, match=message):
            quadgen.export([quad, other], tmp_path / "rules.h")
    assert not list(tmp_path.iterdir())
