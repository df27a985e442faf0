"""Multigrid as a back end: its factor is a hierarchy, and what a random load showed."""

from collections.abc import Callable
from typing import NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_batching import sequential_vmap
from jaxtyping import Bool, Float, Int

from sap4jax.arrays import opaque, replaced
from sap4jax.linalg.backend import Backend, Pattern, Probe, sharing_factors
from sap4jax.linalg.multigrid import krylov
from sap4jax.linalg.multigrid.coarsening import MOTIONS, Aggregation
from sap4jax.linalg.multigrid.cycle import cycle
from sap4jax.linalg.multigrid.hierarchy import Hierarchy, build
from sap4jax.linalg.multigrid.sparse import Matrix, Vector, reduced, take
from sap4jax.linalg.solvers import backend_for
from sap4jax.linalg.system import EPSILON, noise

# No iteration reduces the part of a load that drives a mechanism. In a load that is random between
# -1 and 1, that part is about 0.5 whatever the model's size, and below this one time in 70,000.
_PROBE_RESIDUAL = 1e-5


class Scaled(NamedTuple):
    """A matrix, and the `scale` of its rows and columns that gives it a unit diagonal."""

    entries: Matrix
    scale: Vector
    hierarchy: Hierarchy


class Factor(NamedTuple):
    matrix: Scaled
    probe: Probe
    singular: Bool[Array, ""]
    is_soft: Bool[Array, ""]
    iterations: Int[Array, ""]
    """How many the probe took."""
    guesses: krylov.Guesses | None = None


class Multigrid(Backend):
    plan: Aggregation
    pattern: Pattern = eqx.field(static=True)
    tolerance: float = eqx.field(static=True)
    max_iterations: int = eqx.field(static=True)
    dtype: type = eqx.field(static=True)
    motions: Float[Array, "6 n"] | None = None

    def with_rigid_motions(self, motions: Callable[[], Array]) -> Self:
        return replaced(self, motions=motions())

    def factor(self, values: Array) -> Factor:
        return _factor(self, values)

    def with_guesses(self, factor: Factor, guesses: Array) -> Factor:
        if not len(guesses):
            return factor
        scaled = guesses / self.unpadded(factor.matrix.scale)
        motions = jax.vmap(self.padded)(jnp.where(jnp.isfinite(scaled), scaled, 0.0))
        forces = jax.lax.map(self.operators(factor.matrix).exact, motions)
        return factor._replace(guesses=krylov.Guesses(motions, forces))

    def probe(self, factor: Factor) -> Probe:
        return factor.probe

    def solve(self, factor: Factor, rhs: Array) -> Array:
        return _solve(self, factor, rhs) if len(rhs) else rhs

    def count_negative(self, values: Array) -> Array:
        return opaque(backend_for("auto", self.pattern)).count_negative(values)

    def padded(self, vectors: Float[Array, "n *k"]) -> Float[Array, "vertices size *k"]:
        finest, rest = self.plan.levels[0], vectors.shape[1:]
        zeros = jnp.zeros((finest.row_count * finest.size, *rest))
        return zeros.at[self.plan.places].set(vectors).reshape(-1, finest.size, *rest)

    def unpadded(self, vector: Vector) -> Float[Array, " n"]:
        return take(vector.ravel(), self.plan.places)

    def operators(self, matrix: Scaled) -> krylov.Operators:
        plan, finest, hierarchy = self.plan, self.plan.levels[0], matrix.hierarchy

        def exact(vector: Vector) -> Vector:
            return matrix.scale * finest.multiply(matrix.entries, matrix.scale * vector)

        def rough(vector: Vector) -> Vector:
            return finest.multiply(hierarchy.matrices[0], vector.astype(self.dtype)).astype(float)

        def precondition(forces: Vector) -> Vector:
            return cycle(plan, hierarchy, forces.astype(self.dtype)).astype(float)

        return krylov.Operators(exact, rough, precondition)


# Designs and loads go one at a time: each stops when it has converged, and skips what it can.
@jax.jit
@sequential_vmap
def _factor(own: Multigrid, values: Array) -> Factor:
    matrix = _scaled(own, values)
    load = own.padded(noise(1, own.pattern.size)[0])
    found = krylov.conjugate_gradients(
        own.operators(matrix),
        load,
        lambda estimate: estimate.residual_square <= _PROBE_RESIDUAL**2,
        own.max_iterations,
    )
    # The solution answers exactly a load that differs from the random one by the residual.
    forces = jnp.where(found.singular, found.direction.forces, load - found.estimate.residual)
    motion = jnp.where(found.singular, found.direction.motion, found.estimate.solution)
    # If the cycle broke down, nothing is known: least of all that there is a mechanism.
    forces, motion = (jnp.where(jnp.isnan(found.error), load, part) for part in (forces, motion))
    # The Rayleigh quotient estimates the least eigenvalue, and an error is at most the residual
    # over that. So the tolerance times it is the residual to allow.
    energy, square = reduced([motion * forces, motion**2])
    softest = energy / square
    probe = Probe(
        load=own.unpadded(forces) / own.unpadded(matrix.scale),
        response=own.unpadded(motion * matrix.scale),
        converged=found.converged,
        precision=jnp.fmax(own.tolerance * jnp.minimum(softest, 1.0), EPSILON),
    )
    return Factor(matrix, probe, found.singular, found.is_soft, found.iterations)


def _scaled(own: Multigrid, values: Array) -> Scaled:
    plan, finest = own.plan, own.plan.levels[0]
    roots = jnp.sqrt(take(values, plan.diagonal))
    scale, values = own.padded(1 / roots), jnp.append(0.0, values)
    entries = take(values, plan.sources)
    scaled = entries * take(scale, finest.columns)[:, :, None]
    scaled *= take(scale, finest.rows())[:, None, :, None]
    motions = own.motions
    if motions is None:  # translations can be told from the numbering alone
        motions = plan.places % finest.size == jnp.arange(MOTIONS)[:, None]
    hierarchy = build(plan, scaled.astype(own.dtype), own.padded((motions * roots).T))
    return Scaled(entries, scale, hierarchy)


@jax.jit
def _solve_rows(own: Multigrid, factor: Factor, rhs: Array) -> Array:
    scale, operators = factor.matrix.scale, own.operators(factor.matrix)
    limit = own.max_iterations * factor.probe.converged

    def is_done(estimate: krylov.Estimate) -> Array:
        return estimate.is_within(factor.probe.precision)

    def solve(load: Array) -> Array:
        load = own.padded(load) * scale
        found = krylov.conjugate_gradients(
            operators, load, is_done, limit, factor.is_soft, factor.guesses
        )
        return jnp.where(found.converged, own.unpadded(found.estimate.solution * scale), jnp.nan)

    return jax.lax.map(solve, rhs)


_solve = sharing_factors(
    _solve_rows,
    lambda axes, *arguments: jax.vmap(sequential_vmap(_solve_rows), axes)(*arguments),
)
