"""Lanczos on a problem so large that convergence is tested at every step."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.tree_util import Partial

from sap4jax.linalg.backend import Pattern
from sap4jax.linalg.eigen.pencil import Pencil, Target
from sap4jax.linalg.eigen.search import SturmValues, lowest
from sap4jax.linalg.solvers import backend_for
from sap4jax.linalg.system import factorise
from tests.support import assert_close

SIZE, MODES = 3000, 10
PATTERN = Pattern(np.arange(SIZE + 1), np.arange(SIZE), np.arange(SIZE))
RISING = 1.0 + np.arange(SIZE)


@jax.jit
def search(springs):
    """The lowest modes of unit masses, each on its own spring."""
    ones, backend = jnp.ones(SIZE), backend_for("superlu", PATTERN)
    system = factorise(backend, springs, Partial(jnp.multiply, springs), springs, ones)
    pencil = Pencil(system, Partial(jnp.multiply, ones), ones)
    sturm = SturmValues(springs, ones, PATTERN.indices)
    target, start = Target(MODES, np.inf, 1e-9, 100), jnp.zeros((0, SIZE))
    return lowest(pencil, target, start, RISING, sturm, width=MODES + 8, eigensolver="lanczos")


@pytest.mark.slow
@pytest.mark.parametrize(
    "springs",
    [RISING, RISING**4, 1 + RISING / 50, np.maximum(RISING, 9), np.ceil(RISING / 2)],
    ids=["even", "spread", "crowded", "ninefold", "pairs"],
)
def test_it_stops_early_only_with_every_mode_in_hand(springs):
    found = search(springs)
    assert found.missed == 0
    assert found.error <= 1e-9
    assert_close(found.pairs.values[:MODES] / springs[:MODES], np.ones(MODES), 1e-12)
    assert_close(found.pairs.vectors[:MODES], np.eye(MODES, SIZE), 1e-7)
