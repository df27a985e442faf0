"""Dense Cholesky, for small models and large batches."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Int

from sap4jax.arrays import Numbers
from sap4jax.linalg.backend import Backend, Pattern, one_at_a_time


class Dense(Backend):
    entries: Int[Numbers, "n n"]
    """Where each entry of the matrix is among the values; out of range for a zero."""

    def expand(self, values: Array) -> Array:
        return jnp.append(values, 0.0)[self.entries]

    def factor(self, values: Array) -> Array:
        return one_at_a_time(lambda own, v: _cholesky(own.expand(v)))(self, values)

    def solve(self, factor: Array, rhs: Array) -> Array:
        return _substitute(factor, rhs)

    def count_negative(self, values: Array) -> Array:
        return jnp.sum(one_at_a_time(lambda a: jnp.linalg.eigvalsh(a))(self.expand(values)) < 0)


def prepare(pattern: Pattern) -> Dense:
    count = len(pattern.columns)
    entries = np.full((pattern.size, pattern.size), count, np.int32)
    rows = pattern.rows()
    entries[rows, pattern.columns] = entries[pattern.columns, rows] = np.arange(count)
    return Dense(entries)


def _cholesky(matrix: Array) -> Array:
    return jax.lax.linalg.cholesky(matrix, symmetrize_input=False)


@jax.custom_batching.custom_vmap
def _substitute(lower: Array, rhs: Array) -> Array:
    return jax.scipy.linalg.cho_solve((lower, True), rhs.T).T


@_substitute.def_vmap
def _substitute_many(
    size: int, batched: list[bool], lower: Array, rhs: Array
) -> tuple[Array, bool]:
    if not batched[0]:
        return _substitute(lower, jax.lax.collapse(rhs, 0, 2)).reshape(rhs.shape), True
    solve = one_at_a_time(lambda a, b: jax.scipy.linalg.cho_solve((a, True), b.T).T)
    return jax.vmap(solve, (0, 0 if batched[1] else None))(lower, rhs), True
