"""Lanczos on a problem so small that its Krylov space runs out at once."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from jax.tree_util import Partial

from sap4jax.linalg.eigen.lanczos import BLOCK, lanczos
from sap4jax.linalg.eigen.pencil import Pairs, Pencil, Target
from sap4jax.linalg.solvers import backend_for
from sap4jax.linalg.system import factorise, noise
from tests.linalg.matrices import pattern_of
from tests.support import assert_close

SIZE, WIDTH = 48, 10
PATTERN = pattern_of(scipy.sparse.csr_array(np.ones((SIZE, SIZE))), np.arange(SIZE))[0]


@jax.jit
def search(stiffness, mass):
    values, diagonal = stiffness[PATTERN.rows(), PATTERN.columns], jnp.diag(stiffness)
    multiply, backend = Partial(lambda x: x @ stiffness), backend_for("dense", PATTERN)
    system = factorise(backend, values, multiply, diagonal, diagonal)
    pencil = Pencil(system, Partial(lambda x: x @ mass), diagonal)
    nothing = Pairs(jnp.full(WIDTH, jnp.inf), jnp.zeros((WIDTH, SIZE)))
    return lanczos(pencil, Target(2, np.inf, 1e-9, 20), nothing, noise(BLOCK, SIZE))


@pytest.mark.slow
def test_the_basis_stays_orthogonal():
    for seed in range(10):
        random = np.random.default_rng(seed)
        axes, mixes = np.linalg.qr(random.normal(size=(6, 6)))[0], random.normal(size=(6, 6))
        stiffness, mass = np.eye(SIZE), np.zeros((SIZE, SIZE))
        stiffness[:6, :6], mass[:6, :6] = axes * np.logspace(0, 5, 6) @ axes.T, mixes + mixes.T
        pairs, restarts = search(stiffness, mass)
        assert restarts == 1
        assert_close(1 / pairs.values[:2], scipy.linalg.eigvalsh(mass, stiffness)[:-3:-1], 1e-9)
