"""Subspace iteration. One step of it also checks and polishes what Lanczos finds."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax import loops
from sap4jax.linalg.eigen.pencil import Pairs, Pencil, Target
from sap4jax.linalg.eigen.rayleigh_ritz import gram_schmidt, jacobi


class Iterate(NamedTuple):
    pairs: Pairs
    error: Float[Array, ""]
    """The largest wanted residual. The eigenvalues' relative error is about its square."""
    improving: Bool[Array, ""]
    iterations: Int[Array, ""]


def subspace(pencil: Pencil, target: Target, start: Pairs, alive: Bool[Array, " k"]) -> Iterate:
    """Iterate on the vectors that are `alive`: no more than M has rank for."""

    def unfinished(state: Iterate) -> Array:
        # Round-off may stall the vectors short of the tolerance, long after the values are exact.
        worthwhile = state.improving | (state.error**2 > target.tolerance)
        in_time = state.iterations < target.max_iterations
        return (state.error > target.tolerance) & worthwhile & in_time

    def step(state: Iterate) -> Iterate:
        values, vectors = state.pairs
        forces = pencil.mass(vectors)
        images = pencil.solve(forces)
        # An exact mode's image is x / lambda, so its error is lambda times what lies outside.
        outside = images - jnp.inner(images, forces) @ vectors
        residuals = values * jnp.sqrt(jnp.abs(jnp.sum(outside * pencil.mass(outside), axis=1)))
        residuals = jnp.where(jnp.isinf(values), jnp.inf, residuals)
        error = jnp.max(jnp.where(target.wanted(values) & alive, residuals, 0.0))

        # K images = forces. So with M-orthonormal images, their product is the projected K.
        images, forces = gram_schmidt(lambda row, _: pencil.mass(row[None])[0], images, forces)
        values, mixes = jacobi(jnp.inner(images, forces))
        values = jnp.where(alive & (values > 0), values, jnp.inf)
        order = jnp.argsort(values)
        pairs = Pairs(values[order], mixes[order] @ images)
        return Iterate(pairs, error, error < state.error, state.iterations + 1)

    pairs = Pairs(start.values, jnp.where(alive[:, None], start.vectors, 0.0))
    first = Iterate(pairs, jnp.array(jnp.inf), jnp.array(True), jnp.array(0))
    return loops.while_loop(unfinished, step, first)
