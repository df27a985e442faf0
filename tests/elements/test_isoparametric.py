"""Patch tests and convergence of the isoparametric elements. Each kind is compiled once."""

import functools

import jax
import numpy as np
import pytest
import scipy.sparse
import scipy.sparse.linalg

from experiments.verification.isoparametric import (
    RATIO,
    VARIANTS,
    exact,
    pressurised,
    quarter_annulus,
)
from sap4jax.assembly.layout import layout_of
from sap4jax.cells import WEDGE
from sap4jax.elements.kernels.isoparametric.schemes import scheme
from tests.support import assert_close, quick_and_slow

QUICK = ["tetrahedron 10", "hexahedron 8 incompatible", "quadrilateral 8 reduced"]
every_kind = pytest.mark.parametrize("name", quick_and_slow(VARIANTS, QUICK))
PAIRS = ([0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0])

# From CalculiX 2.20: the mean X and Y displacements in `test_agreement_with_calculix`.
CALCULIX = {
    "tetrahedron 4": (1.7887725, 1.2495890),
    "tetrahedron 10": (2.1571092, 0.9769436),
    "hexahedron 8": (1.8468375, 1.2122958),
    "hexahedron 20": (1.7653554, 1.1784672),
    "hexahedron 20 reduced": (1.7661694, 1.1784393),
}


class Annuli:
    """Two quarter annuli, the second twice as fine, with their matrices in SciPy."""

    def __init__(self, name):
        self.variant, self.cell = VARIANTS[name], VARIANTS[name].cell
        coarse, fine = (quarter_annulus(self.cell, count) for count in (4, 8))
        self.grid, self.axes = coarse.beside(fine), self.cell.dimension
        self.is_fine = np.arange(len(self.grid.unit)) >= len(coarse.unit)
        spare = dict.fromkeys(("thermal_expansion", "spin"), 0.0)
        self.model = pressurised(self.variant, self.grid, mass_density=2.0, **spare)
        (self.label,) = self.model.groups

    def evaluate(self, displacements=0.0, **changes):
        """Each element's arrays under `displacements`, after `changes` to any parameters."""
        old = self.model.parameters()
        changes = {
            name if name in old else f"{self.label}.{name}": changes[name] for name in changes
        }
        model = self.model.update({k: np.broadcast_to(v, old[k].shape) for k, v in changes.items()})
        field = np.zeros((len(self.is_fine), 6))
        field[:, : self.axes] = displacements
        return jax.device_get(_arrays(model, *layout_of(model)[0].batches, field))

    def summed(self, vectors):
        total = np.zeros((len(self.is_fine), self.axes))
        np.add.at(total, self.grid.cells, vectors.reshape(*self.grid.cells.shape, -1))
        return total

    def solve(self, **changes):
        found = self.evaluate(**changes)
        unknowns = self.axes * self.grid.cells[..., None] + np.arange(self.axes)
        unknowns = unknowns.reshape(len(unknowns), 1, -1)
        places = map(np.ravel, np.broadcast_arrays(unknowns, unknowns.mT))
        stiffness = scipy.sparse.csc_array((found["stiffness"].ravel(), tuple(places)))
        free = ~self.model.fixed.value[:, : self.axes]
        moved, kept = np.zeros(free.shape), np.flatnonzero(free)
        loads = self.summed(found["loads"])[free]
        moved[free] = scipy.sparse.linalg.spsolve(stiffness[kept][:, kept], loads)
        return moved

    def distorted(self):
        """Coordinates with the corners moved at random, and straight edges."""
        shifts = np.random.default_rng(0).uniform(-0.02, 0.02, self.grid.coordinates.shape)
        points = self.grid.coordinates + shifts * (np.arange(3) < self.axes) + [0.1, 0, 0]
        for node, edge in enumerate(self.cell.edges, len(self.cell.corners)):
            points[self.grid.cells[:, node]] = points[self.grid.cells[:, edge]].mean(axis=1)
        return points

    def uneven(self):
        """Changes that curve every edge, and add a spin and temperatures that jump about."""
        waves = np.sin(np.outer(np.arange(len(self.is_fine)), [1.0, 2.0, 3.0, 4.0]))
        return {
            "coordinates": self.grid.coordinates + 0.003 * waves[:, :3],
            "temperatures": 50 * waves[:, 3],
            "thermal_expansion": 0.1,
            "spin": [0.1, 0.2, 0.4],
        }


@jax.jit
def _arrays(model, batch, displacements):
    def one(element):
        matrices = element.matrices(model.nodes)
        state = element.under(displacements, np.ones(1))
        return {
            "stiffness": matrices.stiffness,
            "loads": (matrices.loads + element.body_loads(model.nodes))[0],
            "forces": matrices.stiffness @ state.motion,
            "centre": matrices.stress_matrix @ state.motion + matrices.initial_stresses[0],
            "nodal": element.stresses_at_nodes(model.nodes, state)[0],
            "geometric": state.motion
            @ element.geometric_stiffness(model.nodes, state)
            @ state.motion,
            "lumped": element.lumped_mass(model.nodes),
            "mass": element.consistent_mass(model.nodes).sum(),
        }

    return batch.map(model.elements[0], one)


annuli = functools.cache(Annuli)


def uniform_state(state, axes, thermal_strain):
    """A displacement gradient that needs no body force, and its stress by Hooke's law."""
    gradient = np.array([[0.3, 0.5, -0.2], [-0.1, -0.4, 0.6], [0.7, 0.1, 0.2]])
    if axes == 2:
        gradient[2] = gradient[:, 2] = 0
    if state == "axisymmetric":
        gradient = np.diag([0.3, -0.4, 0.3])
    strain = (gradient + gradient.T) / 2 - thermal_strain * np.eye(3)
    if state == "plane_stress":
        strain[2, 2] = -RATIO / (1 - RATIO) * (strain[0, 0] + strain[1, 1])
    return gradient, (strain + RATIO / (1 - 2 * RATIO) * np.trace(strain) * np.eye(3)) / (1 + RATIO)


@every_kind
def test_a_distorted_patch_holds_a_uniform_stress(name):
    """The nodal forces must be those of the tractions, which a unit pressure gives the areas of."""
    mesh = annuli(name)
    points, axes = mesh.distorted(), mesh.axes
    gradient, stress = uniform_state(mesh.variant.state, axes, thermal_strain=0.15)
    areas = -mesh.summed(mesh.evaluate(coordinates=points, pressure=1.0)["loads"])
    heat = {"temperatures": 25.0, "reference_temperature": 10.0, "thermal_expansion": 0.01}
    found = mesh.evaluate(points @ gradient[:axes].T, coordinates=points, pressure=0.0, **heat)

    forces = mesh.summed(found["forces"] - found["loads"])
    assert_close(forces, areas @ stress[:axes, :axes], 1e-10)
    assert_close(found["nodal"], np.broadcast_to(stress[PAIRS], found["nodal"].shape), 1e-10)
    assert_close(
        found["centre"], np.tile(stress[PAIRS][: 2 * axes], (len(found["centre"]), 1)), 1e-10
    )

    volume = areas[:, 1] @ points[:, 1]
    assert found["geometric"].sum() == pytest.approx(
        volume * np.trace(gradient @ stress @ gradient.T)
    )
    assert found["lumped"].min() > 0
    assert [found["lumped"].sum(), found["mass"].sum() / axes] == pytest.approx([2 * volume] * 2)


@every_kind
def test_the_stiffness_is_symmetric_and_no_rigid_motion_strains_it(name):
    mesh = annuli(name)
    points, axes = mesh.distorted(), mesh.axes
    turn = np.array([[0, 0.3, -0.2], [-0.3, 0, 0.5], [0.2, -0.5, 0]]) * (
        axes == 3 or np.outer(*[[1, 1, 0]] * 2)
    )
    is_ring = mesh.variant.state == "axisymmetric"
    motion = (points @ turn * (not is_ring) + [0, 0.7, 0])[:, :axes]
    found = mesh.evaluate(motion, coordinates=points)
    stiffness = found["stiffness"]
    assert_close(stiffness, stiffness.swapaxes(1, 2), 1e-12)
    assert np.linalg.eigvalsh(stiffness).min() > -1e-12 * stiffness.max()
    assert np.abs(found["forces"]).max() < 1e-11 * stiffness.max()


@every_kind
def test_the_errors_fall_at_the_rates_of_theory(name):
    """With order p, displacements converge as h^(p + 1) and stresses as h^p."""
    mesh = annuli(name)
    points, moved = mesh.grid.coordinates[:, :2], mesh.solve()
    radii = np.linalg.norm(points, axis=1)
    outwards, (x, y) = points / radii[:, None], points.T / radii
    radial, pressed, hoop = exact(mesh.variant.state, radii)
    stresses = np.column_stack([x * x, y * y, x * y]) * (pressed - hoop)[:, None]
    stresses[:, :2] += hoop[:, None]
    cells = mesh.grid.cells
    errors = (
        (moved[:, :2] - radial[:, None] * outwards)[cells],
        mesh.evaluate(moved)["nodal"][..., [0, 1, 3]] - stresses[cells],
    )
    fine = mesh.is_fine[cells[:, 0]]
    rates = [
        np.log2(np.mean(error[~fine] ** 2) / np.mean(error[fine] ** 2)) / 2 for error in errors
    ]
    order = mesh.variant.order
    assert rates[0] > order + 0.75 and rates[1] > order - 0.25, rates


def test_a_reduced_wedge_carries_a_linear_stress_to_the_right_end_of_its_axis():
    reduced = scheme(WEDGE, True)
    assert_close(reduced.to_nodes @ reduced.rule.points[:, 2], WEDGE.natural[:, 2], 1e-12)


@pytest.mark.parametrize("name", quick_and_slow(CALCULIX, QUICK))
def test_agreement_with_calculix(name):
    """It needs the same rules for volumes and faces, and the same temperatures at their points."""
    mesh = annuli(name)
    assert_close(mesh.solve(**mesh.uneven()).mean(axis=0)[:2], CALCULIX[name], 1e-6)
