"""Scatter-adds of small models, turned into gathers.

Under `vmap` a scatter visits every design for each term, and so misses the cache each time. A
gather finishes one design before the next, and fuses with the kernel that makes the terms.
"""

import functools
from itertools import pairwise
from typing import Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from sap4jax.arrays import Numbers

# Beyond these, batches are small and a scatter is the better choice.
_MOST_TERMS = 1024
_MOST_PER_SUM = 16


class Sums(eqx.Module):
    """For runs of consecutive sums, the terms of each; padded with an index past the last."""

    tables: tuple[Int[Numbers, "sums most"], ...]

    @classmethod
    def of(cls, targets: Int[np.ndarray, "*terms"], bounds: tuple[int, ...]) -> Self | None:
        """The sums between `bounds`, if they are few and short. Other targets are dropped."""
        targets = targets.ravel()
        if max(len(targets), bounds[-1]) > _MOST_TERMS:
            return None
        tables = []
        for start, stop in pairwise(bounds):
            terms = np.flatnonzero((start <= targets) & (targets < stop))
            terms = terms[np.argsort(targets[terms], kind="stable")]
            sums = targets[terms] - start
            places = np.arange(len(sums)) - np.searchsorted(sums, sums)
            table = np.full((stop - start, places.max(initial=0) + 1), len(targets), np.int32)
            table[sums, places] = terms
            tables.append(table)
        too_long = max(table.shape[1] for table in tables) > _MOST_PER_SUM
        return None if too_long else cls(tuple(tables))

    def __call__(self, terms: Float[Array, "terms *rest"]) -> Float[Array, "sums *rest"]:
        def total(table: Array) -> Array:
            picked = terms.at[table].get(mode="fill", fill_value=0, wrap_negative_indices=False)
            return functools.reduce(jnp.add, jnp.unstack(picked, axis=1))

        return jnp.concatenate([total(table) for table in self.tables])
