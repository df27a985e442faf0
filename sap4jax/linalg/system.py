"""A factored matrix whose solutions can be differentiated to any order, in either mode."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float, PyTree

from sap4jax.linalg.backend import Backend

Operator = Callable[[Array], Array]
"""A symmetric matrix as a function of rows; a `jax.tree_util.Partial`, so also a pytree."""

# A matrix scaled to a unit diagonal is singular to working precision if it has an eigenvalue
# below this. Round-off leaves a mechanism's near 1e-16; a cantilever of 2,000 beams has 3e-14.
SINGULAR = 4e-15


class System(NamedTuple):
    """`multiply` carries the derivatives; the factor of the same matrix only gives values."""

    backend: Backend
    factor: PyTree
    multiply: Operator
    diagonal: Float[Array, " n"]

    def solve(self, rhs: Float[Array, "k n"]) -> Float[Array, "k n"]:
        if not rhs.size:
            return rhs
        return jax.lax.custom_linear_solve(
            self.multiply, rhs, lambda _, b: self.backend.solve(self.factor, b), symmetric=True
        )

    def checked_solve(
        self, rhs: Float[Array, "k n"]
    ) -> tuple[Float[Array, "k n"], Bool[Array, ""]]:
        """The solution, and whether the matrix is regular.

        A random load is solved alongside. The softest mode dominates the response, so its
        Rayleigh quotient shows a mechanism whether or not the real loads excite it.
        """
        if not len(self.diagonal):
            return rhs, jnp.array(True)
        probe = noise(1, len(self.diagonal)) * jnp.sqrt(self.diagonal)
        solution = self.solve(jnp.concatenate([rhs, probe]))
        response = jax.lax.stop_gradient(solution[-1])
        softest = jnp.sum(response * probe[0]) / jnp.sum(response**2 * self.diagonal)
        return solution[:-1], softest > SINGULAR

    def is_regular(self) -> Bool[Array, ""]:
        return self.checked_solve(jnp.zeros((0, len(self.diagonal))))[1]


def factorise(backend: Backend, values: Array, multiply: Operator, diagonal: Array) -> System:
    values, diagonal = jax.lax.stop_gradient((values, diagonal))
    return System(backend, backend.factor(values) if len(values) else None, multiply, diagonal)


def noise(rows: int, columns: int, seed: Array | int = 0) -> Float[Array, "rows columns"]:
    """Repeatable scatter between -1 and 1, from an integer hash that compiles in no time."""
    bits = jnp.arange(1, rows * columns + 1, dtype=jnp.uint64) + (jnp.uint64(seed) << 40)
    for multiplier in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        bits = bits * jnp.uint64(multiplier)
        bits = bits ^ (bits >> 31)
    return ((bits >> 11) * 2.0**-52 - 1).reshape(rows, columns)
