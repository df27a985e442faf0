"""The dense back end for tiny static models: L D L^T on the band, vectorised across designs.

LAPACK takes one matrix at a time, and a tiny one is mostly overhead. Here every array may have
trailing axes of designs, so each column step is a few long vector operations.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from sap4jax import loops
from sap4jax.arrays import Numbers
from sap4jax.devices import on_cpu
from sap4jax.linalg.backend import Backend, Pattern, sharing_factors

# Designs that a CPU works on together. XLA unrolls a loop over fewer, without vector instructions.
LANES = 32


class Banded(Backend):
    """Row j of a factor holds row j of D L^T, from its pivot to the edge of the band.

    A zero follows each row, for all that is beyond the band, and spare rows follow the last.
    """

    entries: Int[Numbers, "n band"]

    def factor(self, values: Array) -> Array:
        """Put off until the solve: a batch's factors cost more to store than to make again."""
        return values

    def solve(self, factor: Array, rhs: Array) -> Array:
        return _solve(self.entries, factor, rhs)


def prepare(pattern: Pattern) -> Banded:
    rows, count = pattern.rows(), len(pattern.columns)
    width = (pattern.columns - rows).max() + 1
    entries = np.full((pattern.size, width), count, np.int32)
    entries[rows, pattern.columns - rows] = np.arange(count)
    return Banded(entries)


def _rows(array: Array, start: Array, count: int) -> Array:
    return jax.lax.dynamic_slice_in_dim(array, start, count, allow_negative_indices=False)


def _with_rows(array: Array, start: Array, rows: Array) -> Array:
    return jax.lax.dynamic_update_slice_in_dim(array, rows, start, 0, allow_negative_indices=False)


def _factor_and_solve(
    entries: Array, values: Float[Array, "entries *lanes"], rhs: Float[Array, "k n *lanes"]
) -> Array:
    """Gaussian elimination on the band, with the loads as further columns of each row."""
    size, width = entries.shape
    zero, count = len(values), len(rhs)
    sources = jnp.concatenate([values, jnp.zeros_like(values[:1]), jax.lax.collapse(rhs, 0, 2)])
    loads = zero + 1 + jnp.arange(count * size).reshape(count, size).T
    places = jnp.hstack([entries, jnp.full((size, 1), zero), loads])
    rows = sources[jnp.pad(places, ((0, width), (0, 0)), constant_values=zero)]
    # Row j + i starts i columns further on, so its entry c lies under entry c + i of row j.
    # Not in NumPy: `cond` would batch such a constant, which a custom `vmap` rule cannot take.
    columns, below = jnp.arange(width + 1 + count), jnp.arange(1, width)[:, None]
    above = jnp.where(columns <= width, jnp.minimum(columns + below, width), columns)

    # The pivot's row is carried apart from the array, which XLA can then change in place.
    def eliminate(j: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        rows, row = state
        less = (row[1:width] / row[0])[:, None] * row[above]
        rows = _with_rows(rows, j + 1, _rows(rows, j + 1, width - 1) - less)
        return rows, _rows(rows, j + 1, 1)[0]

    def substitute(done: Array, x: Array) -> Array:
        j = size - 1 - done
        row, later = _rows(upper, j, 1)[0], _rows(x, j + 1, width - 1)
        own = row[width + 1 :] - jnp.sum(row[1:width, None] * later, axis=0)
        return _with_rows(x, j, own[None] / row[0])

    upper = loops.fori_loop(0, size - 1, eliminate, (rows, rows[0]))[0]
    solution = loops.fori_loop(0, size, substitute, jnp.zeros_like(rows[:, width + 1 :]))
    return solution[:size].swapaxes(0, 1)


def _solve_many(axes: tuple[int | None, ...], entries: Array, values: Array, rhs: Array) -> Array:
    batches = zip(axes, (entries, values, rhs), strict=True)
    size = next(len(array) for axis, array in batches if axis is not None)
    values = jnp.broadcast_to(values, (size, values.shape[-1]))
    return _solve_each(_one_mesh(entries), values, jnp.broadcast_to(rhs, (size, *rhs.shape[-2:])))


def _one_mesh(entries: Array) -> Array:
    """`cond` batches every operand, and blanks it in a branch not taken."""
    return entries if entries.ndim == 2 else entries.max(axis=0)


@jax.custom_batching.custom_vmap
def _solve_each(entries: Array, values: Float[Array, "designs entries"], rhs: Array) -> Array:
    size = len(values)
    lanes = min(size, LANES) if on_cpu() else size
    # The designs go last outside the loop. Inside, XLA would move them in each kernel.
    chunks = [jnp.moveaxis(in_chunks_of(lanes, batch), 1, -1) for batch in (values, rhs)]
    solved = jax.lax.map(lambda chunk: _factor_and_solve(entries, *chunk), chunks)
    return jax.lax.collapse(jnp.moveaxis(solved, -1, 1), 0, 2)[:size]


def in_chunks_of(count: int, batch: Array) -> Array:
    """`batch` with its first axis cut into chunks. Copies of the last design fill the last one."""
    spare = [(0, -len(batch) % count)] + [(0, 0)] * (batch.ndim - 1)
    whole = jnp.pad(batch, spare, mode="edge")
    return whole.reshape(len(whole) // count, count, *batch.shape[1:])


@_solve_each.def_vmap
def _solve_nested(
    size: int, batched: list[bool], entries: Array, values: Array, rhs: Array
) -> tuple[Array, bool]:
    """A further `vmap` gives more designs, or more loads on each."""
    entries, rhs = _one_mesh(entries), jnp.broadcast_to(rhs, (size, *rhs.shape[-3:]))
    if batched[1]:
        designs = (jax.lax.collapse(array, 0, 2) for array in (values, rhs))
        return _solve_each(entries, *designs).reshape(rhs.shape), True
    rhs = rhs.swapaxes(0, 1)
    solved = _solve_each(entries, values, jax.lax.collapse(rhs, 1, 3))
    return solved.reshape(rhs.shape).swapaxes(0, 1), True


_solve = sharing_factors(_factor_and_solve, _solve_many)
