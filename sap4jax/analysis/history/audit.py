"""The energy check of direct integration."""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.analysis.dynamics.matrices import Dynamics

# HHT and Wilson's method do not conserve energy exactly, so only a gross gain is a failure.
_MOST_GAIN = 10.0


class Audit(NamedTuple):
    is_stable: Bool[Array, ""]
    """Whether the strain energy after the first and the last step is within what was supplied."""
    stress_error: Float[Array, ""]

    @classmethod
    def of(
        cls,
        dynamics: Dynamics,
        states: Float[Array, "3 3 n"],
        factors: Float[Array, "steps+1 patterns"],
        patterns: Float[Array, "patterns n"],
        along_loads: Float[Array, "steps patterns"],
    ) -> Self:
        """`states` are those at the start, after one step and at the end.

        `along_loads` is the product of each load pattern with the displacements after each step.
        """
        dynamics, states, factors, patterns, along_loads = jax.lax.stop_gradient(
            (dynamics, states, factors, patterns, along_loads)
        )
        motions, velocity = states[:, 0], states[:1, 1]
        forces = dynamics.elastic_forces(motions)
        strain = jnp.sum(motions * forces, axis=1) / 2
        kinetic = jnp.sum(velocity * dynamics.mass_operator()(velocity)) / 2
        moves = jnp.diff(along_loads, axis=0, prepend=(patterns @ motions[0])[None])
        work = jnp.sum(jnp.maximum(jnp.abs(factors[1:]), jnp.abs(factors[:-1])) * jnp.abs(moves))
        round_off = 1e-14 * jnp.sum(dynamics.stiffness_diagonal() * motions**2, axis=1)
        gains = strain > _MOST_GAIN * (strain[0] + kinetic + work) + round_off
        # A free body has loads but no elastic forces, and a decayed one has neither.
        typical = jnp.abs(forces) + 1e-3 * jnp.abs(factors).max(axis=0) @ jnp.abs(patterns)
        return cls(~gains.any(), dynamics.stress_error(motions, typical))
