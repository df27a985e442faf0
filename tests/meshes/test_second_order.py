"""Tetrahedra, wedges and faces of second order: their node orders, and pressures on named faces."""

from pathlib import Path

import meshio
import numpy as np
import pytest

import sap4jax as sx
from experiments.verification.isoparametric import filled
from sap4jax import cells
from tests.support import assert_close

MIXED = Path(__file__).parent / "mixed.msh"
STEEL = {"youngs_modulus": 200.0, "poissons_ratio": 0.25}
PARTS = {sx.Wedge: "body:wedge", sx.Tetrahedron: "body:tetra"}


def assert_in_order(mesh, kind, name=None):
    """Each cell must be the image of its natural shape under a map that does not mirror it."""
    cell = kind.cells[1]
    natural = np.column_stack([cell.natural, np.ones(cell.nodes)])
    places = mesh.coordinates[mesh.elements(kind, name, **STEEL).connectivity.value]
    maps = np.linalg.pinv(natural) @ places
    assert_close(natural @ maps, places, 1e-9)
    assert np.all(np.linalg.det(maps[:, : cell.dimension, : cell.dimension]) > 0)


@pytest.mark.parametrize("kind", PARTS)
def test_the_cells_of_gmsh_are_in_order(kind):
    assert_in_order(sx.read_mesh(MIXED), kind, PARTS[kind])


def test_a_wedge_of_nastran_lists_its_upright_edges_before_the_top_ones(tmp_path):
    corners = cells.WEDGE.natural
    edges = [(0, 1), (1, 2), (2, 0), (0, 3), (1, 4), (2, 5), (3, 4), (4, 5), (5, 3)]
    points = np.vstack([corners, corners[edges].mean(axis=1)])
    grids = [f"GRID,{number},,{x},{y},{z}" for number, (x, y, z) in enumerate(points, 1)]
    card = ["CPENTA,1,1,1,2,3,4,5,6", ",7,8,9,10,11,12,13,14", ",15"]
    (tmp_path / "a.bdf").write_text("\n".join(["BEGIN BULK", *grids, *card, "ENDDATA"]))
    assert_in_order(sx.read_mesh(tmp_path / "a.bdf"), sx.Wedge)


@pytest.mark.parametrize("kind", [sx.Wedge, sx.Triangle, sx.Quadrilateral])
def test_mirrored_cells_are_turned_round(kind):
    cell = kind.cells[1]
    grid = filled(cell, (2, 1, 1)[: cell.dimension])
    assert_in_order(sx.read_mesh(in_memory(grid.coordinates * [-1, 1, 1], cell, grid.cells)), kind)


def in_memory(points, cell, nodes):
    sx.read_mesh(MIXED)  # after which meshio can hold a wedge of 15 nodes
    return meshio.Mesh(points, [(cell.name, nodes)])


def test_mid_side_nodes_in_another_order_are_refused(tmp_path):
    path = tmp_path / "a.vtu"
    meshio.write(path, in_memory(cells.TETRA10.natural, cells.TETRA10, [[*range(8), 9, 8]]))
    with pytest.raises(sx.ModelError, match="10-node tetrahedra are not on their edges"):
        sx.read_mesh(path)


@pytest.mark.slow
def test_a_pressure_on_named_faces_follows_the_shape():
    mesh = sx.read_mesh(MIXED)
    groups = [
        mesh.elements(kind, part, pressure=10 * mesh.faces("end", kind, part), **STEEL)
        for kind, part in PARTS.items()
    ]
    model = sx.Model(
        mesh.coordinates, groups, fixed=np.pad(mesh.coordinates == 0, ((0, 0), (0, 3)))
    )
    assert_close(sx.static(model).loads[0], mesh.pressure("end", 10.0), 1e-10)
    wider = mesh.coordinates * [1, 3, 2]
    result = sx.static(model.update({"coordinates": wider}))
    assert_close(result.displacements[0, :, :3], wider * [-1, 0.25, 0.25] * 10 / 200, 1e-10)


def test_named_lines_are_the_edges_of_plane_elements():
    mesh = sx.read_mesh(MIXED.with_name("sheet.msh"))
    lengths = []
    for kind, part in {sx.Triangle: ":triangle", sx.Quadrilateral: ":quad"}.items():
        nodes = mesh.elements(kind, part, **STEEL).connectivity.value
        edges = np.diff(mesh.coordinates[nodes[:, kind.cells[0].sides]], axis=2)[:, :, 0]
        lengths.append(np.tensordot(mesh.faces("bottom", kind, part), edges, 2))
    assert np.sum(lengths, axis=0) == pytest.approx([3, 0, 0])


def test_a_pressure_between_two_solids_gets_a_warning():
    points = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, -1]]
    blocks = [("tetra", [[0, 1, 2, 3], [0, 2, 1, 4]]), ("triangle", [[0, 1, 2]])]
    mesh = sx.read_mesh(meshio.Mesh(points, blocks, cell_sets={"cut": [[], [0]]}))
    with pytest.warns(sx.AnalysisWarning, match="face between two solids"):
        assert_close(mesh.pressure("cut", 2.0).sum(axis=0), [0, 0, -1, 0, 0, 0], 1e-14)


def test_faces_that_take_no_pressure_are_refused():
    with pytest.raises(sx.ModelError, match="'base' has no face that bounds"):
        sx.read_mesh(MIXED).faces("base", sx.Tetrahedron, "body:tetra")
    grid = filled(cells.QUAD, (2, 1))
    blocks = [("quad", grid.cells), ("line", [[2, 3]])]
    mesh = sx.read_mesh(meshio.Mesh(grid.coordinates, blocks, cell_sets={"cut": [[], [0]]}))
    with pytest.raises(sx.ModelError, match="line between two of the elements"):
        mesh.faces("cut", sx.Quadrilateral)


COMPLETE = MIXED.with_name("complete.msh")
COMPLETE_PARTS = {sx.Wedge: "body:wedge", sx.Hexahedron: "body:hexahedron"}


def test_nodes_in_the_middle_of_faces_are_left_out():
    mesh = sx.read_mesh(COMPLETE)
    for kind, part in COMPLETE_PARTS.items():
        assert_in_order(mesh, kind, part)
    assert (len(mesh.coordinates), len(mesh.nodes("body"))) == (45, 34)
    assert len(mesh.nodes("end")) == 8
    shares = np.sort(mesh.force("end", (12, 0, 0))[:, 0])
    assert shares == pytest.approx([-1] * 4 + [0] * 37 + [4] * 4)
    assert mesh.elements(sx.Quadrilateral, "top:quad", **STEEL).connectivity.shape == (1, 8)


@pytest.mark.slow
def test_a_mesh_with_middle_nodes_holds_a_uniform_stress():
    mesh = sx.read_mesh(COMPLETE)
    groups = [mesh.elements(kind, part, **STEEL) for kind, part in COMPLETE_PARTS.items()]
    rollers = np.pad(mesh.coordinates == 0, ((0, 0), (0, 3)))
    loads, body = mesh.pressure("end", 10.0), mesh.nodes("body")
    result = sx.static(sx.Model(mesh.coordinates, groups, fixed=rollers, nodal_loads=loads))
    exact = mesh.coordinates[body] * [-1, 0.25, 0.25] * 10 / 200
    assert_close(result.displacements[0, body, :3], exact, 1e-10)


def test_a_middle_node_leaves_the_node_sets_unless_a_cell_is_joined_to_it():
    points, square = np.vstack([cells.QUAD8.natural, [[0, 0], [0, 3]]]), ("quad9", [range(9)])
    mesh = sx.read_mesh(meshio.Mesh(points, [square], point_sets={"all": range(9)}))
    assert mesh.nodes("all").tolist() == list(range(8))
    mesh = sx.read_mesh(meshio.Mesh(points, [square, ("line", [[8, 9]])]))
    with pytest.raises(sx.ModelError, match="quad9 cells; other cells are joined to the middles"):
        mesh.elements(sx.Quadrilateral, **STEEL)
