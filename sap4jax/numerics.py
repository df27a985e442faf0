"""Small dense algebra that is safe at kinks and under `vmap`.

Nothing here calls LAPACK, whose batched routines can deadlock on a CPU.
"""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from sap4jax import loops


def safe_sqrt(x: Array) -> Array:
    """The square root, with value and derivative zero where `x <= 0`."""
    flat = x <= 0
    return jnp.where(flat, 0.0, jnp.sqrt(jnp.where(flat, 1.0, x)))


def safe_divide(a: Array | float, b: Array) -> Array:
    """`a / b`, with value and derivative zero where `b` is zero."""
    return jnp.where(b == 0, 0.0, a / jnp.where(b == 0, 1.0, b))


def norm(vector: Float[Array, "*batch n"]) -> Float[Array, "*batch"]:
    return safe_sqrt(jnp.sum(vector * vector, axis=-1))


def unit(vector: Float[Array, "*batch n"]) -> Float[Array, "*batch n"]:
    """`vector` scaled to length one; a zero vector stays zero."""
    return safe_divide(vector, norm(vector)[..., None])


def frame(first: Float[Array, "3"], in_plane: Float[Array, "3"]) -> Float[Array, "3 3"]:
    """Right-handed unit axes as rows: along `first`, towards `in_plane`, and their normal."""
    along, normal = unit(first), unit(jnp.cross(first, in_plane))
    return jnp.stack([along, jnp.cross(normal, along), normal])


def without_round_off(cosines: Array) -> Array:
    """Direction cosines, with those under 1e-12 exactly zero. All keep their derivatives."""
    return cosines - jax.lax.stop_gradient(jnp.where(jnp.abs(cosines) < 1e-12, cosines, 0.0))


def are_parallel(a: Float[Array, "3"], b: Float[Array, "3"]) -> Array:
    """Whether two vectors fail to span a plane, to eight digits."""
    return norm(jnp.cross(a, b)) <= 1e-8 * norm(a) * norm(b)


def to_global(matrix: Float[Array, "m n"], axes: Float[Array, "3 3"]) -> Float[Array, "m n"]:
    """Turn each row's triples of components from `axes` to the global axes."""
    triples = matrix.reshape(len(matrix), math.prod(matrix.shape[1:]) // 3, 3)  # -1 fails if empty
    turned = sum(triples[..., i, None] * axes[i] for i in range(3))
    return jnp.reshape(turned, matrix.shape)


def product_across(a: Float[Array, "k m"], b: Float[Array, "k n"]) -> Float[Array, "m n"]:
    """`a.T @ b`. Without the barrier XLA folds the transpose into a much slower CPU product."""
    return jax.lax.optimization_barrier(a.T) @ b


def invert(matrix: Float[Array, "n n"]) -> Float[Array, "n n"]:
    """The inverse of a small positive definite matrix, by Gauss-Jordan sweeps."""
    index = jnp.arange(len(matrix))

    def sweep(k: Array, a: Array) -> Array:
        here = index == k
        row = jnp.where(here, 1.0, a[k]) / a[k, k]
        rest = jnp.where(here, 0.0, a) - a[:, k, None] * row
        return jnp.where(here[:, None], row, rest)

    return loops.fori_loop(0, len(matrix), sweep, matrix)


def conjugate_gradients(
    multiply: Callable[[Array], Array], rhs: Array, tolerance: float, limit: int
) -> Array:
    """The solution of symmetric, semi-definite equations, without derivatives.

    JAX's own `cg` fails inside `shard_map`.
    """

    def step(state: tuple[Any, ...]) -> tuple[Any, ...]:
        count, solution, residual, direction, square = state
        image = multiply(direction)
        length = safe_divide(square, jnp.vdot(direction, image))
        residual -= length * image
        after = jnp.vdot(residual, residual)
        following = residual + after / square * direction
        return count + 1, solution + length * direction, residual, following, after

    def going(state: tuple[Any, ...]) -> Array:
        return (state[0] < limit) & (state[-1] > tolerance**2 * first)

    first = jnp.vdot(rhs, rhs)
    return loops.while_loop(going, step, (0, jnp.zeros_like(rhs), rhs, rhs, first))[1]
