"""Ties, couplings and rigid bodies on solids, whose nodes have no rotations."""

import jax
import numpy as np
import pytest
import scipy.linalg

import sap4jax as sx
from experiments.verification.grids import grid
from sap4jax import cells
from sap4jax.assembly.layout import numbering_of
from tests.constraints.lagrange import Rows, carried, whole
from tests.support import assert_close

MATERIAL = {"youngs_modulus": 1000.0, "poissons_ratio": 0.25, "mass_density": 0.1}


def blocks(gap=0.0):
    """A coarse block with a finer one on top, and a spare node below and above them."""
    lower = grid((2, 2, 1), cells.HEXAHEDRON.natural, lambda x, y, z: (x, y, z))
    upper = grid((4, 2, 1), cells.HEXAHEDRON.natural, lambda x, y, z: (x, y, 1 + gap + z))
    both = lower.beside(upper)
    points = np.vstack([both.coordinates, [[0.5, 0.5, -0.5], [0.5, 0.5, 2.5]]])
    level = np.append(
        both.unit[:, 2] + 2 * (np.arange(len(both.unit)) >= len(lower.unit)), [-1] * 2
    )
    return points, sx.Hexahedron(both.cells, **MATERIAL), [level == z for z in range(4)]


def column(gap=0.0):
    """Each end face is joined to a spare node. The three cases pull, bend and turn the column."""
    points, solids, (bottom, under, over, top) = blocks(gap)
    foot, head = len(points) - 2, len(points) - 1
    loads, turn = np.zeros((3, len(points), 6)), np.zeros((1, 3, 6))
    loads[0, head, 2], loads[1, head], turn[0, 2] = 5.0, [1, 2, 0, 3, -1, 2], [0, 0, 1, 1, 2, 3]
    constraints = [
        sx.Tie(over, under, tolerance=0.1),
        sx.Coupling(head, faces=top),
        sx.Coupling(foot, faces=bottom),
        sx.Prescribed(foot, values=turn / 100),
    ]
    return sx.Model(points, solids, constraints=constraints, nodal_loads=loads)


@pytest.mark.slow
def test_couplings_and_a_tie_pass_a_uniform_stress():
    model = column()
    result = sx.static(model)
    assert numbering_of(model).layout.block_size == 3
    assert_close(result.stresses["hexahedron1"][0], np.tile(5 * np.eye(6)[2], (12, 1)), 1e-11)
    assert_close(result.displacements[0, -1], 2 * 5 / 1000 * np.eye(6)[2], 1e-11)


def test_a_tie_across_a_gap_carries_moments_and_allows_a_rigid_turn():
    model = column(gap=0.05)
    result, points = sx.static(model), np.asarray(model.coordinates)
    arms = np.array([carried(point - points[-2]) for point in points])
    assert_close(result.reactions[1, -2], -arms[-1].T @ model.nodal_loads[1, -1], 1e-11)
    assert_close(result.displacements[2, :, :3], arms[:, :3] @ [0, 0, 1, 1, 2, 3] / 100, 1e-11)
    assert np.abs(result.stresses["hexahedron1"][2]).max() < 1e-10


@pytest.mark.slow
def test_multigrid_and_the_shape_gradient_agree_with_direct_calls():
    model = column(gap=0.05)
    points = np.asarray(model.coordinates)
    change = np.random.default_rng(0).normal(size=points.shape)

    def response(step, solver="auto"):
        moved = model.update({"coordinates": points + step * change})
        return sx.static(moved, solver=solver).displacements[:2, -1].ravel() @ np.arange(12.0)

    value, slope = jax.jit(jax.value_and_grad(lambda step: response(step, "multigrid")))(0.0)
    assert_close(value, response(0.0), 1e-7)
    assert_close(slope, (response(1e-5) - response(-1e-5)) / 2e-5, 1e-6)


@pytest.mark.slow
def test_a_rigid_body_with_rotary_inertia_on_a_solid():
    points, solids, (bottom, under, over, _) = blocks()
    head, masses = len(points) - 1, np.zeros((len(points), 6))
    masses[head] = 2, 2, 2, 0.3, 0.4, 0.5
    free, rows = sx.Model(points, solids), Rows(points)
    for node in np.flatnonzero(under | over):
        rows.rigid(head, node, range(3))
    for node in np.flatnonzero(bottom):
        rows.support(node)
    stiffness = whole(sx.stiffness(free), len(points))
    mass = whole(sx.mass_matrix(free, mass="consistent"), len(points)) + np.diag(masses.ravel())
    basis = rows.basis(stiffness)
    expected = scipy.linalg.eigvalsh(basis.T @ stiffness @ basis, basis.T @ mass @ basis)[:4]
    body = sx.RigidBody(head, under | over)
    model = sx.Model(points, solids, constraints=body, fixed=bottom, nodal_masses=masses)
    assert_close(sx.modal(model, 4, mass="consistent").eigenvalues, expected, 1e-9)


@pytest.mark.slow
def test_a_hinged_rigid_body_buckles_against_a_bar():
    # Two pins make a hinge. A load P at a height of 3 overturns a stay at 2 when 3 P = 2 * 2 k.
    points = [[0, 0, 0], [0, 1, 0], [0, 0.5, 2], [4, 0.5, 2], [0, 0.5, 3], [0, 2, 0]]
    bars = sx.Truss([[2, 3], [0, 5], [1, 5]], area=1.0, youngs_modulus=600.0)
    loads = np.zeros((6, 6))
    loads[4, 2] = -1
    body = sx.RigidBody(4, [0, 1, 2])
    model = sx.Model(points, bars, constraints=body, fixed=[1, 1, 0, 1, 0, 1], nodal_loads=loads)
    assert_close(sx.buckling(model, 1).factors, [4 * 150 / 3], 1e-9)


def test_a_mass_that_a_large_coupling_has_no_room_for_is_refused():
    points = np.random.default_rng(0).normal(size=(120, 3))
    bars = sx.Truss(np.c_[1:119, 2:120], area=1.0, youngs_modulus=1.0)
    model = sx.Model(points, bars, constraints=sx.Coupling(0, np.arange(1, 120)))
    with pytest.raises(sx.ModelError, match=r"coupling1 at node 1 .* built without any mass"):
        sx.mass_matrix(model.update({"nodal_masses": np.ones((120, 6))}))
