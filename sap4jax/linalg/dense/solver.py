"""Dense Cholesky, for small models and large batches."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Int

from sap4jax.arrays import Numbers
from sap4jax.linalg.backend import Backend, Pattern, Solver, one_at_a_time, sharing_factors
from sap4jax.linalg.dense import banded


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


class DenseSolver(Solver):
    """Cholesky's method on the full matrix, for small models and large batches of them.

    Args:
        banded_limit: Statics of up to this many unknowns use a banded factor that works on many
            designs at once, which is faster in a batch.

    Example:
        ```python
        model = sx.read_deck(sx.example("ten-bar"))[0].model
        result = sx.static(model, solver=sx.DenseSolver(banded_limit=100))
        ```
    """

    banded_limit: int = eqx.field(default=64, static=True)

    def prepare(self, pattern: Pattern, *, few_solves: bool) -> Backend:
        if few_solves and 0 < pattern.size <= self.banded_limit:
            return banded.prepare(pattern)
        count, rows = len(pattern.columns), pattern.rows()
        entries = np.full((pattern.size, pattern.size), count, np.int32)
        entries[rows, pattern.columns] = entries[pattern.columns, rows] = np.arange(count)
        return Dense(entries)


def _cholesky(matrix: Array) -> Array:
    return jax.lax.linalg.cholesky(matrix, symmetrize_input=False)


@sharing_factors
def _substitute(lower: Array, rhs: Array) -> Array:
    return jax.scipy.linalg.cho_solve((lower, True), rhs.T).T
