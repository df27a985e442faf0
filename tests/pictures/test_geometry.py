"""What is drawn between the nodes, against beam theory and plain geometry."""

from pathlib import Path

import numpy as np
import pytest

import sap4jax as sx
from sap4jax.analysis.results.base import states_of
from sap4jax.view.camera import camera
from sap4jax.view.figure.contours import Bands
from sap4jax.view.responses import Responses
from sap4jax.view.scene import Scene

BEAM = dict.fromkeys(("area", "inertia_2", "inertia_3", "torsion_constant", "youngs_modulus"), 1.0)


def quarter_circle():
    """Radius 2 about the origin, from the X axis to the Y axis."""
    pipe = sx.Pipe(
        [[0, 1]],
        outer_diameter=0.1,
        wall_thickness=0.01,
        youngs_modulus=1.0,
        poissons_ratio=0.3,
        bend=True,
        bend_radius=2.0,
        third_point=(2, 2, 0),
    )
    return sx.Model(
        [[2, 0, 0], [0, 2, 0]], pipe, fixed=[1, 0], nodal_loads=[[0] * 6, [1, 2, 3] * 2]
    )


def one_beam(**more):
    beam = sx.Beam([[0, 1]], poissons_ratio=0.3, **BEAM, **more)
    return Scene(sx.Model([[0, 0, 0], [2, 0, 0]], beam)).parts["beam1"]


def test_a_cantilever_bends_as_a_cubic_under_a_linear_moment(cantilever, static):
    beams = Scene(cantilever).parts["beam1"]
    x = beams.points[..., 0]
    deflection = -1.5 * x**2 * (3 * 2 - x) / (6 * 3)
    np.testing.assert_allclose(
        beams.motions(static.displacements[0])[..., 1], deflection, atol=1e-12
    )
    down, pulled = (beams.section_forces(case, signed=True) for case in static.stresses["beam1"])
    np.testing.assert_allclose(down[..., 5], -1.5 * (2 - x), atol=1e-12)
    np.testing.assert_allclose(pulled[..., 4], -0.5 * (2 - x), atol=1e-12)
    np.testing.assert_allclose(pulled[..., 0], 4)


def test_a_uniform_load_gives_a_parabola():
    supports = np.array([[0, 1, 0, 0, 0, 0] * 2], float)  # carry 1 per length on a span of 2
    beam = one_beam()
    x = beam.points[..., 0]
    np.testing.assert_allclose(beam.section_forces(supports, signed=True)[..., 5], x * (2 - x) / 2)


def test_a_hinged_end_does_not_turn_with_its_node():
    beam, moved = one_beam(releases=np.arange(12) == 11), np.zeros((2, 6))
    moved[1, [1, 5]] = 1.0, 99.0
    s = beam.at[:, 0]
    np.testing.assert_allclose(beam.motions(moved)[0, :, 1], s**2 * (3 - s) / 2, atol=1e-12)


def test_a_bend_is_an_arc_that_moves_rigidly_with_its_ends():
    model = quarter_circle()
    bend, turn = Scene(model).parts["pipe1"], np.array([0.1, 0.2, 0.3])
    angles = np.pi / 2 * bend.at[:, 0]
    np.testing.assert_allclose(
        bend.points[0, :, :2].T / 2, [np.cos(angles), np.sin(angles)], atol=1e-12
    )
    moved = np.hstack([np.cross(turn, model.coordinates), [turn, turn]])
    np.testing.assert_allclose(bend.motions(moved), np.cross(turn, bend.points), atol=1e-12)


@pytest.mark.slow
def test_the_forces_along_a_bend_balance_its_tip_load():
    model, load = quarter_circle(), np.array([1.0, 2, 3])
    bend = Responses(Scene(model), states_of(model, sx.static(model))).stretches("pipe1", 0)
    moment = np.einsum("esa,esax->esx", bend.forces[..., 3:], bend.axes)
    np.testing.assert_allclose(moment, load + np.cross([0, 2, 0] - bend.points, load), atol=1e-8)


@pytest.mark.parametrize("file", ["block8.msh", "block20.msh"])
def test_only_the_skin_of_a_solid_is_drawn(file):
    mesh = sx.read_mesh(Path(__file__).parents[1] / "meshes" / file)
    solids = mesh.elements(sx.Solid, youngs_modulus=1.0, poissons_ratio=0.0)
    skin = Scene(sx.Model(mesh.coordinates, solids)).parts["solid1"]
    a, b, c = skin.points[skin.triangles[:, :3].T]
    assert np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2 == pytest.approx(
        2 * (4 + 8 + 2)
    )
    assert np.sum(a * np.cross(b, c)) / 6 == pytest.approx(8)  # so every face looks outwards
    first, second = skin.points[skin.outline.T]
    assert np.linalg.norm(second - first, axis=1).sum() == pytest.approx(4 * (4 + 1 + 2))


def test_contours_cut_a_triangle_at_their_levels():
    corners = np.array([[[0.0, 0, 0], [10, 0, 0], [4, 2, 0]]])
    bands = Bands([corners[..., 0]])
    pieces = bands.pieces(corners, corners[..., 0])
    a, b, c, d = pieces.corners.swapaxes(0, 1)
    x = pieces.values
    beyond = np.where(x < 4, 10 - x**2 / 4, (10 - x) ** 2 / 6)
    assert x.tolist() == bands.levels[:-1].tolist()
    np.testing.assert_allclose(np.linalg.norm(np.cross(c - a, d - b), axis=1) / 2, beyond)


def test_round_off_is_not_contoured():
    assert len(Bands([5 + 1e-13 * np.arange(9)]).colours) == 1


@pytest.mark.parametrize("view", ["xy", "xz", "yz", "3d", (200.0, -30.0)])
def test_no_view_is_a_mirror_image(view):
    assert [np.linalg.det(camera(view, up)) for up in range(3)] == pytest.approx([1, 1, 1])


def test_constraints_are_drawn_as_supports_symbols_and_legs():
    points = np.vstack([sx.extend.cells.HEXAHEDRON.natural, [0, 0, 3], [9, 9, 9]])
    constraints = [
        sx.Prescribed([0, 1], "X Z", [[0, 0], [0, 0.1]]),
        sx.Prescribed([2], "X", axes=[[1, 1, 0], [0, 1, 0]]),
        sx.Equation([3, 2], ["Z", "Z"], [1.0, -1.0]),
        sx.RigidBody(8, [4, 5, 6, 7], rotation_node=9),
    ]
    block = sx.Hexahedron([range(8)], youngs_modulus=1.0, poissons_ratio=0.0)
    scene = Scene(sx.Model(points, block, constraints=constraints))
    assert {mark.label: mark.nodes.tolist() for mark in scene.marks()} == {
        "fixed X Z": [0],
        "fixed X": [1],
        "prescribed motion": [1],
        "fixed in local axes": [2],
        "in an equation": [2, 3],
    }
    assert scene.links.tolist() == [[4, 8], [5, 8], [6, 8], [7, 8]]
    assert np.flatnonzero(~scene.used).tolist() == [9]
    loads = np.zeros((1, 10, 6))
    loads[0, 9, 1] = 5.0
    assert np.argwhere(scene.restraints.as_meant(loads[0])).tolist() == [[8, 4]]
