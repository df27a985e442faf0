"""The numeric half of a sparse Cholesky: a few loops over blocks, in place in one store.

Since all blocks have one shape, the compiled program is the same size for any model.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float, Int

from sap4jax.linalg.plan import Plan

T = TypeVar("T")
Store = Float[Array, "blocks width width"]
Signs = Float[Array, "fronts width"] | None

_SKIP = 2**30  # The number of a task that only fills out a batch: whatever it writes is dropped.


class Batches(NamedTuple):
    """How many independent blocks to take at once."""

    triangles: int
    products: int


def factor(plan: Plan, values: Array, batches: Batches) -> Store:
    return _decompose(plan, values, None, batches)[0]


def count_negative(plan: Plan, values: Array, batches: Batches) -> Int[Array, ""]:
    """The negative pivots, as many by Sylvester's law as the negative eigenvalues; -1 for NaN."""
    _, signs = _decompose(plan, values, jnp.ones((plan.fronts, plan.width)), batches)
    assert signs is not None
    return jnp.where(jnp.isnan(signs).any(), -1, jnp.sum(signs < 0))


def solve(plan: Plan, store: Store, rhs: Float[Array, "k n"], batches: Batches) -> Array:
    # The vectors keep one shape, a slot to a row, since XLA would copy them at every reshape.
    capacity, levels = plan.boundaries.shape[1], len(plan.level_fronts) - 1

    def own(fronts: Array) -> Array:
        return fronts[:, None] * capacity + jnp.arange(capacity, dtype=fronts.dtype)

    def read(x: Array, slots: Array) -> Float[Array, "batch width k"]:
        return _get(x, slots).reshape(len(slots), plan.width, len(rhs))

    def pivots(level: Array, x: Array, transpose: bool) -> Array:
        def step(fronts: Array, x: Array) -> Array:
            lower, part = _get(store, fronts).mT, read(x, own(fronts))
            solved = lax.linalg.triangular_solve(
                lower, part, left_side=True, lower=True, transpose_a=transpose
            )
            slots = _unless_skipped(fronts, own(fronts))
            return _set(x, slots.ravel(), solved.reshape(slots.size, -1))

        return _each(plan.level_fronts, level, plan.fronts, batches.triangles, step, x)

    def panels(level: Array, step: Callable[[Array, Array], Array], x: Array) -> Array:
        return _each(plan.level_panels, level, len(plan.owners), batches.products, step, x)

    def push(panels: Array, x: Array) -> Array:
        change = read(x, own(_get(plan.owners, panels))).mT @ _get(store, plan.fronts + panels)
        return _subtract(x, _unless_skipped(panels, _get(plan.boundaries, panels)), change.mT)

    def pull(panels: Array, x: Array) -> Array:
        # Padding picks up the last slot's values, and multiplies them by zero.
        change = _get(store, plan.fronts + panels) @ read(x, _get(plan.boundaries, panels))
        return _subtract(x, _unless_skipped(panels, own(_get(plan.owners, panels))), change)

    def forward(level: Array, x: Array) -> Array:
        return panels(level, push, pivots(level, x, transpose=False))

    def backward(done: Array, x: Array) -> Array:
        level = levels - 1 - done
        return pivots(level, panels(level, pull, x), transpose=True)

    x = _set(jnp.zeros((plan.fronts * plan.width, len(rhs))), plan.unknowns, rhs.T)
    x = lax.fori_loop(0, levels, forward, x.reshape(plan.fronts * capacity, -1))
    x = lax.fori_loop(0, levels, backward, x)
    return _get(x.reshape(-1, len(rhs)), plan.unknowns).T


def _decompose(plan: Plan, values: Array, signs: Signs, batches: Batches) -> tuple[Store, Signs]:
    """U and S such that the matrix is U' S U. Without `signs` to fill in, S is the identity."""

    def pivot(fronts: Array, state: tuple[Store, Signs]) -> tuple[Store, Signs]:
        store, signs = state
        if signs is None:
            lower = lax.linalg.cholesky(_get(store, fronts).mT, symmetrize_input=False)
            return _set(store, fronts, lower.mT), None
        upper, found = _signed_cholesky(_get(store, fronts))
        return _set(store, fronts, upper), _set(signs, fronts, found)

    def eliminate(panels: Array, store: Store) -> Store:
        # Solved from the right, so that lines are LAPACK's columns and nothing is transposed.
        lower, blocks = _get(store, _get(plan.owners, panels)).mT, plan.fronts + panels
        solved = lax.linalg.triangular_solve(
            lower, _get(store, blocks).mT, lower=True, transpose_a=True
        )
        return _set(store, blocks, solved.mT)

    def level(number: Array, state: tuple[Store, Signs]) -> tuple[Store, Signs]:
        store, signs = _each(
            plan.level_fronts, number, plan.fronts, batches.triangles, pivot, state
        )
        store = _each(
            plan.level_panels, number, len(plan.owners), batches.triangles, eliminate, store
        )

        def update(pairs: Array, store: Store) -> Store:
            return _update(plan, pairs, store, signs)

        store = _each(plan.level_pairs, number, len(plan.pairs), batches.products, update, store)
        return store, signs

    flat = _set(jnp.zeros(plan.blocks * plan.width**2), plan.spare, jnp.ones(len(plan.spare)))
    store = _set(flat, plan.entries, values).reshape(-1, plan.width, plan.width)
    return lax.fori_loop(0, len(plan.level_fronts) - 1, level, (store, signs))


def _update(plan: Plan, pairs: Array, store: Store, signs: Signs) -> Store:
    """Subtract the products of pairs of panels from the fronts that own their lines."""
    first, second = _get(plan.pairs, pairs).T
    left, right = _get(store, plan.fronts + first), _get(store, plan.fronts + second)
    if signs is not None:
        left = left * _get(signs, _get(plan.owners, first))[..., None]
    capacity = plan.boundaries.shape[1]
    places = lax.rem(_get(plan.boundaries, first), jnp.int32(capacity))
    lines = places[..., None] * plan.tile + jnp.arange(plan.tile, dtype=places.dtype)
    landings = _get(plan.landings, _get(plan.routes, first) + second[:, None])
    landings = _unless_skipped(pairs, landings, store.size // plan.tile)
    pieces = landings[:, :, None] + capacity * lines[..., None]
    return _subtract(store.reshape(-1, plan.tile), pieces, left.mT @ right).reshape(store.shape)


def _signed_cholesky(blocks: Array) -> tuple[Array, Array]:
    """Upper triangles U and signs S such that each block is U' S U, without pivoting."""
    along, tiny = jnp.arange(blocks.shape[1]), jnp.finfo(blocks.dtype).eps

    def eliminate(line: Array, blocks: Array) -> Array:
        row = lax.dynamic_index_in_dim(blocks, line, 1)
        pivot = lax.dynamic_index_in_dim(row, line, 2)
        multipliers = jnp.where(along > line, row / jnp.where(pivot == 0, tiny, pivot), 0)
        return blocks - multipliers.mT * row

    blocks = lax.fori_loop(0, len(along), eliminate, blocks)
    diagonal = along[:, None] == along
    blocks = jnp.where(diagonal & (blocks == 0), tiny, blocks)
    pivots = jnp.sum(blocks, axis=2, where=diagonal)
    return blocks * (jnp.sign(pivots) * lax.rsqrt(jnp.abs(pivots)))[..., None], jnp.sign(pivots)


def _each(
    starts: Array, level: Array, total: int, batch: int, step: Callable[[Array, T], T], state: T
) -> T:
    """Apply `step` to the numbers of one level's tasks, a batch at a time."""
    if not total:
        return state
    batch = min(batch, total)
    start, stop = lax.dynamic_slice_in_dim(starts, level, 2)

    def advance(carry: tuple[Array, T]) -> tuple[Array, T]:
        tasks = carry[0] + jnp.arange(batch, dtype=starts.dtype)
        tasks = jnp.where(tasks < stop, tasks, _SKIP) if batch > 1 else tasks
        return carry[0] + batch, step(tasks, carry[1])

    return lax.while_loop(lambda carry: carry[0] < stop, advance, (start, state))[1]


def _unless_skipped(tasks: Array, targets: Array, nowhere: int = _SKIP) -> Array:
    return jnp.where(jnp.expand_dims(tasks, range(1, targets.ndim)) == _SKIP, nowhere, targets)


def _get(array: Array, rows: Array) -> Array:
    return array.at[rows].get(mode="clip", wrap_negative_indices=False)


def _set(array: Array, rows: Array, values: Array) -> Array:
    return array.at[rows].set(values, mode="drop", wrap_negative_indices=False)


def _subtract(array: Array, rows: Array, values: Array) -> Array:
    values = values.reshape(rows.size, *array.shape[1:])
    return array.at[rows.ravel()].subtract(values, mode="drop", wrap_negative_indices=False)
