"""Type 7: a spring from one node to the ground."""

from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax.arrays import Numbers
from sap4jax.elements.base import ALL_DIRECTIONS, ElementGroup, Matrices, Nodes
from sap4jax.elements.fields import flag, node_reference, per_element, per_set
from sap4jax.numerics import are_parallel, norm, unit


class Boundary(ElementGroup):
    """Springs along or about an axis, whose far end may be moved. Stresses: force, moment.

    The axis is `direction`, unless `direction_nodes` gives it: as B - A for (A, B, -1, -1), or
    as (B - A) x (D - C) for (A, B, C, D). Force = stiffness * (u . axis - displacement).
    """

    stiffness: Float[Numbers, " elements"] = per_element(default=1e10)
    direction: Float[Numbers, "elements 3"] = per_element(3, default=0.0)
    direction_nodes: Int[Numbers, "elements 4"] = node_reference(4)
    translational: Bool[Numbers, " elements"] = flag(default=True)
    rotational: Bool[Numbers, " elements"] = flag(default=False)
    displacement: Float[Numbers, " elements"] = per_element(default=0.0)
    rotation: Float[Numbers, " elements"] = per_element(default=0.0)
    motion_factor: Float[Numbers, " sets"] = per_set(default=1.0)

    kind: ClassVar[str] = "boundary"
    directions: ClassVar[range] = ALL_DIRECTIONS
    node_counts: ClassVar[range] = range(1, 2)

    def stress_counts(self) -> np.ndarray:
        return np.full(len(self), 2)

    def von_mises(self, stresses: Array) -> Array:
        return jnp.zeros(stresses.shape[:-1])

    def strains(self, nodes: Nodes) -> Float[Array, "2 6"]:
        """The spring's stretch and twist per unit motion of its node."""
        acts = jnp.stack([self.translational, self.rotational]).astype(float)
        return jnp.kron(jnp.diag(acts), unit(self._axis(nodes))[None])

    def matrices(self, nodes: Nodes) -> Matrices:
        strains = self.strains(nodes)
        moved = jnp.stack([self.displacement * self.translational, self.rotation * self.rotational])
        initial = -self.stiffness * jnp.outer(self.motion_factor, moved)
        return Matrices(
            stiffness=self.stiffness * strains.T @ strains,
            loads=-initial @ strains,
            stress_matrix=self.stiffness * strains,
            initial_stresses=initial,
        )

    def lumped_mass(self, nodes: Nodes) -> Array:
        return jnp.zeros(1)

    def consistent_mass(self, nodes: Nodes) -> Array:
        return jnp.zeros((6, 6))

    def weight(self, nodes: Nodes) -> Array:
        return jnp.zeros(())

    def faults(self, nodes: Nodes) -> dict[str, Array]:
        a, b, c, d = nodes.coordinates[self.direction_nodes]
        flat = (self.direction_nodes[2] >= 0) & are_parallel(b - a, d - c)
        acts = self.translational | self.rotational
        return {
            "has no direction": acts & (flat | (norm(self._axis(nodes)) == 0)),
            "has a negative stiffness": self.stiffness < 0,
        }

    def _axis(self, nodes: Nodes) -> Float[Array, "3"]:
        a, b, c, d = nodes.coordinates[self.direction_nodes]
        from_nodes = jnp.where(self.direction_nodes[2] >= 0, jnp.cross(b - a, d - c), b - a)
        return jnp.where(self.direction_nodes[0] >= 0, from_nodes, self.direction)
