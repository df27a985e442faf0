"""A spring between two nodes."""

from typing import ClassVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.cells import LINE
from sap4jax.elements.base import ALL_DIRECTIONS, TRANSLATIONS, ElementGroup, Matrices, Nodes, State
from sap4jax.elements.doubts import Doubts, Setting, absent
from sap4jax.elements.fields import OptionalValues, Values, per_element
from sap4jax.elements.kernels.line import chord, has_no_length
from sap4jax.elements.truss import string_stiffness
from sap4jax.numerics import norm, unit, without_round_off


class Spring(ElementGroup):
    """Springs between two nodes, without mass. For a spring to the ground, see `Boundary`.

    ```text
    I o--VVVV--o J     --> axis
    ```

    The axis runs from I to J, unless you give a `direction`. Each spring reports a force, then a
    moment: its stiffnesses times the motion of J along and about the axis, less that of I. One
    value may stand for all elements in any argument.

    Args:
        connectivity: (elements, 2), the indices of nodes I and J, from 0.
        stiffness: (elements,), force per stretch along the axis.
        rotational_stiffness: (elements,), moment per radian about the axis. Without it, the spring
            connects only X, Y and Z.
        direction: (elements, 3), a vector along the axis. The nodes may then coincide.

    Example:
        ```python
        tie = sx.Spring([[0, 1]], stiffness=2e5)
        hinge = sx.Spring([[1, 2]], rotational_stiffness=4e6, direction=[0, 1, 0])
        ```
    """

    stiffness: Values = per_element(default=0.0)
    rotational_stiffness: OptionalValues = per_element(default=None)
    direction: OptionalValues = per_element(3, default=None)
    # Equations are numbered on a model without its real values, which must still know this.
    _turns: bool = eqx.field(static=True, init=False, default=False)

    cells = (LINE,)
    components: ClassVar[dict[str, str]] = {"axial": "force", "torque": "moment"}

    def __post_init__(self) -> None:
        super().__post_init__()
        self._turns = self.rotational_stiffness is not None

    @property
    def directions(self) -> range:  # type: ignore[override]
        """Springs among solids must not give the whole model rotations, which cost memory."""
        return ALL_DIRECTIONS if self._turns else TRANSLATIONS

    @property
    def floats_freely(self) -> bool:  # type: ignore[override]
        """A rigid turn stretches a spring whose direction is not that of its nodes."""
        return self.direction is None

    def doubts(self, setting: Setting) -> Doubts:
        turns_freely = not self._turns or absent(self.rotational_stiffness)
        return {
            "holds nothing: give a stiffness or a rotational_stiffness": (
                absent(self.stiffness) & turns_freely
            )
        }

    def end_releases(self) -> np.ndarray:
        """Pictures draw a spring straight, however its nodes turn."""
        return np.tile(np.arange(6) > 3, (len(self), 2))

    def matrices(self, nodes: Nodes) -> Matrices:
        axis = without_round_off(unit(self.axis(nodes)))
        kinds = np.eye(2, len(self.directions) // 3)
        strains = jnp.kron(np.hstack([-kinds, kinds]), axis[None])
        forces = self._rates()[:, None] * strains
        return Matrices.without_loads(strains.T @ forces, forces)

    def geometric_stiffness(self, nodes: Nodes, state: State) -> Array:
        """That of a bar. A spring with a `direction` keeps it, and so has none."""
        size = len(self.directions)
        if self.direction is not None:
            return jnp.zeros((2 * size, 2 * size))
        force = self.matrices(nodes).stress_matrix[0] @ state.motion
        translations = np.kron(np.eye(2), np.eye(3, size))
        return translations.T @ string_stiffness(force, self.axis(nodes)) @ translations

    def lumped_mass(self, nodes: Nodes) -> Array:
        return jnp.zeros(2)

    def faults(self, nodes: Nodes) -> dict[str, Array]:
        if self.direction is None:
            coincide = has_no_length(nodes, self.connectivity)
            aimless = {"has nodes that coincide: give it a direction": coincide}
        else:
            aimless = {"has a direction of zero length": norm(self.direction) == 0}
        return aimless | {
            "joins a node to itself": self.connectivity[0] == self.connectivity[1],
            "has a negative stiffness": self._rates().min() < 0,
        }

    def axis(self, nodes: Nodes) -> Float[Array, "3"]:
        """A vector along one spring."""
        return chord(nodes, self.connectivity) if self.direction is None else self.direction

    def _rates(self) -> Float[Array, "2"]:
        turning = 0.0 if self.rotational_stiffness is None else self.rotational_stiffness
        return jnp.stack([self.stiffness, turning])
