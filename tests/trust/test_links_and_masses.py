"""Masses that reach the equations through links, against closed forms."""

import jax
import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

import sap4jax as sx
from sap4jax.assembly.equations import Equations
from tests.support import HOST_SOLVER, SECTION, assert_close, chain

MASS, COLUMN = 7.0 + 4 * 0.5, 3 * 1000.0 * 0.4 / 2.0**3


def storey():
    """A rigid floor on four cantilever columns. Most of its mass is on a master of its own."""
    plan = np.array([[0, 0], [5, 0], [5, 3], [0, 3.0]])
    points = np.vstack([np.c_[plan, np.zeros(4)], np.c_[plan, np.full(4, 2.0)], [[2.5, 1.5, 2]]])
    masters, fixed = np.full((9, 6), -1), np.zeros((9, 6), bool)
    masters[4:8, [0, 1, 5]] = 8
    fixed[:4] = fixed[8, 2:5] = True
    masses, loads = np.zeros((2, 9, 6))
    masses[8], masses[4:8, :2], loads[8, 1] = [7, 7, 0, 0, 0, 90], 0.5, 3.0
    section = SECTION | {"inertia_2": 0.4, "inertia_3": 0.4}
    columns = sx.Beam([[i, i + 4] for i in range(4)], **section)
    return sx.Model(
        points, columns, fixed=fixed, masters=masters, nodal_loads=loads, nodal_masses=masses
    )


def test_the_mass_matrix_has_the_mass_of_a_master_without_elements():
    matrix = sx.mass_matrix(storey())
    on_master = np.diag(matrix.to_dense())[matrix.equations[:, 0] == 8]
    assert_close(on_master, [MASS, MASS, 90 + 4 * 0.5 * (2.5**2 + 1.5**2)], 1e-14)


@pytest.mark.parametrize("solver", ["dense", HOST_SOLVER])
def test_a_rigid_floor_sways_as_one_oscillator(solver):
    motion = sx.history(
        storey(), 1e-3, 200, load_factors=np.ones(201), displacements=[(8, 1)], solver=solver
    )
    circular = np.sqrt(4 * COLUMN / MASS)
    expected = 3 / (4 * COLUMN) * (1 - np.cos(circular * motion.times))
    assert_close(motion.displacements[:, 0], expected, 1e-4)
    assert motion.digits > 8


@pytest.mark.slow
def test_a_shift_does_not_change_a_rigid_floors_modes():
    modes = sx.modal(storey(), 3, shift=50.0)
    assert np.isclose(modes.eigenvalues, 4 * COLUMN / MASS, rtol=1e-9).sum() == 2


def test_a_slaves_mass_does_not_free_a_direction_without_stiffness():
    masses, loads = np.zeros((2, 2, 6))
    masses[1, 2], loads[0, 2] = 2, 18
    spring = sx.Boundary([0], direction=(0, 0, 1), stiffness=18.0)
    model = sx.Model(
        [[0, 0, 0], [0, 3, 0]], spring, masters=[-1, 0], nodal_masses=masses, nodal_loads=loads
    )
    with pytest.warns(sx.AnalysisWarning, match="direction RX, so its mass is dropped"):
        motion = sx.history(model, 0.002, 200, load_factors=np.ones(201), displacements=[(0, 2)])
    assert motion.displacements[-1, 0] == approx(1 - np.cos(3 * 0.4), rel=1e-4)


@pytest.mark.parametrize(
    "analyse",
    [
        sx.static,
        lambda model: sx.modal(model, 1),
        lambda model: sx.history(model, 0.1, 3, ground=np.ones((4, 3)), displacements=[(1, 0)]),
    ],
    ids=["static", "modal", "history"],
)
@pytest.mark.slow
def test_values_that_disagree_with_the_product_are_never_ok(analyse, monkeypatch):
    values = Equations.values
    monkeypatch.setattr(Equations, "values", lambda *both: 1.001 * values(*both))
    jax.clear_caches()
    with pytest.raises(sx.AnalysisError, match="does not satisfy the equations"):
        analyse(chain([3.0] * 7, 1.0))
    jax.clear_caches()


def test_wilsons_overshoot_is_not_ok():
    model = chain([1e8], 1.0)
    pattern = np.eye(12)[6].reshape(1, 2, 6)
    sudden = {"load_factors": np.ones(41), "load_patterns": pattern, "displacements": [(1, 0)]}
    with pytest.raises(sx.AnalysisError, match="gained far more energy"):
        sx.history(model, 0.1, 40, integrator="wilson", **sudden)
    assert sx.history(model, 1e-5, 40, integrator="wilson", **sudden).ok
    assert sx.history(model, 0.1, 40, **sudden).displacement_histories.peak[0] <= 2.000001e-8
    with (
        pytest.warns(sx.AnalysisWarning, match="negative Rayleigh"),
        pytest.raises(sx.AnalysisError, match="negative damping"),
    ):
        sx.history(model, 1e-4, 40, rayleigh=(-8e3, 0), **sudden)


def test_a_sudden_load_beside_a_mass_on_an_arm_does_not_depend_on_the_axes():
    def motion(axes):
        masses, loads = np.zeros((2, 3, 6))
        masses[2, :3], loads[1, :3] = 5.0, np.array([1, 0.3, 1]) @ axes
        model = sx.Model(
            np.array([[0, 0, 0], [2, 0, 0], [2, 0.5, 0]]) @ axes,
            sx.Beam([[0, 1]], **SECTION, orientation=axes[1]),
            fixed=[1, 0, 0],
            masters=[-1, -1, 1],
            nodal_masses=masses,
            nodal_loads=loads,
        )
        moved = sx.history(model, 0.05, 20, load_factors=np.ones(21), fields=True).fields
        return moved.displacements[:, 2, :3] @ axes.T

    assert_close(
        motion(Rotation.from_rotvec([0.4, 0.7, -0.5]).as_matrix()), motion(np.eye(3)), 1e-9
    )
