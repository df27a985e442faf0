"""A function run with the designs on the last axis gives what `vmap` gives."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from sap4jax.linalg.backend import Pattern
from sap4jax.linalg.dense import banded
from sap4jax.linalg.lane_rules import spread
from sap4jax.linalg.lanes import Varying, map_chunks, staged
from sap4jax.numerics import invert
from tests.support import assert_close

RNG = np.random.default_rng(0)
SHARED, DESIGNS = RNG.uniform(1, 2, (4, 3)), RNG.uniform(1, 2, (37, 4, 3))


def indexing(x, shared):
    picks, own = np.array([3, 0, 9, 0]), jnp.argmax(x[:, 0])
    return (
        x.at[picks].get(mode="fill", fill_value=0) + shared.at[picks].add(x, mode="drop"),
        x[own] * shared[own] + x.at[own].set(0.0) + x[jnp.argsort(x[:, 1])],
        jnp.pad(jnp.stack([x, shared], axis=1)[::-1, :, 1:], 1).ravel(order="F"),
    )


def products(x, shared):
    long = jnp.concatenate([x, shared, x])
    return jnp.einsum("ij,ik->kij", x, shared), x @ shared.T, invert(long.T @ long)


def loops(x, shared):
    def step(carry, row):
        return (carry[1], carry[1] + row), carry[0]

    halved = jax.lax.while_loop(lambda y: y[0, 0] > 0.7, lambda y: y / shared, x)
    chosen = jax.lax.cond(x[0, 0] > 1.5, jnp.sin, jnp.cos, x)
    solved = jax.lax.custom_linear_solve(lambda y: shared * y, x, lambda _, b: b / shared)
    return halved, chosen, solved, jax.lax.scan(step, (shared[0], shared[1]), x, reverse=True)


@pytest.mark.parametrize("function", [indexing, products, loops])
def test_lanes_agree_with_vmap(function):
    @jax.jit
    def both(designs, shared):
        program = staged(jax.make_jaxpr(function)(designs[0], shared), [Varying(), shared])
        found = map_chunks(lambda x: [spread(y, x.shape[-1]) for y in program(x)], designs)
        return found, jax.tree.leaves(jax.vmap(function, (0, None))(designs, shared))

    for found, expected in zip(*both(DESIGNS, SHARED), strict=True):
        assert_close(found, expected, 1e-12)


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
