"""Sparse symmetric matrices for filters, whose products and their transposes only gather."""

from collections.abc import Callable
from numbers import Real
from typing import Any, Self

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Float, Int
from scipy import sparse
from scipy.spatial import KDTree

from sap4jax import devices
from sap4jax.arrays import opaque, to_device
from sap4jax.errors import ModelError, warn

_WIDTH = 8
_MOST_ENTRIES = 3 * 10**8


class StripMatrix(eqx.Module):
    """Rows are cut into strips of one width, so a graded mesh wastes no more than an even one."""

    columns: Int[Array, "strips width"]
    entries: Float[Array, "strips width"]
    rows: Int[Array, " strips"]

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> Self:
        lengths = np.diff(matrix.indptr)
        strips = -(-lengths // _WIDTH)
        shifts = _WIDTH * (np.cumsum(strips) - strips) - matrix.indptr[:-1]
        places = np.arange(matrix.nnz) + np.repeat(shifts, lengths)
        shape = (strips.sum(), _WIDTH)
        columns, entries = np.zeros(shape, np.int32), np.zeros(shape)
        columns.ravel()[places], entries.ravel()[places] = matrix.indices, matrix.data
        rows = np.repeat(np.arange(len(lengths), dtype=np.int32), strips)
        return cls(*to_device((columns, entries, rows)))

    def __matmul__(self, vector: Float[Array, " n"]) -> Float[Array, " n"]:
        return _product(opaque(self), vector)


@devices.jit
def _product(matrix: Any, vector: Array) -> Array:
    """A linear solve is how JAX is told that a function is its own transpose."""

    def product(_: Any, vector: Array) -> Array:
        gathered = vector.at[matrix.columns].get(mode="promise_in_bounds")
        sums = (matrix.entries * gathered).sum(axis=1)
        return jax.ops.segment_sum(sums, matrix.rows, len(vector), indices_are_sorted=True)

    return jax.lax.custom_linear_solve(lambda x: x, vector, product, symmetric=True)


class Filter(eqx.Module):
    """The mean over the points within a radius, weighted by their sizes and their nearness."""

    nearness: StripMatrix
    sizes: Float[Array, " points"]
    totals: Float[Array, " points"]

    @classmethod
    def of(
        cls,
        points: Float[np.ndarray, "points 3"],
        sizes: Float[np.ndarray, " points"],
        radius: float,
        profile: Callable[[np.ndarray], np.ndarray],
    ) -> Self:
        """`profile` gives the nearness, from a distance as a share of the radius."""
        if not isinstance(radius, Real) or not 0 <= float(radius) < np.inf:
            raise ModelError(f"radius must be one length, in the model's units, not {radius!r}")
        tree, count = KDTree(points), len(points)
        some = points[np.random.default_rng(0).integers(count, size=200)]
        neighbours = tree.query_ball_point(some, radius, return_length=True).mean()
        if neighbours * count > _MOST_ENTRIES:
            raise ModelError(
                f"a radius of {radius:g} gives each of {count:,} points about {neighbours:,.0f} "
                "neighbours, which is too many: it is a length, usually of 1.5 to 3 elements"
            )
        pairs = tree.query_pairs(radius * (1 - 1e-9), output_type="ndarray").astype(np.int32).T
        if radius > 0 and count > 1 and not pairs.size:
            warn(
                f"a radius of {radius:g} reaches no neighbour, so nothing is smoothed: it is a "
                "length, usually of 1.5 to 3 elements"
            )
        distances = np.sqrt(sum((axis[pairs[0]] - axis[pairs[1]]) ** 2 for axis in points.T))
        half = sparse.csr_array((profile(distances / (radius or 1)), tuple(pairs)), (count, count))
        matrix = half + half.T + sparse.eye_array(count, format="csr")
        return cls(StripMatrix.of(matrix), *to_device((sizes, matrix @ sizes)))

    def __call__(self, values: Float[Array, " points"]) -> Float[Array, " points"]:
        return self.nearness @ (self.sizes * values) / self.totals
