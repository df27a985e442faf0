"""Matrices of small blocks in rows of one width (ELLPACK), so a product is a gather and a sum.

A short row is padded with zeros. A long one, such as a master node's, goes on in further segments.
"""

from collections.abc import Sequence
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int

from sap4jax.arrays import Numbers
from sap4jax.linalg.device.fronts import ranks

Graph = Any
"""A `scipy.sparse.csr_array` with sorted rows and an entry for each block."""

Vector = Float[Array, "vertices size"]
Matrix = Float[Array, "segments width height size"]

# What a further segment costs beyond its own blocks, in blocks.
_SEGMENT_COST = 3


class Sparsity(eqx.Module):
    size: int = eqx.field(static=True)
    """The columns of a block."""
    columns: Int[Numbers, "segments width"]
    owners: Int[Numbers, " further"]
    """Segment i starts row i. These are the rows that the segments after those belong to."""

    @classmethod
    def of(cls, graph: Graph, size: int) -> tuple[Self, Int[np.ndarray, " blocks"]]:
        """The sparsity, and the slot of each block: its segment times the width, plus its place."""
        lengths = np.diff(graph.indptr)
        width = _cheapest_width(lengths)
        further = (lengths - 1) // width
        rows, (segment, place) = rows_of(graph), np.divmod(ranks(lengths), width)
        before = len(lengths) + np.cumsum(further) - further - 1
        slots = np.where(segment == 0, rows, before[rows] + segment) * width + place
        columns = np.zeros((len(lengths) + further.sum(), width), np.int32)
        columns.ravel()[slots] = graph.indices
        owners = np.repeat(np.arange(len(lengths), dtype=np.int32), further)
        return cls(size, columns, owners), slots.astype(np.int32)

    @property
    def width(self) -> int:
        return self.columns.shape[1]

    @property
    def row_count(self) -> int:
        return len(self.columns) - len(self.owners)

    @property
    def slot_count(self) -> int:
        return self.columns.size

    def rows(self) -> Int[Array, " segments"]:
        return jnp.concatenate([jnp.arange(self.row_count, dtype=jnp.int32), self.owners])

    def multiply(self, matrix: Matrix, vector: Vector) -> Float[Array, "rows height"]:
        # XLA makes one parallel kernel of this. A batched dot runs on one core, at half the speed.
        ends = take(vector, self.columns)
        terms = [inner(row, ends) for row in jnp.unstack(matrix, axis=2)]
        sums = jnp.stack(reduced(terms, axes=[1]), axis=1)
        if not len(self.owners):
            return sums
        return sums[: self.row_count].at[self.owners].add(sums[self.row_count :])

    def to_dense(self, matrix: Matrix) -> Float[Array, "n n"]:
        dense = jnp.zeros((self.row_count, self.size) * 2, matrix.dtype)
        dense = dense.at[self.rows()[:, None], :, self.columns].add(matrix)
        return dense.reshape(self.row_count * self.size, -1)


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


def take(array: Array, indices: Array) -> Array:
    return array.at[indices].get(mode="promise_in_bounds", wrap_negative_indices=False)


def rows_of(graph: Graph) -> Int[np.ndarray, " blocks"]:
    return np.repeat(np.arange(len(graph.indptr) - 1, dtype=np.int32), np.diff(graph.indptr))


def _cheapest_width(lengths: np.ndarray) -> int:
    widths, counts = np.unique(lengths, return_counts=True)
    further = ((widths - 1) // widths[:, None]) @ counts
    return int(widths[np.argmin(len(lengths) * widths + further * (widths + _SEGMENT_COST))])
