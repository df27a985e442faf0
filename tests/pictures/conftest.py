"""One cantilever along X, of length 2 and EI = 3, in every analysis."""

import jax
import numpy as np
import pytest

import sap4jax as sx


@pytest.fixture(scope="session")
def cantilever():
    section = {"area": 1.0, "inertia_2": 5.0, "inertia_3": 1.0, "torsion_constant": 1.0}
    beams = sx.Beam([[0, 1], [1, 2]], youngs_modulus=3.0, poissons_ratio=0.3, **section)
    loads = np.zeros((2, 3, 6))
    loads[0, 2, 1], loads[1, 2, [0, 2]] = -1.5, (4.0, 0.5)
    masses = np.outer([0, 1, 0.5], [0, 1, 0, 0, 0, 0])
    points = [[0, 0, 0], [1, 0, 0], [2, 0, 0]]
    return sx.Model(points, beams, fixed=[1, 0, 0], nodal_loads=loads, nodal_masses=masses)


@pytest.fixture(scope="session")
def static(cantilever):
    return jax.device_get(sx.static(cantilever))


@pytest.fixture(scope="session")
def modes(cantilever):
    return jax.device_get(sx.modal(cantilever, 2))


@pytest.fixture(scope="session")
def history(cantilever, modes):
    requests = {"displacements": [(2, 1), (2, 5)], "stresses": [("beam1", 0, 5)]}
    factors = np.tile([1.0, 0.0], (9, 1))
    result = sx.history(
        cantilever, 0.5, 8, load_factors=factors, modes=modes, fields=True, **requests
    )
    return jax.device_get(result)


@pytest.fixture(scope="session")
def spectrum(cantilever, modes):
    result = sx.spectrum(cantilever, [0.1, 20.0], [2.0, 2.0], modes=modes, direction=(0, 1, 0))
    return jax.device_get(result)
