"""The numbers on each level: the matrix, its smoother, and the way to the next level."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float

from sap4jax import loops
from sap4jax.devices import on_cpu
from sap4jax.linalg.multigrid.coarsening import MOTIONS, Aggregation, Coarsening
from sap4jax.linalg.multigrid.sparse import Matrix, Sparsity, inner, reduced, take, times
from sap4jax.linalg.system import noise
from sap4jax.numerics import invert, safe_divide, safe_sqrt

Blocks = Float[Array, "vertices size columns"]

# This many times the round-off is added to the diagonal, so that every level is positive definite.
_SHIFT = 16
# Jacobi's step times the largest eigenvalue. It diverges from 2, and the eigenvalue is estimated.
_DAMPING = 1.6
_LANCZOS_STEPS = 7
# A rigid motion of an aggregate is dropped if only this share of it differs from the others.
_DEPENDENT = 1e-10
# Blocks multiplied at once: few enough for a CPU's cache, and on a GPU enough to need few kernels.
_CHUNK, _ACCELERATOR_CHUNK = 1 << 14, 1 << 19


class Level(NamedTuple):
    smoother: Blocks
    """The damped inverse of each diagonal block."""
    basis: Blocks
    """P: how each vertex follows the rigid motions of its aggregate, which are orthonormal."""
    mixed: Matrix
    """A P."""


class Hierarchy(NamedTuple):
    matrices: tuple[Matrix, ...]
    levels: tuple[Level, ...]
    """All but the coarsest."""
    inverse_root: Float[Array, "n n"]
    """The inverse of the coarsest matrix's Cholesky factor."""


def build(plan: Aggregation, matrix: Matrix, motions: Blocks) -> Hierarchy:
    """The hierarchy of a `matrix` with a unit diagonal, in its precision."""
    shift = _SHIFT * float(jnp.finfo(matrix.dtype).eps)
    matrices, levels = [matrix], []
    for fine, step, coarse in zip(plan.levels, plan.coarsenings, plan.levels[1:], strict=False):
        basis, motions = _orthonormal(motions, step.aggregates, coarse.row_count)
        basis = basis.astype(matrix.dtype)
        smoother = _smoother(fine, step, matrix, shift)
        mixed, matrix = _coarsened(fine, step, coarse, matrix, basis)
        levels.append(Level(smoother, basis, mixed))
        matrices.append(matrix)
    dense = plan.levels[-1].to_dense(matrix).astype(float)
    identity = jnp.eye(len(dense))
    lower = lax.linalg.cholesky(dense + shift * identity)
    root = lax.linalg.triangular_solve(lower, identity, left_side=True, lower=True)
    return Hierarchy(tuple(matrices), tuple(levels), root.astype(matrix.dtype))


def _orthonormal(motions: Blocks, aggregates: Array, count: int) -> tuple[Blocks, Blocks]:
    """Q and R of each aggregate's motions, by Gram-Schmidt. R holds the next level's motions."""

    def totals(terms: Blocks) -> Float[Array, "aggregates motions"]:
        return jax.ops.segment_sum(terms.sum(axis=1), aggregates, count)

    least, order = _DEPENDENT**2 * totals(motions**2), jnp.arange(MOTIONS)

    def step(rest: Blocks, k: Array) -> tuple[Blocks, Array]:
        column = rest[..., k, None]
        products = totals(column * rest)
        square = products[:, k, None]
        inverse = jnp.where(square > least[:, k, None], lax.rsqrt(square), 0.0)
        row = products * inverse * (order >= k)
        unit = column * take(inverse, aggregates)[:, None]
        return jnp.where(order == k, unit, rest - unit * take(row, aggregates)[:, None]), row

    basis, rows = loops.scan(step, motions, order)
    return basis, rows.swapaxes(0, 1)


def _smoother(sparsity: Sparsity, step: Coarsening, matrix: Matrix, shift: float) -> Blocks:
    blocks = take(lax.collapse(matrix, 0, 2), step.diagonal).astype(float)
    inverse = jax.vmap(invert)(blocks + shift * jnp.eye(sparsity.size)).astype(matrix.dtype)
    return inverse * (_DAMPING / _largest_eigenvalue(sparsity, matrix, inverse))


def _largest_eigenvalue(sparsity: Sparsity, matrix: Matrix, inverse: Blocks) -> Array:
    """Of `inverse` times `matrix`, by a few steps of Lanczos."""

    def step(state: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], Array]:
        before, forces = state
        motion = times(inverse, forces)
        product = sparsity.multiply(matrix, motion)
        square, energy = reduced([motion * forces, motion * product])
        alpha, beta = safe_divide(energy, square), safe_sqrt(square)
        forces, product = safe_divide(forces, beta), safe_divide(product, beta)
        return (forces, product - alpha * forces - beta * before), jnp.stack([alpha, beta])

    # Scaled so that unknowns with next to no stiffness do not swamp the start.
    start = noise(sparsity.row_count, sparsity.size, seed=1).astype(matrix.dtype)
    start *= lax.rsqrt(jnp.diagonal(inverse, axis1=1, axis2=2))
    alphas, betas = loops.scan(step, (jnp.zeros_like(start), start), length=_LANCZOS_STEPS)[1].T
    tridiagonal = jnp.diag(alphas) + jnp.diag(betas[1:], -1)
    return jnp.maximum(jnp.linalg.eigvalsh(tridiagonal, symmetrize_input=False)[-1], 1)


def _coarsened(
    fine: Sparsity, step: Coarsening, coarse: Sparsity, matrix: Matrix, basis: Blocks
) -> tuple[Matrix, Matrix]:
    """A P and P' A P."""

    def times_basis(blocks: Array, columns: Array) -> Array:
        return _products(blocks, take(basis, columns))

    def basis_times(blocks: Array, rows: Array) -> Array:
        return _products(take(basis, rows).mT[:, None], blocks)

    mixed = _summed(times_basis, (matrix, fine.columns), step.to_mixed, step.mixed)
    return mixed, _summed(basis_times, (mixed, step.mixed.rows()), step.to_coarse, coarse)


def _products(left: Array, right: Array) -> Array:
    return inner(left[..., None, :], right.mT[..., None, :, :])


def _summed(
    blocks_of: Callable[..., Array], segments: tuple[Array, ...], routes: Array, target: Sparsity
) -> Matrix:
    """Add the blocks made from `segments` into the slots of `target`, a chunk at a time."""
    chunks = -(-routes.size // (_CHUNK if on_cpu() else _ACCELERATOR_CHUNK))
    length = -(-len(routes) // chunks)
    block = jax.eval_shape(blocks_of, *segments)

    def add(chunk: Array, total: Array) -> Array:
        start = jnp.minimum(chunk * length, len(routes) - length)
        slots, *parts = (lax.dynamic_slice_in_dim(a, start, length) for a in (routes, *segments))
        is_new = start + jnp.arange(length) >= chunk * length  # the last chunk overlaps another
        slots = jnp.where(is_new[:, None], slots, target.slot_count)
        return total.at[slots].add(blocks_of(*parts), mode="drop", wrap_negative_indices=False)

    zeros = jnp.zeros((target.slot_count, *block.shape[2:]), block.dtype)
    return loops.fori_loop(0, chunks, add, zeros).reshape(target.columns.shape + block.shape[2:])
