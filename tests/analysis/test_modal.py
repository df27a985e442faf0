import jax
import numpy as np
import pytest
import scipy.linalg

import sap4jax as sx
from tests.support import HOST_SOLVER, SECTION, assert_close, cantilever, chain, line

both = pytest.mark.parametrize("eigensolver", ["lanczos", "subspace"])


def oscillators(stiffnesses, masses=1.0):
    """Unconnected masses on springs."""
    count = len(stiffnesses)
    springs = sx.Boundary(np.arange(count), stiffness=stiffnesses, direction=(1, 0, 0))
    nodal = np.outer(np.broadcast_to(masses, count), np.eye(6)[0])
    return sx.Model(np.zeros((count, 3)), springs, nodal_masses=nodal)


@both
@pytest.mark.slow
def test_unconnected_oscillators(eigensolver):
    """One model shape serves many hard cases, so that they compile once."""

    def modes(stiffnesses, masses=1.0, **options):
        model = oscillators(stiffnesses, masses)
        return sx.modal(model, 14, eigensolver=eigensolver, solver=HOST_SOLVER, **options)

    squares = np.arange(1.0, 71) ** 2
    for stiffnesses in (
        np.r_[[1.0] * 11, 4 * squares[:59]],  # more copies than a Lanczos block holds
        np.r_[1.0, 2, [3.0] * 40, 9 * squares[:28]],  # more copies than there are vectors
        np.ones(70),
    ):
        result = modes(stiffnesses[::-1])
        assert_close(result.eigenvalues, stiffnesses[:14], 1e-10)
        vectors = np.asarray(result.shapes)[..., 0]
        assert_close(vectors @ vectors.T, np.eye(14), 1e-10)
        assert result.sturm_count == 14

    stiff = np.r_[squares[:12], 1e12, 1e20, squares[:56]]
    result = modes(stiff, np.arange(70) < 14)  # and most directions have no mass
    np.testing.assert_allclose(result.eigenvalues, stiff[:14], rtol=1e-10)

    below = modes(squares, cutoff=3.5 / (2 * np.pi))
    assert_close(below.eigenvalues, [1, 4, 9], 1e-10)
    assert below.shapes.shape == (3, 70, 6)

    with pytest.raises(sx.ModelError, match="14 modes were asked for, but the masses allow only 5"):
        modes(squares, np.arange(70) < 5)
    with pytest.raises(sx.ModelError, match="no free direction has any mass"):
        modes(squares, 0.0)
    with pytest.raises(sx.ModelError, match=r"node 1 .*negative mass"):
        modes(squares, -1.0)
    with pytest.raises(sx.AnalysisError, match="did not converge"):
        modes(1 + np.arange(70) / 1000, max_iterations=1, tolerance=1e-30)


def test_both_solvers_give_one_sign_and_one_basis():
    column = cantilever(12, axis=(0, 0, 1), inertia_3=0.3, mass_density=0.1, orientation=(3, 4, 0))
    lanczos, subspace = (sx.modal(column, 3, eigensolver=e) for e in ("lanczos", "subspace"))
    assert_close(lanczos.shapes, subspace.shapes, 1e-8)
    assert np.asarray(lanczos.shapes)[:2, -1, :2].round(8).astype(bool).tolist() == [[1, 0], [0, 1]]
    assert np.all(lanczos.residuals < 1e-8)

    stiffness, mass = (
        m.to_scipy().toarray() for m in (sx.stiffness(column), sx.mass_matrix(column))
    )
    expected = 1 / scipy.linalg.eigh(mass, stiffness, eigvals_only=True)[::-1][:3]
    assert_close(lanczos.eigenvalues, expected, 1e-10)


@pytest.mark.slow
def test_a_free_beam_needs_a_shift():
    coordinates, connectivity = line(24)
    section = SECTION | {"inertia_2": 0.003, "inertia_3": 0.005, "torsion_constant": 0.004}
    beam = sx.Model(coordinates, sx.Beam(connectivity, **section, mass_density=0.1))
    with pytest.raises(sx.MechanismError, match="shift"):
        sx.modal(beam, 8, mass="consistent")
    result = jax.device_get(sx.modal(beam, 8, mass="consistent", shift=0.5))
    assert np.abs(result.eigenvalues[:6]).max() < 1e-8
    assert_close(result.eigenvalues[6:], 0.4730040745**4 * np.array([3, 5]) / 0.2, 1e-5)
    assert_close(result.effective_masses[:6].sum(axis=0), [2, 2, 2], 1e-8)
    assert_close(result.total_mass, [2, 2, 2], 1e-12)


def test_a_uniform_chain_and_a_start_from_known_shapes():
    model = chain([4.0] * 20, 1.0)
    options = {"eigensolver": "subspace", "sturm": False}
    cold = sx.modal(model, 3, start=np.zeros((3, 21, 6)), **options)
    assert_close(cold.frequencies, 2 / np.pi * np.sin(np.array([1, 3, 5]) * np.pi / 82), 1e-12)
    warm = sx.modal(model, 3, start=cold.shapes, **options)
    assert warm.iterations <= 2 < cold.iterations


@pytest.mark.slow
def test_a_mass_on_a_rigid_arm_and_a_mass_that_nothing_holds():
    masses = np.zeros((4, 6))
    masses[2, :3], masses[3, 0] = 3.0, 1.0
    model = sx.Model(
        [[0, 0, 0], [10, 0, 0], [12, 0, 0], [5, 5, 5]],
        sx.Beam([[0, 1]], **SECTION),
        fixed=[1, 0, 0, 0],
        masters=[-1, -1, 1, -1],
        nodal_masses=masses,
    )
    with pytest.warns(sx.AnalysisWarning, match=r"node 4 .*direction X, so its mass is dropped"):
        result = sx.modal(model, 3)
    bending = 1000 / 3 + 2 * 100 + 4 * 10
    assert_close(result.eigenvalues, np.array([300 / bending, 500 / bending, 200]) / 3, 1e-10)
