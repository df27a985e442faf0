"""Sums and maxima over vectors, several in one pass.

XLA makes one kernel of such a reduction, and five of each that it is given alone.
"""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float

Vector = Float[Array, "vertices size"]


def reduced(sums: Sequence[Vector], sizes: Sequence[Vector] = ()) -> Sequence[Float[Array, ""]]:
    """The sum of each of `sums`, and then the largest magnitude in each of `sizes`."""
    rules = [lax.add] * len(sums) + [lax.max] * len(sizes)
    terms = [vector.ravel() for vector in (*sums, *map(jnp.abs, sizes))]

    def combine(left: list[Array], right: list[Array]) -> list[Array]:
        return [rule(a, b) for rule, a, b in zip(rules, left, right, strict=True)]

    return lax.reduce(terms, [jnp.zeros((), term.dtype) for term in terms], combine, [0])
