"""A new solver in one file: conjugate gradients, with the diagonal as preconditioner."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from sap4jax.extend import Backend, Pattern, Solver


class ConjugateGradients(Solver):
    """What the user passes as `solver=`. It holds the options."""

    tolerance: float = eqx.field(default=1e-13, static=True)

    def prepare(self, pattern: Pattern, *, few_solves: bool) -> Backend:
        rows, columns = pattern.indices
        return Iteration(rows, columns, self.tolerance)


class Iteration(Backend):
    """The solver for one pattern. A matrix arrives as the values of its upper triangle."""

    rows: Array
    columns: Array
    tolerance: float = eqx.field(static=True)

    def factor(self, values: Array) -> Array:
        """An iterative solver has nothing to factor, so it keeps the matrix itself."""
        return values

    def solve(self, factor: Array, rhs: Array) -> Array:
        on_diagonal = jnp.where(self.rows == self.columns, factor, 0.0)
        diagonal = jnp.zeros(rhs.shape[1]).at[self.rows].add(on_diagonal)

        def times(x: Array) -> Array:
            upper = jnp.zeros_like(x).at[self.rows].add(factor * x[self.columns])
            lower = jnp.zeros_like(x).at[self.columns].add(factor * x[self.rows])
            return upper + lower - diagonal * x

        def solve_one(b: Array) -> Array:
            x, _ = jax.scipy.sparse.linalg.cg(
                times, b, tol=self.tolerance, M=lambda r: r / diagonal
            )
            return x

        return jax.vmap(solve_one)(rhs)
