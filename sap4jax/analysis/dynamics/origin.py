"""Where modes came from, and whether they are those of the model that they are used on."""

from typing import Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.analysis.dynamics.matrices import Dynamics
from sap4jax.arrays import to_device
from sap4jax.linalg.system import noise


class Origin(eqx.Module):
    """The eigenproblem that some modes were found from."""

    mass: str = eqx.field(static=True)
    shift: Float[Array, ""]
    diagonals: Float[Array, "2 2"]
    """Of the stiffness and the mass. Residuals alone would not do, because a changed model may
    still have these modes, and yet have lower ones too. Nor would the result's fingerprint, which
    cannot tell whether a temperature or a pressure has changed the stiffness."""
    is_preloaded: bool = eqx.field(default=False, static=True)

    @classmethod
    def unknown(cls, mass: str) -> Self:
        """An origin that matches any model, so the modes are checked by their residuals alone."""
        return cls(mass, *to_device((np.zeros(()), np.full((2, 2), np.nan))))

    def matches(self, dynamics: Dynamics) -> Bool[Array, ""]:
        tolerance = 1e-9 * (1 + len(dynamics.equations.active)) ** 0.5
        return ~jnp.any(jnp.abs(self.diagonals - diagonal_sums(dynamics)) > tolerance)


def diagonal_sums(dynamics: Dynamics) -> Float[Array, "2 2"]:
    """Weighted sums of the logarithms of the diagonals, in which every direction counts alike."""
    diagonals = jnp.stack([dynamics.stiffness_diagonal(), dynamics.mass_diagonal()])
    diagonals = jax.lax.stop_gradient(diagonals)
    # One row of weights is all positive, so a change to the whole model cannot cancel out. The 0.5
    # tells a diagonal of one, whose logarithm is zero, from no diagonal at all.
    weights = noise(diagonals.shape[1], 2).T + jnp.array([[0], [1]])
    return jnp.inner(jnp.where(diagonals > 0, jnp.log(diagonals) + 0.5, 0.0), weights)
