"""Block shift-invert Lanczos with thick restarts and full reorthogonalisation.

The basis is orthonormal in K, not in M, so massless directions need no care. Each vector is
kept with its force K v. Forces are orthogonalised *before* each solve, which keeps the two in
step and needs no product with K.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from sap4jax import loops
from sap4jax.linalg.eigen.pencil import Pairs, Pencil, Target
from sap4jax.linalg.eigen.rayleigh_ritz import gram_schmidt
from sap4jax.linalg.system import noise

BLOCK = 4
"""A sparse solve costs half as much per vector with four as with one, and little less with more."""


class _Basis(NamedTuple):
    vectors: Float[Array, "size n"]
    forces: Float[Array, "size n"]
    projection: Float[Array, "size size"]
    """V M V^T, whose eigenvalues approach 1 / lambda."""
    block: list[Float[Array, "block n"]]
    """The next vectors and their forces."""
    coupling: Float[Array, "block block"]
    """How much of the next block the last one's image holds."""


class _Growth(NamedTuple):
    """A basis on its way to being full, and its latest Ritz pairs."""

    blocks: Array
    unconverged: Array
    state: _Basis
    inverses: Float[Array, " size"]
    mixes: Float[Array, "size size"]


def fits(width: int, unknowns: int) -> bool:
    """Whether there is room for a basis; if not, `width` vectors are nearly the whole space."""
    return _kept(width) + 2 * BLOCK <= unknowns


def _kept(width: int) -> int:
    return BLOCK * (-(-width // BLOCK) + 1)


def lanczos(
    pencil: Pencil, target: Target, locked: Pairs, seed: Float[Array, "block n"]
) -> tuple[Pairs, Array]:
    """As many Ritz pairs as `locked` has rows, and the number of restarts that they took.

    The finite pairs of `locked` join the basis as they are. With a new `seed`, that finds
    further copies of an eigenvalue that is repeated more often than a block is wide.
    """
    width, unknowns = locked.vectors.shape
    kept = _kept(width)
    # The basis about doubles between restarts, and leaves room for one block more.
    size = min(kept + max(kept - BLOCK, 6 * BLOCK), BLOCK * (unknowns // BLOCK - 1))
    beyond_locked = jnp.arange(size) <= jnp.isfinite(locked.values).sum()
    blocks, stride = size // BLOCK, _steps_between_tests(size, unknowns)

    def cycle(loop: tuple[Array, Array, _Basis]) -> tuple[Array, Array, _Basis]:
        count, _, state = loop

        def grow(growth: _Growth) -> _Growth:
            # Until the basis has been full once, it may hold fewer pairs than are wanted.
            end = jnp.where(count == 0, blocks, jnp.minimum(growth.blocks + stride, blocks))
            state = loops.fori_loop(
                growth.blocks,
                end,
                lambda j, state: _extend(pencil, state, j, j * BLOCK >= kept),
                growth.state,
            )
            inverses, mixes, errors = _ritz_pairs(state, end * BLOCK)
            # `eigh` is accurate only to the round-off of the largest value.
            allowed = target.tolerance * inverses + 1e-15 * inverses[0]
            needed = target.wanted(_eigenvalues(inverses)) | beyond_locked
            return _Growth(end, jnp.any(needed & (errors > allowed)), state, inverses, mixes)

        first, nothing = kept // BLOCK - (count == 0), jnp.zeros((size, size))
        _, unconverged, state, inverses, mixes = loops.while_loop(
            lambda growth: growth.unconverged & (growth.blocks < blocks),
            grow,
            _Growth(first, jnp.array(True), state, nothing[0], nothing),
        )
        restarted = state._replace(
            vectors=state.vectors.at[:kept].set(mixes[:kept] @ state.vectors),
            forces=state.forces.at[:kept].set(mixes[:kept] @ state.forces),
            projection=jnp.diag(inverses),
        )
        return count + 1, unconverged, restarted

    def padded(rows: Array) -> Array:
        return jnp.zeros((size, *rows.shape[1:])).at[:width].set(rows)

    # For an M-orthonormal mode x, v = x / sqrt(lambda) has unit energy, and K v = sqrt(lambda) M x.
    known = jnp.isfinite(locked.values)[:, None]
    root = jnp.where(known, jnp.sqrt(locked.values)[:, None], 1.0)
    start = _Basis(
        vectors=padded(known * locked.vectors / root),
        forces=padded(known * pencil.mass(locked.vectors) * root),
        projection=jnp.diag(padded(1 / locked.values)),
        block=[seed, seed],
        coupling=jnp.zeros((BLOCK, BLOCK)),
    )
    count, _, state = loops.while_loop(
        lambda loop: loop[1] & (loop[0] < target.max_iterations),
        cycle,
        (jnp.array(0), jnp.array(True), start),
    )
    values = _eigenvalues(jnp.diag(state.projection)[:width])
    return Pairs(values, state.vectors[:width] * jnp.sqrt(values)[:, None]), count


def _steps_between_tests(size: int, unknowns: int) -> int:
    """A test of convergence costs about size^3, which must stay small beside the steps' solves."""
    return 1 + size**3 // (30 * unknowns)


def _ritz_pairs(state: _Basis, rows: Array) -> tuple[Array, Array, Array]:
    """Of the first `rows` of the basis: descending 1 / lambda, the mixes, and their residuals."""
    current = jnp.arange(len(state.projection)) < rows
    projection = state.projection * current[:, None]
    inverses, mixes = jnp.linalg.eigh(projection, UPLO="L", symmetrize_input=False)
    mixes = mixes.T[::-1] * current
    # Only the last block's image leaves the basis, so it alone makes a Ritz vector's residual.
    last = jax.lax.dynamic_slice_in_dim(mixes, rows - BLOCK, BLOCK, axis=1)
    return inverses[::-1], mixes, jnp.linalg.norm(last @ state.coupling, axis=1)


def _eigenvalues(inverses: Array) -> Array:
    """A motion without mass has an inverse of zero, give or take round-off."""
    return jnp.where(inverses > 1e-13 * inverses[0], 1 / inverses, jnp.inf)


def _extend(pencil: Pencil, state: _Basis, step: Array, store: Array) -> _Basis:
    """Put the pending block into the basis (unless it is the seed), and find the next."""
    row, diagonal = step * BLOCK, pencil.stiffness.diagonal
    vectors = jax.lax.dynamic_update_slice_in_dim(state.vectors, store * state.block[0], row, 0)
    forces = jax.lax.dynamic_update_slice_in_dim(state.forces, store * state.block[1], row, 0)
    current = jnp.arange(len(vectors)) < row + BLOCK

    def along_basis(rows: Array) -> Array:
        # The barriers keep XLA from folding the transpose into this product or the next one.
        # Either would then be three times slower.
        tall = jax.lax.optimization_barrier(jnp.inner(vectors, rows))
        return jax.lax.optimization_barrier(current * tall.T)

    inertia = pencil.mass(state.block[0])
    overlaps = along_basis(inertia)
    remainder = inertia - overlaps @ forces

    # Noise at the level of round-off keeps the block independent when the Krylov space runs out.
    level = 1e-16 * jnp.sqrt(jnp.max(inertia**2 / diagonal) * diagonal)
    fresh = remainder + level * noise(BLOCK, len(diagonal), step)

    def purify(loop: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        """Once is enough, unless the rows are round-off that lies mostly within the basis."""
        [rows] = gram_schmidt(lambda force: force / diagonal, loop[2])
        within = along_basis(rows) @ forces
        return loop[0] + 1, (jnp.sum(within**2 / diagonal) > 1e-6) & (loop[0] < 3), rows - within

    first = (jnp.array(0), jnp.array(True), fresh)
    fresh = loops.while_loop(lambda loop: loop[1], purify, first)[2]
    block = gram_schmidt(lambda _, force: force, pencil.solve(fresh), fresh)

    projection = jax.lax.dynamic_update_slice_in_dim(state.projection, store * overlaps, row, 0)
    return _Basis(vectors, forces, projection, block, jnp.inner(remainder, block[0]))
