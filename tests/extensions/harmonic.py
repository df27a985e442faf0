"""A new analysis in one file: the steady response to loads that vary as a sine wave."""

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float

import sap4jax as sx
from sap4jax.extend import Analysis, Options, Result


class HarmonicResult(Result):
    """The names of the axes are all that files, pictures and stores need to know."""

    frequencies: Float[Array, " frequency"]
    displacements: Float[Array, "frequency node direction"]
    """The amplitude of each motion."""
    lags: Float[Array, "frequency node direction"]
    """The angle in radians by which each motion follows the load."""
    ok: Bool[Array, ""]

    signed = False  # Amplitudes have no sign, so pictures colour them and draw no shape.


class HarmonicAnalysis(Analysis[HarmonicResult]):
    """The nodal loads of the first load case act at each of `frequencies` in turn."""

    frequencies: Float[Array, " frequency"]
    damping: float
    """The ratio of critical damping in every mode."""
    modes: int = eqx.field(static=True)

    def run(self, model: sx.Model, options: Options) -> HarmonicResult:
        modes = sx.modal(model, self.modes, mass=options.mass, solver=options.solver)
        natural = 2 * jnp.pi * modes.frequencies
        driving = 2 * jnp.pi * self.frequencies[:, None]

        # Each mode responds like one mass on one spring.
        forces = jnp.einsum("mnd,nd->m", modes.shapes, model.nodal_loads[0])
        stiffnesses = natural**2 - driving**2 + 2j * self.damping * natural * driving
        motions = jnp.einsum("fm,mnd->fnd", forces / stiffnesses, modes.shapes)

        lags = -jnp.angle(jnp.where(motions == 0, 1, motions))  # Zero has no angle.
        return HarmonicResult(self.frequencies, jnp.abs(motions), lags, modes.ok)
