"""Exact states on distorted patches of types 3, 4, 5 and 8 that end in triangles or wedges."""

import functools

import jax
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import sap4jax as sx
from experiments.verification.grids import NODES, grid
from sap4jax.assembly.layout import layout_of
from sap4jax.assembly.structure import assemble, stresses_of
from sap4jax.elements.solid import NATURAL
from tests.support import assert_close

MODULUS, RATIO, EXPANSION = 200.0, 0.3, 1e-3
TURN = Rotation.from_rotvec([0.3, -0.5, 0.8]).as_matrix()
COMMON = {
    "youngs_modulus": MODULUS,
    "poissons_ratio": RATIO,
    "thermal_expansion": EXPANSION,
    "weight_density": 1.0,
    "mass_density": 2.0,
}
CASES = ["membrane", "plane_stress", "plane_strain", "axisymmetric", "brick", "solid"]


def pointed(u, v, w=None):
    """A right triangle in Y-Z, or a prism on it, with its inner nodes pushed about."""
    bulge = u * (1 - u) * v * (1 - v) * (1 if w is None else 4 * w * (1 - w))
    return 0 if w is None else w + 0.7 * bulge, (1 - v) * u + 0.5 * bulge, v - 0.9 * bulge


@functools.cache
def patch(case):
    """The model, and which of its nodes are inside."""
    if case == "brick":
        mesh = grid((2, 2, 2), NODES[case], pointed)
        group = sx.Brick(mesh.cells, **COMMON, stress_faces=range(7))
    elif case == "solid":
        mesh = grid((2, 2, 2), NATURAL, pointed)
        kept = np.random.default_rng(0).random(len(mesh.unit)) < 0.6
        cells = np.where(kept[mesh.cells] | (np.arange(21) < 8), mesh.cells, -1)
        group = sx.Solid(cells, **COMMON, stress_locations=range(1, 28))
    else:
        mesh = grid((3, 3), NODES["plane"], pointed)
        kind = sx.Membrane if case == "membrane" else functools.partial(sx.Plane, state=case)
        group = kind(mesh.cells, **COMMON, thickness=1.0, stress_points=5)
    return sx.Model(mesh.coordinates, group), np.all(mesh.unit % 1 > 0, axis=1)


@jax.jit
def _respond(model, layout, field):
    structure = assemble(model, layout)
    forces = structure.stiffness.multiply(field) - structure.loads
    (stresses,) = stresses_of(model, structure, field).values()
    stresses = (stresses + structure.recoveries[0].initial)[0]
    return forces[0, :, :3], stresses, structure.faults[0].found


def respond(case, gradient, turn=None, **parameters):
    """Nodal forces, and the stresses at all reported points, under a linear displacement."""
    model, turn = patch(case)[0], np.eye(3) if turn is None else turn
    points, group = np.asarray(model.coordinates), model.elements[0]
    field = np.pad(points @ gradient.T @ turn.T, ((0, 0), (0, 3)))[None]
    model = model.update({"coordinates": points @ turn.T, **parameters})
    forces, stresses, faults = jax.device_get(_respond(model, layout_of(model)[0], field))
    assert not faults.any()
    reported = np.arange(stresses.shape[1]) < group.stress_counts()[:, None]
    return forces, stresses[reported].reshape(-1, 6 if case in ("brick", "solid") else 4)


def principal(stresses):
    six = np.pad(stresses, ((0, 0), (0, 6 - stresses.shape[1])))
    return np.linalg.eigvalsh(six[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]])


def uniform_state(case):
    """A displacement gradient, and the stress tensor that goes with it."""
    gradient = np.array([[3.0, 1, -2], [2, 5, 4], [1, -1, -2]])
    if case == "axisymmetric":
        gradient = np.diag([5.0, 5, -2])
    elif case not in ("brick", "solid"):
        gradient[0] = gradient[:, 0] = 0
        gradient[0, 0] = 0 if case == "plane_strain" else -RATIO / (1 - RATIO) * gradient.trace()
    swelling = RATIO / (1 - 2 * RATIO) * gradient.trace() * np.eye(3)
    return gradient, MODULUS / (1 + RATIO) * ((gradient + gradient.T) / 2 + swelling)


@pytest.mark.parametrize("case", CASES)
def test_uniform_strain_is_exact_at_every_output_point(case):
    gradient, stress = uniform_state(case)
    forces, stresses = respond(case, gradient)
    assert np.abs(forces[patch(case)[1]]).max() < 1e-12 * np.abs(forces).max()
    assert_close(principal(stresses), [np.linalg.eigvalsh(stress)] * len(stresses), 1e-8)


@pytest.mark.parametrize("case", CASES)
def test_free_expansion_causes_no_stress(case):
    warm = np.full(len(patch(case)[1]), 50.0)
    locked = MODULUS * EXPANSION * 50
    held = case == "plane_strain"
    strain = EXPANSION * 50 * (1 + held * RATIO)
    forces, stresses = respond(case, strain * np.eye(3), temperatures=warm)
    stresses[:, 2] += held * locked
    assert np.abs(forces).max() < 1e-12 * locked
    assert np.abs(stresses).max() < 1e-8 * locked


@pytest.mark.parametrize("case", [case for case in CASES if case != "axisymmetric"])
def test_turning_the_model_turns_the_forces(case):
    turn = Rotation.from_rotvec([2.0, 0, 0]).as_matrix() if "plane" in case else TURN
    gradient, _ = uniform_state(case)
    warm = np.random.default_rng(1).uniform(0, 5000, len(patch(case)[1]))
    forces, stresses = respond(case, gradient, temperatures=warm)
    turned_forces, turned_stresses = respond(case, gradient, turn, temperatures=warm)
    assert_close(turned_forces, forces @ turn.T, 1e-11)
    assert_close(principal(turned_stresses), principal(stresses), 1e-8)


@pytest.mark.parametrize("case", CASES)
def test_gravity_adds_up_to_the_weight(case):
    (name,) = patch(case)[0].groups
    forces, _ = respond(case, np.zeros((3, 3)), **{f"{name}.gravity": [[0, 0, -1.0]]})
    volume = 1 / 6 if case == "axisymmetric" else 1 / 2  # a cone of one radian, or a prism
    assert_close(forces.sum(axis=0), [0, 0, volume], 1e-12)
