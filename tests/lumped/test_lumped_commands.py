"""Mass-lumped elements through the commands, in exports, and in other programs."""

import json
import runpy
import shutil
import subprocess
from math import log
from pathlib import Path

import numpy as np
import pytest

import quadgen


def test_a_rule_keeps_its_kind_through_every_stage(run):
    for line in (
        "init --elem tri --lumped --order 3",
        "solve tri_p3_lumped.h5",
        "eliminate tri_p3_lumped.h5 --jobs 1",
        "refine tri_p3_lumped.h5 -o fine.h5",
    ):
        assert (result := run(line)).exit_code == 0, result.output
    (report,) = json.loads(run("verify fine.h5 --prove --json").stdout)
    assert (report["ok"], report["proved"], report["lumped"], report["order"]) == (True, True, True, 3)


def test_list_sets_the_work_beside_the_published(run):
    (row,) = json.loads(run("list --elem tet --lumped --order 4 --json").stdout)
    assert (row["order"], row["published_nodes"], row["published_work"]) == (4, 65, 2.12e7)
    assert row["work_ratio"] == row["work"] / 2.12e7 < 1


def test_verify_says_which_order_a_bare_table_supports(run):
    run("export --elem tet --lumped --order 3 --digits 9 -o table.csv")
    assert run("verify table.csv").exit_code == 1
    assert (result := run("verify table.csv --lumped")).exit_code == 0 and "at order 3" in result.stdout
    assert (result := run("verify table.csv --lumped --order 2")).exit_code == 1
    assert "suit only order 3" in result.stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--elem tet --lumped --degree 5", "takes the element's --order"),
        ("--elem tet --order 5", "--order goes with --lumped"),
        ("--elem tet --lumped --sbp --order 2", "not for both"),
        ("--elem tet --lumped --order 2 --symmetry c3", "fully symmetric"),
        ("--elem tet --lumped --order 1-999999999", "past the limit"),
        ("--elem tet --lumped --order 2-3 --format c", "a file holds one"),
        ("--elem pyramid --lumped --order 2", "no mass-lumped elements on the pyramid"),
    ],
)
def test_refusals(refused, flags, message):
    assert message in refused(f"export {flags}")


@pytest.mark.parametrize("name", ["a.txt", "a.json", "a.npz"])
def test_an_export_reads_back_with_the_basis_that_it_states(run, name):
    run(f"export --elem tri --lumped --order 3 -o {name}")
    element = quadgen.lumped("tri", 3)
    np.testing.assert_allclose(quadgen.lumped(quadgen.load(name)).stiffness, element.stiffness, atol=1e-11)
    if name == "a.txt":
        Path(name).write_text(
            Path(name).read_text().replace(f"basis degree: {element.degree}", "basis degree: 11")
        )
        assert quadgen.lumped(quadgen.load(name)).degree == 11


def test_the_arrays_follow_the_frame(run):
    run("export --elem tet --lumped --order 3 --vertices '0,0,0; 2,0,0; 1,1,0; 0,1,3' -o a.npz")
    run("export --elem tet --lumped --order 3 --vertices '0,0,0; 2,0,0; 1,1,0; 0,1,3' -o a.py")
    held, source = np.load("a.npz"), runpy.run_path("a.py")
    # The derivative of x_k along axis a is 1 or 0, and the cell's volume is 1.
    products = np.einsum("ik,abij,jl->kalb", held["points"], held["stiffness"], held["points"])
    np.testing.assert_allclose(products, np.multiply.outer(np.eye(3), np.eye(3)), atol=1e-11)
    assert all(np.array_equal(source[key], held[key]) for key in ("stiffness", "entity_nodes", "order"))
    nodes = held["entity_nodes"][held["entity_vertices"].tolist().index([0, 1, -1, -1])]
    assert np.array_equal(held["points"][nodes[nodes >= 0], 1:], np.zeros((2, 2)))


IN_C = """#include <stdio.h>
#include "element.h"
int main(void) {{
    double x[] = {{0.13, 0.22, 0.37}}, values[4][{name}_nodes];
    {name}_tabulate(x, values);
    for (int k = 0; k < 4; k++)
        for (int i = 0; i < {name}_nodes; i++) printf("%.17g\\n", values[k][i]);
    printf("%.17g %d\\n", {name}_stiffness[0][1][2][3], {name}_entity_nodes[7][1]);
}}
"""
IN_FORTRAN = """program main
  use {name}
  double precision :: values(nodes, 0:3)
  call tabulate([0.13d0, 0.22d0, 0.37d0], values)
  print "(es26.17)", values, stiffness(3, 4, 1, 2), entity_nodes(2, 8) - 1d0
end program
"""


@pytest.mark.slow
@pytest.mark.parametrize(("name", "order"), [("tet", 4), ("prism", 3)])
@pytest.mark.parametrize(
    ("export", "main", "source", "command"),
    [
        ("element.h", "main.c", IN_C, "cc -std=c99 -Wall -Wextra -pedantic -Werror"),
        ("element.f90", "main.f90", IN_FORTRAN, "gfortran -std=f2008 -Wall -Werror -fcheck=all element.f90"),
    ],
    ids=["c", "fortran"],
)
def test_compiled_code_evaluates_the_basis(run, name, order, export, main, source, command):
    if not shutil.which(compiler := command.split()[0]):
        pytest.skip(f"no {compiler}")
    run(f"export --elem {name} --lumped --order {order} --frame unit -o {export}")
    Path(main).write_text(source.format(name=f"quadgen_{name}_p{order}_lumped_unit"))
    subprocess.run([*command.split(), main, "-o", "main"], check=True)
    found = np.array(subprocess.check_output(["./main"]).split(), float)
    element = quadgen.lumped(name, order)
    edge = [nodes for own in element.entity_nodes for nodes in own][7]
    wanted = [*element.tabulate([[0.13, 0.22, 0.37]]).ravel(), element.stiffness[0, 1, 2, 3], edge[1]]
    np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-11)


@pytest.mark.slow
def test_dolfinx_has_a_diagonal_mass_and_converges_with_shuffled_vertices(solver_python):
    output = solver_python(Path(__file__).with_name("in_dolfinx.py"), "4", "2", "3")
    off_diagonal, errors = np.array(output.split(), float).reshape(2, 2).T
    assert off_diagonal.max() < 1e-11
    assert log(errors[0] / errors[1]) / log(3 / 2) == pytest.approx(5, abs=0.4)


def test_the_whole_catalogue_is_listed_once_for_each_order(run, monkeypatch):
    # The work of the high orders takes seconds to measure.
    monkeypatch.setattr("quadgen.kinds.lumped.MassLumped._cell", lambda request, nodes: None)
    rows = [(row["element"], row["order"]) for row in json.loads(run("list --lumped --json").stdout)]
    assert rows == [*(("tri", p) for p in range(1, 13)), *(("tet", p) for p in range(1, 8))]
