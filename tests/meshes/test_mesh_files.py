"""Files as Gmsh and meshio save them, their groups, and `on_mesh`."""

import subprocess
import sys
from math import pi

import meshio
import numpy as np
import pytest

import quadgen
from quadgen import InputError

CORNER = np.array([[0.0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]])


def one(x):
    return 1


def size(mesh, **selection):
    return quadgen.integrate(one, mesh, **selection).value


@pytest.fixture(params=[(4.1, 0), (4.1, 1), (2.2, 0), (2.2, 1)])
def two_boxes(gmsh, tmp_path, request):
    """Of volumes 1 and 2. Groups overlap, one has no name, and two dimensions share a number."""
    cad, group = gmsh.model.occ, gmsh.model.addPhysicalGroup
    cad.fragment([(3, cad.addBox(0, 0, 0, 1, 1, 1))], [(3, cad.addBox(1, 0, 0, 2, 1, 1))])
    cad.synchronize()
    group(3, [1], 1, "steel")
    group(3, [1, 2], 2, "all")
    group(3, [2], 7)
    group(2, [tag for _, tag in gmsh.model.getEntitiesInBoundingBox(-1, -1, -1, 4, 2, 0.1, 2)], 1, "floor")
    gmsh.option.setNumber("Mesh.MeshSizeMin", 1)
    gmsh.model.mesh.generate(3)
    gmsh.option.setNumber("Mesh.MshFileVersion", request.param[0])
    gmsh.option.setNumber("Mesh.Binary", request.param[1])
    gmsh.write(str(tmp_path / "boxes.msh"))
    return tmp_path / "boxes.msh"


def test_groups_and_dimensions(two_boxes, capsys):
    selections = [{}, *({"group": each} for each in ("steel", "all", 2, 7, "floor")), {"dimension": 2}]
    assert [size(two_boxes, **each) for each in selections] == pytest.approx([3, 1, 3, 3, 2, 3, 3], rel=1e-14)
    assert size(str(two_boxes), group=1, dimension=3) == pytest.approx(1, rel=1e-14)
    assert capsys.readouterr() == ("", "")
    for selection, message in [
        ({"group": 1}, r"in each of the dimensions \[2, 3\]"),
        ({"group": "wood"}, "its groups are 'all', 'floor', 'steel', 1, 2"),
        ({"group": "floor", "dimension": 3}, "only of dimension 2"),
        ({"group": 1.5}, "a name or a number"),
    ]:
        with pytest.raises(InputError, match=message):
            size(two_boxes, **selection)


def test_a_cell_keeps_its_number_in_a_group(two_boxes):
    mesh = meshio.read(two_boxes)
    tets = mesh.points[mesh.cells_dict["tetra"]]
    volumes = quadgen.integrate(one, mesh, group="steel").per_cell
    chosen = volumes > 0
    np.testing.assert_allclose(volumes[chosen], np.abs(np.linalg.det(np.diff(tets[chosen], axis=1))) / 6)
    mapped = quadgen.on_mesh(mesh, 1, group="steel")
    assert np.array_equal(mapped.cells, chosen.nonzero()[0])
    np.testing.assert_allclose(mapped.points, tets[chosen].mean(axis=1))


@pytest.mark.parametrize("serendipity", [0, 1])
def test_a_curved_mesh_of_every_cell(gmsh, tmp_path, serendipity):
    """A cylinder: hexahedra and prisms below, and pyramids and tetrahedra above."""
    cad = gmsh.model.occ
    floor, _ = cad.fragment(
        [(2, cad.addDisk(0, 0, 0, 1, 1))], [(2, cad.addRectangle(-0.4, -0.4, 0, 0.8, 0.8))]
    )
    layers = cad.extrude(floor, 0, 0, 0.5, numElements=[1], recombine=True)
    cad.extrude([layers[i - 1] for i, (dimension, _) in enumerate(layers) if dimension == 3], 0, 0, 1)
    cad.synchronize()
    gmsh.model.mesh.setRecombine(*min(floor, key=lambda each: cad.getMass(*each)))
    for name, value in ("MeshSizeMin", 0.5), ("MeshSizeMax", 0.5), ("SecondOrderIncomplete", serendipity):
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.model.mesh.generate(3)
    gmsh.model.mesh.setOrder(2)
    gmsh.write(str(path := tmp_path / "cylinder.msh"))
    kinds, tags, _ = gmsh.model.mesh.getElements(3)
    assert len(kinds) == 4

    result = quadgen.integrate(one, path, rtol=1e-10)
    assert len(result.per_cell) == sum(map(len, tags))
    assert result.value == pytest.approx(1.5 * pi, rel=2e-4)
    # The divergence theorem holds on the mesh as it is, and gives its volume from its floor.
    faces = quadgen.integrate(lambda x: x[:, 2] == 0, path, dimension=2, rtol=1e-10)
    assert faces.value == pytest.approx(pi, rel=2e-4)
    mapped = quadgen.on_mesh(path, 10, space="product")
    np.testing.assert_allclose(np.bincount(mapped.cells, mapped.weights), result.per_cell, rtol=1e-10)


@pytest.mark.parametrize("suffix", ["vtu", "vtk", "xdmf", "inp", "mesh"])
def test_other_formats(tmp_path, suffix):
    meshio.write_points_cells(
        path := tmp_path / f"a.{suffix}", CORNER, {"triangle": [[0, 1, 2]], "tetra": [[0, 1, 2, 3]]}
    )
    assert [size(path), size(path, dimension=2)] == pytest.approx([1 / 6, 1 / 2])


def test_a_set_of_cells_is_a_group():
    mesh = meshio.Mesh(CORNER, {"triangle": [[0, 1, 2], [1, 2, 3]]}, cell_sets={"slope": [[1]]})
    assert size(mesh, group="slope") == pytest.approx(3**0.5 / 2)


def test_bad_files_are_named(tmp_path, capsys):
    (tmp_path / "junk.msh").write_text("lorem ipsum")
    (tmp_path / "cut.msh").write_text("$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 4")
    (tmp_path / "mesh.docx").touch()
    for name in "junk.msh", "cut.msh", "mesh.docx", "absent.msh":
        with pytest.raises(InputError, match=f"meshio cannot read .*{name}: ."):
            size(tmp_path / name)
    assert capsys.readouterr() == ("", "")


def test_cells_that_meshio_would_skip_are_an_error(tmp_path):
    path, strip = tmp_path / "strip.vtu", 6
    meshio.write_points_cells(path, CORNER, {"triangle": [[0, 1, 2]], "quad": [[0, 1, 2, 3]]}, binary=False)
    path.write_text(path.read_text().replace("\n5\n9\n", f"\n5\n{strip}\n"))
    with pytest.raises(InputError, match="would leave out some cells"):
        size(path)


@pytest.mark.parametrize(
    ("mesh", "message"),
    [
        (CORNER, "a file, a meshio.Mesh or a dict"),
        ({}, "no cells"),
        ({"blob": CORNER}, "unknown element"),
        ({"tet": CORNER[:3]}, r"needs \(4, D\)"),
        ({"tri": CORNER[:3], "quad": np.eye(4)}, "as many coordinates"),
        ({"tet": [CORNER, CORNER + np.inf]}, "cell 1 .* NaN or an infinity"),
        (meshio.Mesh(CORNER, {"polygon": [[0, 1, 2, 3]], "triangle": [[0, 1, 2]]}), "type polygon"),
        (meshio.Mesh(CORNER, {"quad16": [[0] * 16]}), "type quad16"),
        (meshio.Mesh(CORNER, {"tetra": [[0, 1, 2, -1]]}), "does not have"),
    ],
)
def test_bad_meshes_are_named(mesh, message):
    with pytest.raises(InputError, match=message):
        size(mesh)


def test_a_dict_needs_neither_meshio_nor_numba():
    script = """
import sys, quadgen
sys.modules["meshio"] = sys.modules["numba"] = None
cell = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1]]
quadgen.integrate(lambda x: (x * x).sum(axis=1) ** -0.5, {"pyramid": cell})
quadgen.on_mesh("part.msh", 2)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stderr.endswith("reading a mesh file needs meshio, which is quadgen's extra `mesh`\n")
