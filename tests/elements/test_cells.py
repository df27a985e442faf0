"""The reference cells, against VTK's own and against exact integrals."""

import itertools
import math

import meshio
import numpy as np
import pytest

import sap4jax as sx
from sap4jax import cells

CELLS = [cell for cell in cells.BY_NAME.values() if cell.dimension]
SOLIDS = [cell for cell in CELLS if cell.dimension == 3]


@pytest.mark.parametrize("cell", CELLS, ids=repr)
def test_shape_functions_are_those_of_vtk(cell):
    theirs = pytest.importorskip("vtkmodules.vtkCommonDataModel").vtkGenericCell()
    theirs.SetCellType(cell.vtk_code)
    assert theirs.GetNumberOfPoints() == cell.nodes
    # VTK's lines run from 0 to 1.
    stretch = np.repeat([2 if size == 1 else 1 for size in cell.simplices], cell.simplices)
    at = np.array([0.15, 0.4, 0.3])
    values = np.zeros(cell.nodes)
    theirs.InterpolateFunctions(at, values)
    point = (stretch * at[: cell.dimension] - (stretch - 1))[None]
    assert np.allclose(cell.shapes(point).values, values, atol=1e-14)
    steps = 1e-3 * np.eye(cell.dimension)  # a central difference is exact for a quadratic
    slopes = (cell.shapes(point + steps).values - cell.shapes(point - steps).values) / 2e-3
    assert np.allclose(cell.shapes(point).slopes, slopes, atol=1e-11)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("cell", [cells.TRIANGLE, cells.TETRA], ids=repr)
def test_a_simplex_rule_is_exact_to_its_degree(cell, order):
    points, weights = cell.quadrature(order)
    for powers in itertools.product(range(2 * order), repeat=cell.dimension):
        if sum(powers) < 2 * order:
            exact = math.prod(map(math.factorial, powers))
            exact /= math.factorial(sum(powers) + cell.dimension)
            assert weights @ np.prod(points**powers, axis=1) == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize("is_solid", [True, False])
@pytest.mark.parametrize("cell", SOLIDS, ids=repr)
def test_a_pressure_on_every_face_does_the_work_of_a_change_in_volume(cell, is_solid):
    """Without the solid behind them, the faces show that their normals point outwards."""
    faces = [[*ring[::2], *ring[1::2]] for ring in cell.rings()]
    faces = [[node for node in face if node >= 0] for face in faces]
    names = {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8"}
    blocks = [(names[len(face)], [face]) for face in faces]
    sets = {"skin": [[0]] * len(faces)}
    blocks += [(cell.name, [range(cell.nodes)])] * is_solid
    if cell is cells.WEDGE15 and is_solid:  # meshio cannot hold this one
        blocks[-1] = ("wedge", [range(6)])
    points = cell.natural
    forces = sx.read_mesh(meshio.Mesh(points, blocks, cell_sets=sets)).pressure("skin", 2.0)
    volume = {4: 1 / 6, 6: 1, 8: 8}[len(cell.corners)]
    assert np.allclose(forces.sum(axis=0), 0)
    assert np.allclose(forces[:, :3].T @ points, (-2 if is_solid else 2) * volume * np.eye(3))
