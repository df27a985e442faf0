"""The dense back end for tiny static models: L D L^T on the band, vectorised across designs.

LAPACK takes one matrix at a time, and a tiny one is mostly overhead. Here every array may have
trailing axes of designs, so each column step is a few long vector operations.
"""

import os

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from sap4jax.arrays import Numbers
from sap4jax.linalg.backend import Backend, Pattern, sharing_factors

# Designs worked on at once by a CPU: enough to fill its vectors, few enough for its cache.
_LANES = range(48, 15, -1)
_MOST_LOOPS = 4


class Banded(Backend):
    """Row j of a factor holds pivot j and column j of L, with entry i in slot i % band.

    The slots form a ring, so the window of pending updates never has to move.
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
    entries[rows, pattern.columns % width] = np.arange(count)
    return Banded(entries)


def _others(slot: Array, column: Array) -> Array:
    """One at each slot of a column but the pivot's."""
    return (jnp.arange(len(column)) != slot).reshape(-1, *[1] * (column.ndim - 1)) * 1.0


def _eliminate(entries: Array, values: Float[Array, "entries *lanes"]) -> Array:
    def step(carry: tuple[Array, ...], inputs: tuple[Array, Array]) -> tuple[tuple, Array]:
        # The last column's update is applied here, so that XLA does not redo its divisions.
        (update, kept, below, column), (slot, places) = carry, inputs
        update = kept[:, None] * (kept * (update + below[:, None] * column))
        column = padded[places] - update[slot]
        kept, below = _others(slot, column), column / column[slot]
        return (update, kept, below, column), jnp.where(kept > 0, below, column)

    size, width = entries.shape
    padded = jnp.concatenate([values, jnp.zeros_like(values[:1])])
    none = jnp.zeros((width, *values.shape[1:]))
    start = (none[:, None] * none, _others(jnp.array(0), none), none, none)
    return jax.lax.scan(step, start, (jnp.arange(size) % width, entries))[1]


def _substitute(factor: Float[Array, "n band *lanes"], rhs: Float[Array, "k n *lanes"]) -> Array:
    def forward(update: Array, inputs: tuple[Array, ...]) -> tuple[Array, Array]:
        slot, column, load = inputs
        load = load - update[slot]
        return _others(slot, update) * (update + column[:, None] * load), load / column[slot]

    def backward(later: Array, inputs: tuple[Array, ...]) -> tuple[Array, Array]:
        slot, column, x = inputs
        x = x - jnp.sum((_others(slot, column) * column)[:, None] * later, axis=0)
        return later.at[slot].set(x), x

    size, width = factor.shape[:2]
    slots, start = jnp.arange(size) % width, jnp.zeros((width, len(rhs), *rhs.shape[2:]))
    halfway = jax.lax.scan(forward, start, (slots, factor, rhs.swapaxes(0, 1)))[1]
    return jax.lax.scan(backward, start, (slots, factor, halfway), reverse=True)[1].swapaxes(0, 1)


def _factor_and_solve(entries: Array, values: Array, rhs: Array) -> Array:
    return _substitute(_eliminate(entries, values), rhs)


def _solve_many(axes: tuple[int | None, ...], entries: Array, values: Array, rhs: Array) -> Array:
    batches = zip(axes, (entries, values, rhs), strict=True)
    size = next(len(array) for axis, array in batches if axis is not None)
    if axes[0] is not None:  # `cond` batches every operand, and blanks it in a branch not taken
        entries = entries.max(axis=0)
    values = jnp.broadcast_to(values, (size, values.shape[-1]))
    rhs = jnp.broadcast_to(rhs, (size, *rhs.shape[-2:]))
    lanes = min(_LANES, key=lambda lanes: -size % lanes)
    lanes = min(lanes, size) if jax.default_backend() == "cpu" else size

    def chunked(batch: Array) -> Array:
        padded = jnp.pad(batch, [(0, -size % lanes)] + [(0, 0)] * (batch.ndim - 1), mode="edge")
        return padded.reshape(-1, lanes, *batch.shape[1:])

    def solve(chunk: list[Array]) -> Array:
        last = [jnp.moveaxis(array, 0, -1) for array in chunk]
        return jnp.moveaxis(_factor_and_solve(entries, *last), -1, 0)

    # A CPU runs a loop on one core, but separate loops side by side.
    loops = min(os.cpu_count() or 1, _MOST_LOOPS, -(-size // (16 * lanes)))
    shares = zip(*(jnp.array_split(chunked(batch), loops) for batch in (values, rhs)), strict=True)
    solved = jnp.concatenate([jax.lax.map(solve, share) for share in shares])
    return jax.lax.collapse(solved, 0, 2)[:size]


_solve = sharing_factors(_factor_and_solve, _solve_many)
