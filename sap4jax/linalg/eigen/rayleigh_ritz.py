"""Orthogonalisation and small eigenproblems that keep the relative accuracy of small entries.

A stiff spring puts eigenvalues twenty decades apart. LAPACK's `eigh` and Cholesky-based
orthogonalisation are accurate only relative to the largest.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from sap4jax import loops
from sap4jax.numerics import safe_divide, safe_sqrt

_MOST_SWEEPS = 30


def gram_schmidt(dual: Callable[..., Array], *sets: Float[Array, "k n"]) -> list[Array]:
    """Make the rows of the first set orthonormal, and combine the other sets' rows likewise.

    `dual` takes one row of each set, and returns the metric times the first.
    """
    index = jnp.arange(len(sets[0]))

    def place(j: Array, sets: list[Array]) -> list[Array]:
        def project(_: Array, rows: list[Array]) -> list[Array]:
            overlaps = jnp.where(index < j, sets[0] @ dual(*rows), 0.0)
            return [row - overlaps @ whole for row, whole in zip(rows, sets, strict=True)]

        # A second pass removes what cancellation in the first has left.
        rows = loops.fori_loop(0, 2, project, [whole[j] for whole in sets])
        scale = safe_divide(1.0, safe_sqrt(rows[0] @ dual(*rows)))
        return [whole.at[j].set(scale * row) for row, whole in zip(rows, sets, strict=True)]

    return loops.fori_loop(0, len(index), place, list(sets))


@jax.jit
def jacobi(matrix: Float[Array, "k k"]) -> tuple[Float[Array, " k"], Float[Array, "k k"]]:
    """The eigenvalues, unsorted, and the eigenvectors, as rows, from the lower triangle."""
    size = len(matrix)
    index = jnp.arange(size)

    def unfinished(state: tuple[Array, Array, Array]) -> Array:
        sweep, a, _ = state
        scale = jnp.sqrt(jnp.abs(jnp.diag(a)))
        coupled = jnp.abs(jnp.tril(a, -1)) > 1e-15 * jnp.outer(scale, scale)
        return (sweep < _MOST_SWEEPS) & coupled.any()

    def rotate(turn: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        """Rotate a set of disjoint pairs at once; `size` turns meet every pair."""
        a, vectors = state
        other = (turn - index) % size
        off = a[jnp.maximum(index, other), jnp.minimum(index, other)] * (index != other)
        gap = (a[other, other] - a[index, index]) / 2
        # The angle that zeroes `off` has t^2 + 2 t gap / off = 1. This is the smaller root t.
        side = jnp.where(gap == 0, jnp.sign(other - index), jnp.sign(gap))
        tangent = safe_divide(side * off, jnp.abs(gap) + jnp.hypot(gap, off))[:, None]

        def mix(rows: Array) -> Array:
            return (rows - tangent * rows[other]) / jnp.sqrt(1 + tangent**2)

        zeroed = (other[:, None] == index) & (index != other)
        return jnp.where(zeroed, 0.0, mix(mix(a).T)), mix(vectors)

    def sweep(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        a, vectors = loops.fori_loop(0, size, rotate, state[1:])
        return state[0] + 1, a, vectors

    start = (jnp.array(0), jnp.tril(matrix) + jnp.tril(matrix, -1).T, jnp.eye(size))
    _, diagonal, vectors = loops.while_loop(unfinished, sweep, start)
    return jnp.diag(diagonal), vectors
