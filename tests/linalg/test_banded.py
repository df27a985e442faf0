"""The solver that works on many tiny designs at once."""

import jax
import numpy as np
import pytest

from sap4jax.linalg.backend import Pattern
from sap4jax.linalg.dense import banded
from tests.support import assert_close

RNG = np.random.default_rng(0)


@pytest.mark.parametrize(("size", "width"), [(1, 1), (4, 1), (7, 3), (5, 5)])
def test_the_banded_solver_agrees_with_numpy(size, width):
    rows, columns = np.nonzero(np.triu(np.tri(size, k=width - 1)))
    pattern = Pattern(np.searchsorted(rows, np.arange(size + 1)), columns, np.arange(size))
    values = RNG.uniform(-1, 1, (3, len(rows))) + 2 * width * (rows == columns)
    loads = RNG.normal(size=(4, 2, size))
    designs = jax.vmap(banded.prepare(pattern).solve, (0, None))
    found = jax.jit(jax.vmap(designs, (None, 0)))(values, loads)
    matrices = np.array([pattern.to_scipy(own).toarray() for own in values])
    assert_close(found, np.linalg.solve(matrices, loads[:, None].mT).mT, 1e-13)
