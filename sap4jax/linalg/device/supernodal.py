"""The numeric half of a sparse Cholesky: a few loops over blocks, in place in one store.

Since all blocks have one shape, the compiled program is small for any model. It works in the
precision of the values that it is given.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from sap4jax import loops
from sap4jax.linalg.backend import instead
from sap4jax.linalg.device.plan import Plan
from sap4jax.linalg.device.schedule import SKIP, Schedule

Store = Float[Array, "blocks width width"]
T = TypeVar("T")

# Left to itself, a GPU multiplies float32 matrices with only three or four digits.
_multiply = functools.partial(jnp.matmul, precision=lax.Precision.HIGHEST)


def factor(plan: Plan, schedule: Schedule, values: Array) -> Store:
    """The upper triangle U of the matrix U' U."""

    def pivot(fronts: Array, store: Store) -> Store:
        return _set(store, fronts, _cholesky(_get(store, fronts)))

    def eliminate(panels: Array, store: Store) -> Store:
        pivots, places = _get(store, _get(plan.owners, panels)), plan.fronts + panels
        return _set(store, places, _divide(pivots, _get(store, places)))

    return schedule.run([pivot, eliminate, functools.partial(_update, plan)], _filled(plan, values))


class _Inertia(NamedTuple):
    store: Store
    signs: Float[Array, "fronts width"]
    indefinite: Bool[Array, " fronts"]


def count_negative(plan: Plan, schedule: Schedule, values: Array) -> Int[Array, ""]:
    """How many negative eigenvalues the matrix has, or -1 if it holds NaN.

    By Sylvester's law of inertia, it has as many as all its pivot blocks together. So no more
    blocks than that are indefinite, and the rest take Cholesky's method as in `factor`. An
    indefinite block A is diagonalised instead: A^-1 = R' S R, where S holds the signs of its
    eigenvalues. A panel B then becomes R B, and B' A^-1 B is a product of two panels with signs.
    """

    def pivot(fronts: Array, state: _Inertia) -> _Inertia:
        blocks = _get(state.store, fronts)
        uppers, ones = _cholesky(blocks), jnp.ones_like(blocks[:, 0])
        failed = jnp.isnan(uppers[:, -1, -1]) & (fronts != SKIP)

        def diagonalised() -> tuple[Array, Array]:
            roots, signs = _inverse_roots(blocks)
            return _where(failed, roots, uppers), _where(failed, signs, ones)

        roots, signs = instead(failed.any(), diagonalised, (uppers, ones))
        news = zip(state, (roots, signs, failed), strict=True)
        return _Inertia(*(_set(array, fronts, new) for array, new in news))

    def eliminate(panels: Array, state: _Inertia) -> _Inertia:
        owners, places = _get(plan.owners, panels), plan.fronts + panels
        roots, blocks = _get(state.store, owners), _get(state.store, places)
        indefinite = _get(state.indefinite, owners)
        if len(panels) == 1:
            blocks = loops.cond(indefinite[0], _multiply, _divide, roots, blocks)
        else:
            blocks = _where(indefinite, _multiply(roots, blocks), _divide(roots, blocks))
        return state._replace(store=_set(state.store, places, blocks))

    def update(pairs: Array, state: _Inertia) -> _Inertia:
        return state._replace(store=_update(plan, pairs, state.store, state.signs))

    store = _filled(plan, values)
    signs = jnp.ones_like(store[: plan.fronts, 0])
    signs = schedule.run([pivot, eliminate, update], _Inertia(store, signs, signs[:, 0] < 0)).signs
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


def _filled(plan: Plan, values: Array) -> Store:
    flat = jnp.zeros(plan.blocks * plan.width**2, values.dtype)
    flat = _set(flat, plan.spare, jnp.ones(len(plan.spare), values.dtype))
    return _set(flat, plan.entries, values).reshape(-1, plan.width, plan.width)


def _update(plan: Plan, pairs: Array, store: Store, signs: Array | None = None) -> Store:
    """Subtract the products of pairs of panels from the fronts that own their lines."""
    first, second = _get(plan.pairs, pairs).T
    left, right = _get(store, plan.fronts + first), _get(store, plan.fronts + second)
    if signs is not None:
        left = left * _get(signs, _get(plan.owners, first))[..., None]
    # Entry (i, j) of the product belongs in the front of the first panel's tile i, on that tile's
    # lines. `landings` says where tile j lies in that front's first line, and each further line
    # is `capacity` pieces on.
    capacity = plan.boundaries.shape[1]
    places = lax.rem(_get(plan.boundaries, first), jnp.int32(capacity))
    lines = places[..., None] * plan.tile + jnp.arange(plan.tile, dtype=places.dtype)
    landings = _get(plan.landings, _get(plan.routes, first) + second[:, None])
    landings = _unless_skipped(pairs, landings, store.size // plan.tile)
    pieces = landings[:, :, None] + capacity * lines[..., None]
    product = _multiply(left.mT, right)
    return _subtract(store.reshape(-1, plan.tile), pieces, product).reshape(store.shape)


def _cholesky(blocks: Array) -> Array:
    """The upper triangle U of each block U' U. It is all NaN unless the block is definite."""
    lower = functools.partial(lax.linalg.cholesky, symmetrize_input=False)
    return _through_lapack(lower, blocks.mT).mT


def _inverse_roots(blocks: Array) -> tuple[Array, Array]:
    """R = |L|^-1/2 V' and the signs of L, for each block V L V' with L diagonal."""
    eigh = functools.partial(lax.linalg.eigh, symmetrize_input=False)
    vectors, values = _through_lapack(eigh, blocks.mT)
    # The matrix has entries of about one, so this changes it by no more than its round-off.
    values = jnp.where(values == 0, jnp.finfo(values.dtype).eps, values)
    return vectors.mT * lax.rsqrt(jnp.abs(values))[..., None], jnp.sign(values)


def _divide(uppers: Array, panels: Array) -> Array:
    """U'^-1 B for each panel B. Solved from the right, LAPACK's columns are the store's lines."""
    return _substitute(uppers.mT, panels.mT, transpose_a=True).mT


def _substitute(lower: Array, blocks: Array, **how: bool) -> Array:
    solve = functools.partial(lax.linalg.triangular_solve, lower=True, **how)
    return _through_lapack(solve, lower, blocks)


def _through_lapack(function: Callable[..., T], *batches: Array) -> T:
    """`function` of a batch. A CPU takes it in turn, as batched LAPACK calls can deadlock there."""
    if len(batches[0]) == 1:
        return function(*batches)

    def in_turn(*batches: Array) -> T:
        return lax.map(lambda each: function(*each), batches)

    return lax.platform_dependent(*batches, cpu=in_turn, default=function)


def _unless_skipped(tasks: Array, targets: Array, nowhere: int = SKIP) -> Array:
    return _where(tasks != SKIP, targets, nowhere)


def _where(chosen: Bool[Array, " batch"], rows: Array, others: Array | int) -> Array:
    return jnp.where(jnp.expand_dims(chosen, range(1, rows.ndim)), rows, others)


def _get(array: Array, rows: Array) -> Array:
    return array.at[rows].get(mode="clip", wrap_negative_indices=False)


def _set(array: Array, rows: Array, values: Array) -> Array:
    return array.at[rows].set(values, mode="drop", wrap_negative_indices=False)


def _subtract(array: Array, rows: Array, values: Array) -> Array:
    values = values.reshape(rows.size, *array.shape[1:])
    return array.at[rows.ravel()].subtract(values, mode="drop", wrap_negative_indices=False)
