"""Exported source goes through each language's own compiler, where that is installed."""

import shutil
import subprocess
from decimal import Decimal, localcontext

import numpy as np
import pytest

from quadgen.formats.export import export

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


def test_fortran(tmp_path, large):
    source = export(large, "fortran", frame="barycentric")
    assert max(map(len, source.splitlines())) <= 132
    (tmp_path / "rule.f90").write_bytes(source)
    (tmp_path / "main.f90").write_text("""
        use quadgen_tet_50_barycentric
        print '(5es26.17e3)', (points(:, i), weights(i), i = 1, nodes)
        end
    """)
    assert_prints(build_and_run(tmp_path, *GFORTRAN, "rule.f90", "main.f90"), large.to_frame("barycentric"))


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


def test_rust(tmp_path, large, radon):
    (tmp_path / "large.rs").write_bytes(export(large, "rust"))
    (tmp_path / "radon.rs").write_bytes(export(radon, "rust", digits=40))
    (tmp_path / "main.rs").write_text("""
        pub mod large;
        pub mod radon { include!("radon.rs"); }
        fn main() {
            println!("{}", radon::WEIGHTS_TEXT[radon::NODES - 1]);
            for (p, w) in large::POINTS.iter().zip(large::WEIGHTS.iter()) {
                println!("{} {} {} {}", p[0], p[1], p[2], w);
            }
        }
    """)
    text, table = build_and_run(tmp_path, "rustc", "-Dwarnings", "main.rs").split("\n", 1)
    assert_is_last_weight_to_40_digits(text)
    assert_prints(table, large)


def test_matlab(tmp_path, large, radon):
    (tmp_path / "large.m").write_bytes(export(large, "matlab", file_name="large.m"))
    (tmp_path / "seven.m").write_bytes(export(radon, "matlab", digits=40, file_name="seven.m"))
    script = "[~, ~, ~, t] = seven(); disp(t{end}); [p, w] = large(); fprintf('%.17g ', [p w]');"
    text, table = run(tmp_path, "octave-cli", "--norc", "--no-history", "--eval", script).split("\n", 1)
    assert_is_last_weight_to_40_digits(text)
    assert_prints(table, large)


def test_julia_lists_a_column_for_each_node(radon):
    points, weights = (part.split("]") for part in export(radon, "julia").decode().split("Float64[")[1:])
    assert [float(word) for word in points[0].split(",")] == radon.points.ravel().tolist()
    assert points[1].startswith(", 2, 7)")
    assert [float(word) for word in weights[0].split(",")] == radon.weights.tolist()
