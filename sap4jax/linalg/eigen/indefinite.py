"""The lowest positive eigenvalues of K x = lambda M x, where M is indefinite, as in buckling.

Lanczos first tries the factor of K that it is given. That is slow if the eigenvalues are crowded,
or if negative ones lie much nearer to zero. It then factors K - shift M instead, with a shift that
Sturm counts have placed just below the lowest positive eigenvalue. That matrix is still definite,
and it spreads the wanted eigenvalues out while it gathers all the negative ones in one place.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import Partial
from jaxtyping import Bool, Float, Int, PyTree

from sap4jax import loops
from sap4jax.linalg.backend import instead, one_at_a_time
from sap4jax.linalg.eigen import lanczos
from sap4jax.linalg.eigen.derivatives import differentiable
from sap4jax.linalg.eigen.pencil import Pairs, Pencil, Target
from sap4jax.linalg.eigen.rayleigh_ritz import gram_schmidt, jacobi
from sap4jax.linalg.eigen.search import SturmValues, canonical, count_missed, where_known
from sap4jax.linalg.system import Operator, noise
from sap4jax.numerics import safe_divide

# About this many restarts of Lanczos cost as much as a new shift.
_PATIENCE = 8
_MOST_SHIFTS = 3


class Indefinite(NamedTuple):
    pencil: Pencil
    """Its `mass_diagonal` has no signs."""
    entries: SturmValues
    ceiling: Float[Array, ""]
    """No eigenvalue beyond this is looked for."""
    is_factored: Bool[Array, ""]
    """False if K is singular where -M is not. The pencil's factor is then of no use."""

    def shifted(self, shift: Array, factor: PyTree) -> Pencil:
        """The pencil of K - shift M, whose `factor` is given."""
        system, mass, sizes, *_ = self.pencil
        moved = system._replace(
            factor=factor,
            multiply=Partial(_shifted_product, system.multiply, mass, shift),
            diagonal=system.diagonal + shift * jax.lax.stop_gradient(sizes),
        )
        return Pencil(moved, mass, sizes, shift)

    def count_below(self, shift: Array) -> Int[Array, ""]:
        return self.entries.count_below(self.pencil, shift)


class Found(NamedTuple):
    pairs: Pairs
    """The wanted pairs. The rows beyond them are infinite, with zero vectors."""
    residuals: Float[Array, " count"]
    """In the energy norm. The relative error of an eigenvalue is about the square."""
    complete: Bool[Array, ""]
    """Whether as many pairs were found as were wanted, or as there are."""
    missed: Int[Array, ""]
    agrees: Bool[Array, ""]
    """Whether the count was of the same matrix M as the pairs."""
    is_stable: Bool[Array, ""]
    """Whether K - lambda M is definite for any positive lambda at all."""
    iterations: Int[Array, ""]
    shift: Float[Array, ""]
    factor: PyTree


class _Attempt(NamedTuple):
    found: Found
    estimates: Pairs
    """All the Ritz pairs, whose values are upper bounds."""
    available: Int[Array, ""]
    """How many of the wanted eigenvalues there are, as far as is known."""
    number: Int[Array, ""]
    shifts: Int[Array, ""]
    settled: Bool[Array, ""]
    again: Bool[Array, ""]


def lowest_positive(
    problem: Indefinite, target: Target, preference: Float[Array, " n"], *, count: int, width: int
) -> tuple[Float[Array, "count count"], Float[Array, "count n"], Found]:
    """The eigenvalues as a matrix and their vectors, as `differentiable` gives them; and checks."""
    search = functools.partial(_search, count, min(width, len(preference)))
    arguments = jax.lax.stop_gradient((problem, target, preference))
    found: Found = one_at_a_time(lambda packed: search(*packed))(arguments)
    values, vectors = found.pairs
    pencil = problem.shifted(found.shift, found.factor)
    matrix, vectors = differentiable(pencil, Pairs(values - found.shift, vectors))
    matrix = matrix[:count, :count] + found.shift * jnp.eye(count)
    return matrix, vectors[:count], found._replace(factor=None)


def _search(
    count: int, width: int, problem: Indefinite, target: Target, preference: Array
) -> Found:
    size = len(preference)

    def attempt(last: _Attempt) -> _Attempt:
        moves = jnp.where(last.number == 0, ~problem.is_factored, ~last.settled)
        last = instead(moves, lambda: _moved(problem, last, count), last)
        found, possible = last.found, last.found.is_stable & (last.available > 0)
        pencil = problem.shifted(found.shift, found.factor)

        is_last = last.shifts >= _MOST_SHIFTS
        patience = jnp.where(is_last, target.max_iterations, _PATIENCE)
        limit = possible * jnp.minimum(patience, target.max_iterations)
        aim = target._replace(modes=last.available, max_iterations=limit)
        if lanczos.fits(width, size):
            ritz, restarts = _iterate(pencil, aim, last)
        else:
            ritz, restarts = _in_whole_space(pencil, width), jnp.array(0)
        known = possible & (ritz.values + found.shift < problem.ceiling)
        vectors = jnp.where(known[:, None], ritz.vectors, 0.0)
        values = jnp.where(known, ritz.values + found.shift, jnp.inf)
        quotients, residuals = _measured(pencil, vectors[:count])
        values = values.at[:count].set(jnp.where(known[:count], quotients, jnp.inf))
        estimates = Pairs(jax.lax.cummax(values), vectors)

        asked = jnp.arange(count) < last.available
        error = jnp.where(known[:count], residuals, jnp.inf).max(where=asked, initial=0.0)
        # Without a shift, far smaller negative eigenvalues may have cost the vectors their digits.
        sharp = (last.shifts > 0) | (error <= 10 * (target.tolerance + pencil.stiffness.drift))
        finished = (restarts < limit) | (error <= target.tolerance) | is_last
        settled = possible & finished & sharp & (error**2 <= target.tolerance)

        wanted = aim.wanted(estimates.values) & known
        pairs = Pairs(jnp.where(wanted, estimates.values, jnp.inf), vectors * wanted[:, None])
        missed = instead(settled, lambda: _missed(problem, pairs, estimates), jnp.array(0))
        again = jnp.where(settled, (missed > 0) & (last.number < width), possible & ~is_last)
        found = found._replace(
            pairs=pairs,
            residuals=residuals,
            complete=jnp.all(known[:count] | ~asked),
            missed=missed,
            iterations=found.iterations + restarts,
        )
        return last._replace(
            found=found, estimates=estimates, number=last.number + 1, settled=settled, again=again
        )

    zero, yes = jnp.array(0), jnp.array(True)
    nothing = Pairs(jnp.full(width, jnp.inf), jnp.zeros((width, size)))
    factor = problem.pencil.stiffness.factor
    found = Found(nothing, jnp.zeros(count), yes, zero, yes, yes, zero, jnp.zeros(()), factor)
    available = jnp.where(target.max_iterations > 0, count, 0)
    first = _Attempt(found, nothing, available, zero, zero, ~yes, yes)
    found = loops.while_loop(lambda last: last.again, attempt, first).found
    pencil, lowest = problem.pencil, found.pairs.values[0]
    sizes = pencil.mass_diagonal + pencil.stiffness.diagonal / lowest
    agrees = jnp.isinf(lowest) | problem.entries.agrees_with(pencil._replace(mass_diagonal=sizes))
    return found._replace(pairs=canonical(pencil, found.pairs, preference), agrees=agrees)


def _iterate(pencil: Pencil, target: Target, last: _Attempt) -> tuple[Pairs, Array]:
    """Lanczos, from the best vectors so far. It keeps those that had converged."""
    width, size = last.estimates.vectors.shape
    scale = jax.lax.rsqrt(pencil.stiffness.diagonal)
    randoms = noise(width + lanczos.BLOCK, size, last.number) * scale
    guess = where_known(last.estimates, randoms[:width])
    guess /= jnp.abs(guess / scale).max(axis=1, keepdims=True)
    seed = noise(lanczos.BLOCK, width) @ guess + randoms[width:]
    values, vectors = last.found.pairs
    locked = Pairs(jnp.where(last.settled, values - pencil.origin, jnp.inf), vectors)
    return lanczos.lanczos(pencil, target, locked, seed)


def _in_whole_space(pencil: Pencil, width: int) -> Pairs:
    """The lowest positive pairs of a problem that is too small for Lanczos."""
    forces = jnp.diag(jnp.sqrt(pencil.stiffness.diagonal))
    basis, _ = gram_schmidt(lambda _, force: force, pencil.solve(forces), forces)
    inverses, mixes = jacobi(jnp.inner(basis, pencil.mass(basis)))
    order = jnp.argsort(-inverses)[:width]
    values = jnp.where(inverses[order] > 0, 1 / inverses[order], jnp.inf)
    return Pairs(values, mixes[order] @ basis * jnp.sqrt(values)[:, None])


def _measured(pencil: Pencil, vectors: Array) -> tuple[Array, Array]:
    """The Rayleigh quotients and residuals by the products, which Lanczos never saw."""
    forces, loads = pencil.stiffness.multiply(vectors), pencil.mass(vectors)
    energies = jnp.sum(vectors * forces, axis=1)
    values = safe_divide(energies, jnp.sum(vectors * loads, axis=1))
    left = forces - values[:, None] * loads
    shares = jnp.sqrt(jnp.abs(safe_divide(jnp.sum(left * pencil.solve(left), axis=1), energies)))
    quotients = values + pencil.origin
    return quotients, jnp.where(values > 0, shares * values / quotients, jnp.inf)


def _missed(problem: Indefinite, pairs: Pairs, estimates: Pairs) -> Array:
    """The more crowded the eigenvalues are, the nearer to the highest the count is taken."""
    values = estimates.values
    spread = 1 - values[0] / values.max()
    gap = jnp.clip(spread / len(values) / 4, 1e-6, 1e-3)
    return count_missed(problem.pencil, problem.entries, pairs, values, gap)


def _moved(problem: Indefinite, last: _Attempt, count: int) -> _Attempt:
    """The same attempt, with the shift moved most of the way up to the lowest eigenvalue."""
    shift, bounds = last.found.shift, last.estimates.values
    in_doubt = (last.available == count) & jnp.isinf(bounds[count - 1])
    counted = instead(in_doubt, lambda: problem.count_below(problem.ceiling), last.available)
    available = jnp.where(counted < 0, last.available, jnp.minimum(counted, last.available))

    def unfinished(state: tuple[Array, Array, Array]) -> Array:
        power, low, high = state
        # After the step 0.9^625, about 1e-29, no positive shift is taken to be clear.
        return (available > 0) & jnp.where(low > 0, high > 2 * low, power <= 625)

    def narrow(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        """Step down ever faster until no eigenvalue is below the trial; then bisect."""
        power, low, high = state
        trial = jnp.where(low > 0, jnp.sqrt(low * high), high * 0.9**power)
        clear = problem.count_below(shift + trial) == 0
        return 5 * power, jnp.where(clear, trial, low), jnp.where(clear, high, trial)

    room = jnp.minimum(bounds[0], problem.ceiling) - shift
    start = (jnp.where(jnp.isinf(bounds[0]), 125.0, 1.0), jnp.zeros(()), room)
    step = loops.while_loop(unfinished, narrow, start)[1]
    # Round-off moves the eigenvalues, and the shift must keep clear of them.
    system, entries = problem.pencil.stiffness, problem.entries
    moved = jnp.maximum(shift, (shift + step) * (1 - jnp.minimum(100 * system.drift, 0.5)))
    found = last.found._replace(
        shift=moved,
        factor=system.backend.factor(entries.stiffness - moved * entries.mass),
        is_stable=(moved > 0) | (available == 0),
    )
    return last._replace(found=found, available=available, shifts=last.shifts + 1)


def _shifted_product(stiffness: Operator, mass: Operator, shift: Array, vectors: Array) -> Array:
    return stiffness(vectors) - shift * mass(vectors)
