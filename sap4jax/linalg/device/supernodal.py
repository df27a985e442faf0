"""The numeric half of a sparse Cholesky: a few loops over blocks, in place in one store.

Since all blocks have one shape, the compiled program is small for any model. It works in the
precision of the values that it is given.
"""

import functools
from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float, Int

from sap4jax.linalg.device.plan import Plan
from sap4jax.linalg.device.schedule import SKIP, Schedule

Store = Float[Array, "blocks width width"]
Signs = Float[Array, "fronts width"] | None
State = tuple[Store, Signs]

# Left to itself, a GPU multiplies float32 matrices with only three or four digits.
_multiply = functools.partial(jnp.matmul, precision=lax.Precision.HIGHEST)


def factor(plan: Plan, schedule: Schedule, values: Array) -> Store:
    return _decompose(plan, schedule, values, None)[0]


def count_negative(plan: Plan, schedule: Schedule, values: Array) -> Int[Array, ""]:
    """The negative pivots, as many by Sylvester's law as the negative eigenvalues; -1 for NaN."""
    _, signs = _decompose(plan, schedule, values, jnp.ones((plan.fronts, plan.width), values.dtype))
    assert signs is not None
    return jnp.where(jnp.isnan(signs).any(), -1, jnp.sum(signs < 0))


def solve(plan: Plan, schedule: Schedule, store: Store, rhs: Float[Array, "k n"]) -> Array:
    # The vectors keep one shape, a slot to a row, since XLA would copy them at every reshape.
    capacity = plan.boundaries.shape[1]

    def own(fronts: Array) -> Array:
        return fronts[:, None] * capacity + jnp.arange(capacity, dtype=fronts.dtype)

    def read(x: Array, slots: Array) -> Float[Array, "batch width k"]:
        return _get(x, slots).reshape(len(slots), plan.width, len(rhs))

    def pivot(fronts: Array, x: Array, transpose: bool = False) -> Array:
        lower, part = _get(store, fronts).mT, read(x, own(fronts))
        solved = _substitute(lower, part, left_side=True, transpose_a=transpose)
        slots = _unless_skipped(fronts, own(fronts))
        return _set(x, slots.ravel(), solved.reshape(slots.size, -1))

    def push(panels: Array, x: Array) -> Array:
        known = read(x, own(_get(plan.owners, panels)))
        change = _multiply(known.mT, _get(store, plan.fronts + panels))
        return _subtract(x, _unless_skipped(panels, _get(plan.boundaries, panels)), change.mT)

    def pull(panels: Array, x: Array) -> Array:
        # Padding picks up the last slot's values, and multiplies them by zero.
        known = read(x, _get(plan.boundaries, panels))
        change = _multiply(_get(store, plan.fronts + panels), known)
        return _subtract(x, _unless_skipped(panels, own(_get(plan.owners, panels))), change)

    x = _set(jnp.zeros((plan.fronts * plan.width, len(rhs)), store.dtype), plan.unknowns, rhs.T)
    x = schedule.run([pivot, push], x.reshape(plan.fronts * capacity, -1))
    x = schedule.run([functools.partial(pivot, transpose=True), pull], x, reverse=True)
    return _get(x.reshape(-1, len(rhs)), plan.unknowns).T


def _decompose(plan: Plan, schedule: Schedule, values: Array, signs: Signs) -> State:
    """U and S such that the matrix is U' S U. Without `signs` to fill in, S is the identity."""

    def pivot(fronts: Array, state: State) -> State:
        store, signs = state
        if signs is None:
            cholesky = functools.partial(lax.linalg.cholesky, symmetrize_input=False)
            return _set(store, fronts, _on_triangles(cholesky, _get(store, fronts).mT).mT), None
        upper, found = _signed_cholesky(_get(store, fronts))
        return _set(store, fronts, upper), _set(signs, fronts, found)

    def eliminate(panels: Array, state: State) -> State:
        # Solved from the right, so that lines are LAPACK's columns and nothing is transposed.
        store, signs = state
        lower, blocks = _get(store, _get(plan.owners, panels)).mT, plan.fronts + panels
        solved = _substitute(lower, _get(store, blocks).mT, transpose_a=True)
        return _set(store, blocks, solved.mT), signs

    def update(pairs: Array, state: State) -> State:
        return _update(plan, pairs, *state), state[1]

    flat = jnp.zeros(plan.blocks * plan.width**2, values.dtype)
    flat = _set(flat, plan.spare, jnp.ones(len(plan.spare), values.dtype))
    store = _set(flat, plan.entries, values).reshape(-1, plan.width, plan.width)
    return schedule.run([pivot, eliminate, update], (store, signs))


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
    product = _multiply(left.mT, right)
    return _subtract(store.reshape(-1, plan.tile), pieces, product).reshape(store.shape)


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


def _substitute(lower: Array, blocks: Array, **how: bool) -> Array:
    solve = functools.partial(lax.linalg.triangular_solve, lower=True, **how)
    return _on_triangles(solve, lower, blocks)


def _on_triangles(function: Callable[..., Array], *batches: Array) -> Array:
    """`function` of a batch. A CPU takes it in turn, as batched LAPACK calls can deadlock there."""
    if len(batches[0]) == 1:
        return function(*batches)

    def in_turn(*batches: Array) -> Array:
        return lax.map(lambda each: function(*each), batches)

    return lax.platform_dependent(*batches, cpu=in_turn, default=function)


def _unless_skipped(tasks: Array, targets: Array, nowhere: int = SKIP) -> Array:
    return jnp.where(jnp.expand_dims(tasks, range(1, targets.ndim)) == SKIP, nowhere, targets)


def _get(array: Array, rows: Array) -> Array:
    return array.at[rows].get(mode="clip", wrap_negative_indices=False)


def _set(array: Array, rows: Array, values: Array) -> Array:
    return array.at[rows].set(values, mode="drop", wrap_negative_indices=False)


def _subtract(array: Array, rows: Array, values: Array) -> Array:
    values = values.reshape(rows.size, *array.shape[1:])
    return array.at[rows.ravel()].subtract(values, mode="drop", wrap_negative_indices=False)
