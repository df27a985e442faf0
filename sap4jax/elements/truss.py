"""Type 1: a pin-ended bar."""

from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.cells import LINE
from sap4jax.elements.base import ElementGroup, Matrices, Nodes, State, at_both_ends
from sap4jax.elements.doubts import Doubts, Setting, gravity_doubts, thermal_doubts
from sap4jax.elements.fields import Values, per_element, per_set
from sap4jax.elements.kernels.line import chord, has_no_length
from sap4jax.numerics import norm, safe_divide, unit


class Truss(ElementGroup):
    """Pin-ended bars, which carry axial force alone.

    ```text
    I-----------J
    ```

    Each bar reports its axial stress, then its axial force. Tension is positive. One value may
    stand for all elements in any argument.

    Args:
        connectivity: (elements, 2), the indices of nodes I and J, from 0.
        area: (elements,). An area of zero removes the bar.
        youngs_modulus: (elements,).
        thermal_expansion: (elements,), strain per degree.
        mass_density: (elements,), mass per volume.
        weight_density: (elements,), weight per volume.
        reference_temperature: (elements,), the temperature at which there is no thermal strain.
        gravity: (sets, 3), in units of g, such as `[0, 0, -1]`. It multiplies the weight.
        thermal_factor: (sets,), the share of the thermal load in each load set.
        body_acceleration: (elements, sets, 3). The elements are loaded by their mass times this.
        spin: (elements, sets, 3), an angular velocity, for a centrifugal load.
        spin_centre: (elements, sets, 3), a point on the axis of `spin`. By default, the origin.

    Example:
        ```python
        bars = sx.Truss([[0, 1], [1, 2]], area=[1e-3, 2e-3], youngs_modulus=210e9)
        ```
    """

    area: Values = per_element()
    youngs_modulus: Values = per_element()
    thermal_expansion: Values = per_element(default=0.0)
    mass_density: Values = per_element(default=0.0)
    weight_density: Values = per_element(default=0.0)
    reference_temperature: Values = per_element(default=0.0)
    gravity: Values = per_set(3, default=0.0)
    thermal_factor: Values = per_set(default=1.0)

    cells = (LINE,)
    components: ClassVar[dict[str, str]] = {"stress": "stress", "axial": "force"}
    floats_freely = True

    def doubts(self, setting: Setting) -> Doubts:
        return gravity_doubts(self, setting) | thermal_doubts(self, setting)

    def von_mises(self, stresses: Array) -> Array:
        return jnp.abs(stresses[..., 0])

    def matrices(self, nodes: Nodes) -> Matrices:
        span = chord(nodes, self.connectivity)
        length = norm(span)
        stretch = jnp.concatenate([-span, span]) / length
        stress = self.youngs_modulus / length * stretch
        warming = nodes.temperatures[self.connectivity].mean() - self.reference_temperature
        locked = -self.youngs_modulus * self.thermal_expansion * warming * self.thermal_factor
        weight = at_both_ends(self.gravity * self.weight(nodes) / 2, self.directions)
        outputs = jnp.stack([1.0, self.area])
        return Matrices(
            stiffness=self.area * jnp.outer(stretch, stress),
            loads=weight - self.area * jnp.outer(locked, stretch),
            stress_matrix=jnp.outer(outputs, stress),
            initial_stresses=jnp.outer(locked, outputs),
        )

    def geometric_stiffness(self, nodes: Nodes, state: State) -> Array:
        own = self.matrices(nodes)
        _, force = own.stress_matrix @ state.motion + state.shares @ own.initial_stresses
        return string_stiffness(force, chord(nodes, self.connectivity))

    def lumped_mass(self, nodes: Nodes) -> Array:
        return jnp.full(2, self.mass_density * self._volume(nodes) / 2)

    def consistent_mass(self, nodes: Nodes) -> Array:
        return self.mass_density * self._volume(nodes) / 6 * np.kron([[2, 1], [1, 2]], np.eye(3))

    def weight(self, nodes: Nodes) -> Array:
        return self.weight_density * self._volume(nodes)

    def faults(self, nodes: Nodes) -> dict[str, Array]:
        return {
            "has zero length": has_no_length(nodes, self.connectivity),
            "has a negative area": self.area < 0,
            "has a Young's modulus that is not positive": self.youngs_modulus <= 0,
            "has a negative mass density": self.mass_density < 0,
        }

    def _volume(self, nodes: Nodes) -> Array:
        return self.area * norm(chord(nodes, self.connectivity))


def string_stiffness(tension: Float[Array, ""], span: Float[Array, "3"]) -> Float[Array, "6 6"]:
    """How a taut line resists the motion of one end across it, relative to the other."""
    across = np.eye(3) - jnp.outer(unit(span), unit(span))
    return safe_divide(tension, norm(span)) * jnp.kron(np.array([[1, -1], [-1, 1]]), across)
