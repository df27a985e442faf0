"""Von Mises and principal stresses, and their derivatives where values coincide."""

import jax
import numpy as np
from scipy.spatial.transform import Rotation

from sap4jax.elements.kernels.stress_measures import principal_stresses, von_mises
from tests.support import assert_close

# Distinct, pure shear, two equal at either end, nearly equal, a pressure, and nothing.
PRINCIPAL = np.array(
    [[3, 1, -7], [2, 0, -2], [5, 0, 0], [1, 1, -4], [5, 1e-8, 0], [-2, -2, -2], [0, 0, 0]]
)
AXES = Rotation.from_rotvec([0.3, -0.5, 0.8]).as_matrix()
STRESSES = (AXES.T * PRINCIPAL[:, None] @ AXES)[:, [0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]]


def reference(stresses):
    return np.linalg.eigvalsh(stresses[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]])[:, ::-1]


def test_values():
    assert_close(jax.jit(principal_stresses)(STRESSES), PRINCIPAL, 1e-14)
    differences = PRINCIPAL - np.roll(PRINCIPAL, 1, axis=1)
    assert_close(jax.jit(von_mises)(STRESSES), np.sqrt(np.sum(differences**2, axis=1) / 2), 1e-14)
    assert_close(jax.jit(principal_stresses)(np.array([1.0, 1, 2, 3])), [4, 2, -2], 1e-14)


def test_coinciding_values_share_the_derivative_of_their_mean():
    step = np.array([0.3, -1, 2, 0.7, -0.2, 0.5])
    slopes = jax.jit(jax.vmap(jax.jacrev(principal_stresses)))(STRESSES) @ step
    differences = (reference(STRESSES + 1e-6 * step) - reference(STRESSES - 1e-6 * step)) / 2e-6
    assert_close(slopes[:4], differences[:4], 1e-6)
    assert_close(slopes[5:], np.full((2, 3), step[:3].mean()), 1e-13)
    assert not jax.jit(jax.vmap(jax.grad(von_mises)))(STRESSES[5:]).any()


def test_second_derivative_of_the_largest_in_uniaxial_tension():
    # A shear t adds t^2 / 5 to a stress of 5.
    def largest(shear):
        return principal_stresses(np.eye(6)[0] * 5 + np.eye(6)[3] * shear)[0]

    assert_close(jax.jit(jax.hessian(largest))(0.0), 2 / 5, 1e-12)
