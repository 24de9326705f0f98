"""Exported source goes through each language's own compiler, where that is installed."""

import shutil
import subprocess
import sys
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest

import quadgen
from quadgen.formats.export import FORMATS, export

pytestmark = pytest.mark.slow

STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
GFORTRAN = ["gfortran", "-std=f2008", *STRICT]


def run(folder, *command):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def build_and_run(folder, *command):
    run(folder, *command, "-o", "main")
    return run(folder, folder / "main")


def assert_prints(output, rule):
    assert list(map(float, output.split())) == np.column_stack([rule.points, rule.weights]).ravel().tolist()


@pytest.mark.parametrize("compiler", [["gcc", "-std=c99"], ["g++", "-std=c++11", "-xc++"]], ids=["c", "c++"])
def test_c(tmp_path, large, radon, compiler):
    (tmp_path / "large.h").write_bytes(export(large, "c"))
    (tmp_path / "other.h").write_bytes(export(large, "c", frame="unit", digits=3))
    (tmp_path / "quadruple.h").write_bytes(export(radon, "c", digits=36))
    (tmp_path / "main.c").write_text("""
        #include <stdio.h>
        #include "large.h"
        #include "large.h"
        #include "other.h"
        #include "quadruple.h"
        int main(void) {
            for (int i = 0; i < quadgen_tet_50_nodes; i++) {
                for (int k = 0; k < 3; k++) printf("%.17g ", quadgen_tet_50_points[i][k]);
                printf("%.17g\\n", quadgen_tet_50_weights[i]);
            }
            return 0;
        }
    """)
    assert_prints(build_and_run(tmp_path, *compiler, *STRICT, "main.c"), large)


@pytest.mark.parametrize("compiler", [["gcc", "-std=c99"], ["g++", "-xc++"]], ids=["c", "c++"])
def test_c_keeps_quadruple_precision(tmp_path, radon, compiler):
    (tmp_path / "rule.h").write_bytes(export(radon, "c", digits=40))
    (tmp_path / "main.c").write_text("""
        #include <stdio.h>
        #include "rule.h"
        int main(void) {
            QUADGEN_REAL sum = 0;
            for (int i = 0; i < quadgen_tri_5_nodes; i++) {
                QUADGEN_REAL x = (quadgen_tri_5_points[i][0] + 1) / 2;
                sum += quadgen_tri_5_weights[i] / 4 * x * x * x * x * x;
            }
            printf("%g", (double) (42 * sum - 1));
            return 0;
        }
    """)
    assert abs(float(build_and_run(tmp_path, *compiler, *STRICT, "main.c"))) < 1e-32


C_AND_CPP = pytest.mark.parametrize(
    "compiler", [["gcc", "-std=c99"], ["g++", "-std=gnu++20", "-xc++"]], ids=["c", "c++"]
)


@C_AND_CPP
def test_c_counts_are_plain_integer_constants(tmp_path, radon, compiler):
    (tmp_path / "five.h").write_bytes(export(radon, "c"))
    (tmp_path / "two.h").write_bytes(export(quadgen.rule("tri", 2), "c"))
    (tmp_path / "main.c").write_text("""
        #include <stdio.h>
        #include "five.h"
        #include "two.h"
        static double work[quadgen_tri_5_nodes * quadgen_tri_2_nodes];
        int main(int count, char **words) {
            int nodes = count > 1 ? quadgen_tri_2_nodes : quadgen_tri_5_nodes;
            for (size_t i = 0; i < quadgen_tri_2_nodes; i++) work[i] = 1.5 / quadgen_tri_2_nodes;
            switch (nodes) { case quadgen_tri_2_degree: puts(words[0]); }
            printf("%d %d %g", nodes, quadgen_tri_2_nodes < quadgen_tri_5_nodes, work[2]);
            return 0;
        }
    """)
    assert build_and_run(tmp_path, *compiler, *STRICT, "main.c") == "7 1 0.5"


@C_AND_CPP
@pytest.mark.parametrize("other", ["digits", "numbers"])
def test_c_headers_that_clash_do_not_compile(tmp_path, radon, solved, compiler, other):
    second = export(radon, "c", digits=36) if other == "digits" else export(solved("tri", 5, 4), "c")
    (tmp_path / "first.h").write_bytes(export(radon, "c"))
    (tmp_path / "second.h").write_bytes(second)
    (tmp_path / "main.c").write_text('#include "first.h"\n#include "second.h"\n')
    with pytest.raises(AssertionError, match=r"error: (conflicting|redefinition).*quadgen_tri_5_points"):
        run(tmp_path, *compiler, "-fsyntax-only", "main.c")


@pytest.mark.parametrize("size", ["radon", "largest"])
def test_fortran(tmp_path, request, size):
    rule = request.getfixturevalue(size)
    rule = rule.to_frame("barycentric" if rule.element in ("tri", "tet", "pent") else "unit")
    source = export(rule, "fortran")
    assert max(map(len, source.splitlines())) <= 132
    (tmp_path / "rule.f90").write_bytes(source)
    (tmp_path / "main.f90").write_text(f"""
        use quadgen_{rule.element}_{rule.degree}_{rule.frame}
        print '(5es26.17e3)', (points(:, i), weights(i), i = 1, nodes)
        end
    """)
    assert_prints(build_and_run(tmp_path, *GFORTRAN, "rule.f90", "main.f90"), rule)


@pytest.mark.parametrize("digits", [36, 300])
def test_fortran_keeps_quadruple_precision(tmp_path, radon, digits):
    (tmp_path / "rule.f90").write_bytes(export(radon, "fortran", frame="unit", digits=digits))
    (tmp_path / "main.f90").write_text("""
        use quadgen_tri_5_unit
        print *, 42 * sum(weights * points(1, :)**5) - 1
        end
    """)
    assert abs(float(build_and_run(tmp_path, *GFORTRAN, "rule.f90", "main.f90"))) < 1e-32


def assert_is_last_weight_to_40_digits(text):
    with localcontext(prec=60):
        assert abs(Decimal(text) - (155 + Decimal(15).sqrt()) / 600) < Decimal("1e-40")


def test_rust(tmp_path, largest, radon):
    (tmp_path / "large.rs").write_bytes(export(largest, "rust"))
    (tmp_path / "radon.rs").write_bytes(export(radon, "rust", digits=40))
    (tmp_path / "main.rs").write_text("""
        mod large;
        mod radon { include!("radon.rs"); }
        mod unused { include!("radon.rs"); }
        fn main() {
            println!("{}", radon::WEIGHTS_TEXT[radon::NODES - 1]);
            for (point, weight) in large::POINTS.iter().zip(large::WEIGHTS.iter()) {
                for x in point { print!("{} ", x); }
                println!("{}", weight);
            }
        }
    """)
    text, table = build_and_run(tmp_path, "rustc", "-Dwarnings", "main.rs").split("\n", 1)
    assert_is_last_weight_to_40_digits(text)
    assert_prints(table, largest)


def test_matlab(tmp_path, largest, radon):
    (tmp_path / "large.m").write_bytes(export(largest, "matlab", file_name="large.m"))
    (tmp_path / "seven.m").write_bytes(export(radon, "matlab", digits=40, file_name="seven.m"))
    script = """
        [p, w, ~, t] = seven(); disp(t{end}); fprintf('%.17g ', [p w]'); disp('');
        [p, w] = large(); fprintf('%.17g ', [p w]');
    """
    text, small, large = run(tmp_path, "octave-cli", "--norc", "--no-history", "--eval", script).splitlines()
    assert_is_last_weight_to_40_digits(text)
    assert_prints(small, radon)
    assert_prints(large, largest)


def test_julia(tmp_path, largest, radon):
    (tmp_path / "large.jl").write_bytes(export(largest, "julia"))
    (tmp_path / "small.jl").write_bytes(export(radon, "julia"))
    (tmp_path / "long.jl").write_bytes(export(radon, "julia", digits=300))
    script = """
        println(include("long.jl").weights[end])
        for rule in (include("small.jl"), include("large.jl"))
            println(join(vcat(rule.points, rule.weights'), " "))
        end
    """
    output = run(tmp_path, "julia", "--startup-file=no", "--depwarn=error", "-e", script)
    text, small, large = output.splitlines()
    with localcontext(prec=320):
        assert abs(Decimal(text) - (155 + Decimal(15).sqrt()) / 600) < Decimal("1e-299")
    assert_prints(small, radon)
    assert_prints(large, largest)


def test_julia_lists_a_column_for_each_node(radon):
    points, weights = (part.split("]") for part in export(radon, "julia").decode().split("Float64[")[1:])
    assert [float(word) for word in points[0].split(",")] == radon.points.ravel().tolist()
    assert points[1].startswith(", 2, 7)")
    assert [float(word) for word in weights[0].split(",")] == radon.weights.tolist()


# Each program prints three numbers, then five for each node. The first of those is ∂(xy)/∂y.
APPLYING = {
    "c": """
        #include <stdio.h>
        #include "rule.h"
        #define R(name) quadgen_prism_3_sbp_##name
        int main(void) {
            printf("%d %d %.17g ", R(order), R(facets), R(normals)[4][2]);
            for (int i = 0; i < R(nodes); i++) {
                double slope = 0;
                for (int j = 0; j < R(nodes); j++) slope += R(D)[1][i][j] * R(points)[j][1] * R(points)[j][0];
                printf("%.17g %.17g %.17g ", slope, R(facet_weights)[3][i], R(H)[i]);
                printf("%.17g %.17g ", R(Q)[2][i][0], R(E)[1][i]);
            }
            return 0;
        }
    """,
    "fortran": """
        use quadgen_prism_3_sbp
        double precision :: slope(nodes)
        slope = matmul(D(:, :, 2), points(2, :) * points(1, :))
        print *, order, facets, normals(3, 5)
        print *, (slope(i), facet_weights(i, 4), H(i), Q(i, 1, 3), E(i, 2), i = 1, nodes)
        end
    """,
    "rust": """
        mod rule;
        use rule::*;
        fn main() {
            println!("{} {} {}", ORDER, FACETS, NORMALS[4][2]);
            for i in 0..NODES {
                let slope: f64 = (0..NODES).map(|j| D[1][i][j] * POINTS[j][1] * POINTS[j][0]).sum();
                println!("{} {} {} {} {}", slope, FACET_WEIGHTS[3][i], H[i], Q[2][i][0], E[1][i]);
            }
        }
    """,
    "matlab": """
        [p, w, f, op] = rule();
        fprintf('%.17g ', op.order, size(f, 1), op.normals(5, 3));
        slope = op.D(:, :, 2) * (p(:, 2) .* p(:, 1));
        fprintf('%.17g ', [slope, f(4, :)', op.H, op.Q(:, 1, 3), op.E(2, :)']');
    """,
    "julia": """
        r = include("rule.jl")
        slope = r.D[:, :, 2] * (r.points[2, :] .* r.points[1, :])
        println(r.order, " ", r.facets, " ", r.normals[3, 5])
        println(join([slope r.facet_weights[:, 4] r.H r.Q[:, 1, 3] r.E[:, 2]]', " "))
    """,
    "python": """
from rule import *
print(order, facets, normals[4][2])
for i, row in enumerate(D[1]):
    print(sum(d * x * y for d, (x, y, _) in zip(row, points)), facet_weights[3][i], H[i], Q[2][i][0], E[1][i])
    """,
}


def run_beside(folder, rule, form, program, **options):
    """Export the rule as `rule`, and run a program that uses it."""
    extension = FORMATS[form][1][0]
    (folder / f"rule{extension}").write_bytes(export(rule, form, file_name=f"rule{extension}", **options))
    main = "main.c" if form == "c" else f"main{extension}"
    (folder / main).write_text(program)
    compilers = {
        "c": ["gcc", "-std=c99", *STRICT],
        "fortran": [*GFORTRAN, "rule.f90"],
        "rust": ["rustc", "-Dwarnings"],
    }
    if form in compilers:
        return build_and_run(folder, *compilers[form], main)
    tools = {
        "matlab": ["octave-cli", "--norc", "--no-history"],
        "julia": ["julia", "--startup-file=no"],
        "python": [sys.executable],
    }
    return run(folder, *tools[form], main)


@pytest.mark.parametrize("form", APPLYING)
def test_operators_differentiate_in_every_language(tmp_path, form):
    rule = quadgen.rule("prism", 3, sbp=True)
    op, output = quadgen.operators(rule), run_beside(tmp_path, rule, form, APPLYING[form], operators=True)
    numbers = np.array(output.split(), dtype=float)
    # The base of the biunit prism has area 2, and looks down.
    assert numbers[:3].tolist() == [2, 5, -2]
    slope, *rest = numbers[3:].reshape(-1, 5).T
    np.testing.assert_allclose(slope, rule.points[:, 0], atol=1e-14)
    assert np.array_equal(rest, [rule.facet_weights[3], op.H, op.Q[2, :, 0], op.E[1]])


# Lobatto's four weights are twelfths. Each program prints them as text, or how far they are from that.
LONG_FACET_WEIGHTS = {
    "c": """
        #include <stdio.h>
        #include "rule.h"
        int main(void) {
            for (int i = 0; i < 16; i++) {
                QUADGEN_REAL v = 12 * quadgen_quad_5_sbp_facet_weights[0][i];
                if (v > 0) printf("%g ", (double) (v - (v > 3 ? 5 : 1)));
            }
            return 0;
        }
    """,
    "fortran": """
        use quadgen_quad_5_sbp
        associate (v => 12 * pack(facet_weights(:, 1), facet_weights(:, 1) > 0))
            print *, v - nint(v)
        end associate
        end
    """,
    "julia": 'v = 12 * filter(>(0), include("rule.jl").facet_weights[:, 1]); print(join(v - round.(v), " "))',
    "python": "import rule\nprint(*(v.fma(12, -round(12 * v)) for v in rule.facet_weights[0] if v))",
    "rust": """mod rule; fn main() { print!("{}", rule::FACET_WEIGHTS_TEXT[0].join(" ")); }""",
    "matlab": "[~, ~, ~, ~, ~, text] = rule(); disp(strjoin(text(1, :)))",
}


@pytest.mark.parametrize("form", LONG_FACET_WEIGHTS)
def test_facet_weights_keep_their_digits(tmp_path, form):
    rule = quadgen.rule("quad", 5, sbp=True)
    misses = list(
        map(Fraction, run_beside(tmp_path, rule, form, LONG_FACET_WEIGHTS[form], digits=40).split())
    )
    if form in ("rust", "matlab"):
        misses = [12 * v - round(12 * v) for v in misses if v]
    assert len(misses) == 4 and max(map(abs, misses)) < 1e-32


def test_a_long_fortran_array_keeps_within_the_continuation_limit(tmp_path):
    rule = quadgen.rule("hex", 19, sbp=True)
    program = "use quadgen_hex_19_sbp\nprint *, sum(facet_weights, 1) - 1\nend"
    sums = run_beside(tmp_path, rule, "fortran", program, digits=36).split()
    assert len(sums) == 6 and max(abs(float(word)) for word in sums) < 1e-32
