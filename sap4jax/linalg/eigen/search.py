"""The lowest eigenpairs of a pencil: found, checked for gaps, and given one sign and basis."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax import loops
from sap4jax.linalg.backend import one_at_a_time
from sap4jax.linalg.eigen import lanczos
from sap4jax.linalg.eigen.pencil import Pairs, Pencil, Target, clusters
from sap4jax.linalg.eigen.rayleigh_ritz import jacobi
from sap4jax.linalg.eigen.subspace import subspace
from sap4jax.linalg.system import noise

EIGENSOLVERS = ("lanczos", "subspace")


class SturmValues(NamedTuple):
    """K and M entry by entry, to count the eigenvalues below a shift."""

    stiffness: Float[Array, " entries"]
    mass: Float[Array, " entries"]
    indices: Int[Array, "2 entries"]

    def agrees_with(self, pencil: Pencil) -> Bool[Array, ""]:
        """Whether these are the entries of the mass that the pencil multiplies by."""
        own, pencil = jax.lax.stop_gradient((self, pencil))
        # x' M x both ways. An entry off the diagonal stands for its mirror image too.
        probe, (rows, columns) = pencil.random_vectors(1, 0), own.indices
        terms = own.mass * probe[0, rows] * probe[0, columns] * jnp.where(rows == columns, 1, 2)
        return jnp.abs(terms.sum() - jnp.sum(probe * pencil.mass(probe))) <= 1e-10 * probe.size

    def count_below(self, pencil: Pencil, shift: Array) -> Int[Array, ""]:
        """How many eigenvalues lie between zero and `shift`, or -1 if that cannot be told."""
        scale = jax.lax.rsqrt(pencil.stiffness.diagonal + shift * pencil.mass_diagonal)
        rows, columns = self.indices
        values = (self.stiffness - shift * self.mass) * scale[rows] * scale[columns]
        return pencil.stiffness.backend.count_negative(values).astype(int)


class Search(NamedTuple):
    pairs: Pairs
    """The wanted pairs. The rows beyond them are infinite, with zero vectors."""
    estimates: Float[Array, " k"]
    """Upper bounds on all k eigenvalues."""
    rank: Int[Array, ""]
    """The rank of M, counted no further than k."""
    error: Float[Array, ""]
    iterations: Int[Array, ""]
    missed: Int[Array, ""]


def lowest(
    pencil: Pencil,
    target: Target,
    start: Float[Array, "given n"],
    preference: Float[Array, " n"],
    sturm: SturmValues | None,
    *,
    width: int,
    eigensolver: str,
) -> Search:
    """Search with `width` vectors, the first from `start`. Nothing here is differentiated.

    Repeated modes are turned so as to diagonalise the weights `preference`, smallest first.
    """
    size = len(preference)
    room = lanczos.fits(width, size)
    if eigensolver == "lanczos" and not room:
        width = size
    search = functools.partial(_search, min(width, size), eigensolver == "lanczos" and room)
    arguments = jax.lax.stop_gradient((pencil, target, start, preference, sturm))
    return one_at_a_time(lambda packed: search(*packed))(arguments)


def _search(
    width: int,
    use_lanczos: bool,
    pencil: Pencil,
    target: Target,
    start: Array,
    preference: Array,
    sturm: SturmValues | None,
) -> Search:
    rank = _rank(pencil, width)
    alive = jnp.arange(width) < rank

    def attempt(state: tuple[Array, Array, Search]) -> tuple[Array, Array, Search]:
        number, _, found = state
        randoms = pencil.random_vectors(width, number + 1)
        given = jnp.where(start.any(axis=1, keepdims=True), start, randoms[: len(start)])[:width]
        guess = Pairs(jnp.full(width, jnp.inf), randoms.at[: len(given)].set(given))
        restarts = jnp.array(0)
        if use_lanczos:
            seed = noise(lanczos.BLOCK, width) @ guess.vectors + pencil.random_vectors(
                lanczos.BLOCK, 0
            )
            strict = target._replace(tolerance=jnp.minimum(target.tolerance, 1e-9))
            guess, restarts = lanczos.lanczos(pencil, strict, found.pairs, seed)
            guess = guess._replace(vectors=where_known(guess, randoms))
        (values, vectors), error, _, steps = subspace(pencil, target, guess, alive)

        wanted = target.wanted(values)
        pairs = Pairs(jnp.where(wanted, values, jnp.inf), vectors * wanted[:, None])
        missed = jnp.array(0) if sturm is None else count_missed(pencil, sturm, pairs, values)
        # Each pass of Lanczos is sure to find only one block of copies of an eigenvalue.
        most_copies = jnp.bincount(clusters(pairs.values), length=width).max()
        full = most_copies >= (number + 1) * lanczos.BLOCK
        may_have_missed = full if sturm is None else missed > 0
        again = use_lanczos & may_have_missed & (error**2 <= target.tolerance) & (number < width)
        iterations = found.iterations + restarts + steps
        return number + 1, again, Search(pairs, values, rank, error, iterations, missed)

    zero, unknown = jnp.array(0), jnp.full(width, jnp.inf)
    nothing = Pairs(unknown, jnp.zeros((width, len(preference))))
    first = (zero, jnp.array(True), Search(nothing, unknown, rank, unknown[0], zero, zero))
    found = loops.while_loop(lambda state: state[1], attempt, first)[2]
    return found._replace(pairs=canonical(pencil, found.pairs, preference))


def where_known(pairs: Pairs, otherwise: Array) -> Array:
    return jnp.where(jnp.isfinite(pairs.values)[:, None], pairs.vectors, otherwise)


def _rank(pencil: Pencil, width: int) -> Array:
    if pencil.rank is not None:
        return jnp.minimum(pencil.rank, width)
    # Random vectors keep the rank, and a few spare ones keep them well clear of dependence.
    probes = pencil.random_vectors(width + 4, 0)
    energies = jnp.linalg.eigvalsh(jnp.inner(probes, pencil.mass(probes)))
    return jnp.minimum(jnp.sum(energies > 1e-12 * energies[-1]), width)


def count_missed(
    pencil: Pencil, sturm: SturmValues, pairs: Pairs, estimates: Array, gap: Array | float = 1e-3
) -> Array:
    """How many more eigenvalues than were found lie below the highest wanted one.

    The count is taken a `gap` below it, since its own repeats may be too many to hold, and
    clear of the others, since round-off moves them.
    """
    highest = jnp.max(jnp.where(jnp.isfinite(pairs.values), pairs.values, 0.0))
    gap = jnp.clip(100 * pencil.stiffness.drift, gap, 0.2)
    # Of four shifts, take the first that is clear enough, or else the clearest.
    shifts = highest * (1 - gap * jnp.arange(1, 5))
    clearance = jnp.abs(estimates[:, None] - shifts).min(axis=0)
    shift = shifts[jnp.argmax(jnp.minimum(clearance, 0.4 * gap * highest))]
    return sturm.count_below(pencil, shift) - jnp.sum(estimates < shift)


def canonical(pencil: Pencil, pairs: Pairs, preference: Array) -> Pairs:
    """One basis within each cluster; then the first of a vector's largest entries is positive."""
    values, vectors = pairs
    labels = clusters(values)
    weighted = jnp.inner(vectors * preference, pencil.mass(vectors))
    keys, mixes = jacobi((weighted + weighted.T) * (labels[:, None] == labels))
    vectors = mixes[jnp.lexsort((keys, labels))] @ vectors
    sizes = jnp.abs(vectors)
    # Symmetry makes entries equal, and round-off must not decide between them.
    leading = jnp.argmax(sizes >= 0.999 * sizes.max(axis=1, keepdims=True), axis=1, keepdims=True)
    return Pairs(values, vectors * jnp.sign(jnp.take_along_axis(vectors, leading, axis=1)))
