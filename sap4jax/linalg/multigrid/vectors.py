"""Sums in the forms that XLA compiles into few and fast kernels."""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float

Vector = Float[Array, "vertices size"]


def reduced(
    sums: Sequence[Array], sizes: Sequence[Array] = (), axes: Sequence[int] = (0, 1)
) -> Sequence[Array]:
    """The sum of each of `sums`, and then the largest magnitude in each of `sizes`.

    Together they make one kernel. Each alone would make five.
    """
    rules = [lax.add] * len(sums) + [lax.max] * len(sizes)
    terms = [*sums, *map(jnp.abs, sizes)]

    def combine(left: list[Array], right: list[Array]) -> list[Array]:
        return [rule(a, b) for rule, a, b in zip(rules, left, right, strict=True)]

    return lax.reduce(terms, [jnp.zeros((), term.dtype) for term in terms], combine, axes)


def inner(left: Array, right: Array) -> Array:
    """The sum of products along a short last axis, written out so that XLA fuses it."""
    first, *others = (left[..., j] * right[..., j] for j in range(left.shape[-1]))
    return sum(others, first)


def times(blocks: Float[Array, "vertices height size"], vector: Vector) -> Array:
    return inner(blocks, vector[:, None])
