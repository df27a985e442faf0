"""Type 7: a spring from one node to the ground."""

from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.cells import VERTEX
from sap4jax.elements.base import ALL_DIRECTIONS, ElementGroup, Matrices, Nodes, State
from sap4jax.elements.doubts import Doubts, Setting, given, length, set_doubts
from sap4jax.elements.fields import Values, flag, node_reference, per_element, per_set
from sap4jax.numerics import are_parallel, norm, unit, without_round_off

_NEARLY_RIGID = 1e10


class Boundary(ElementGroup):
    """Springs from a node to the ground: elastic supports, skew supports and settlements.

    ```text
    node o--VVVV--| ground     --> direction
    ```

    Each spring reports a force, then a moment. The force is its stiffness times the node's motion
    along the axis, less `displacement`. One value may stand for all elements in any argument.

    Args:
        connectivity: (elements,), the index of each spring's node, from 0.
        stiffness: (elements,), along or about the axis. The default is meant to be nearly rigid.
        direction: (elements, 3), a vector along the axis.
        direction_nodes: (elements, 4), nodes that give the axis instead. (A, B, -1, -1) means B -
            A, and (A, B, C, D) means (B - A) x (D - C).
        translational: (elements,), whether the spring resists motion along its axis.
        rotational: (elements,), whether it resists rotation about its axis.
        displacement: (elements,), how far the ground moves along the axis.
        rotation: (elements,), how far the ground turns about the axis, in radians.
        motion_factor: (sets,), the share of those motions in each load set.

    Example:
        ```python
        footings = sx.Boundary([0, 4], direction=[0, 0, 1], stiffness=5e7)
        ```
    """

    stiffness: Values = per_element(default=_NEARLY_RIGID)
    direction: Values = per_element(3, default=0.0)
    direction_nodes: Values = node_reference(4, default=-1)
    translational: Values = flag(default=True)
    rotational: Values = flag(default=False)
    displacement: Values = per_element(default=0.0)
    rotation: Values = per_element(default=0.0)
    motion_factor: Values = per_set(default=1.0)

    directions = ALL_DIRECTIONS
    is_support = True
    cells = (VERTEX,)
    components: ClassVar[dict[str, str]] = {"force": "force", "moment": "moment"}

    def doubts(self, setting: Setting) -> Doubts:
        named = self.direction_nodes.value >= 0
        a, b, c, d = setting.coordinates[self.direction_nodes.value.T]
        from_nodes = np.where(named[:, 2:3], np.cross(b - a, d - c), b - a)
        axes = np.where(named[:, :1], from_nodes, self.direction)
        fixed = setting.still[self.connectivity[:, 0]].reshape(-1, 2, 3)
        held = length(axes[:, None] * ~fixed) < 1e-9 * length(axes)[:, None]
        acts = np.column_stack([self.translational.value, self.rotational.value])
        motions = np.column_stack([self.displacement, self.rotation])
        moves = (np.abs(motions) > 0) & setting.applies(self.motion_factor)
        blocked = np.any(acts & held & moves, axis=1)
        return {
            "has a displacement or rotation in a direction that is fixed, so its node does not "
            "move: free that direction in fixed, and let the spring hold it": blocked,
            "has springs only in directions that are fixed, so they carry nothing: free those "
            "directions in fixed": acts.any() & held[acts].all() & ~blocked.any(),
            "has a displacement but no spring along its axis: give translational=True": (
                moves[:, 0].any() & ~acts[:, 0].any()
            ),
            "has a rotation but no spring about its axis: give rotational=True": (
                moves[:, 1].any() & ~acts[:, 1].any()
            ),
            "has a direction that its direction_nodes override: give one of them": (
                named[:, 0].all() & given(self.direction)
            ),
            "has half a pair of direction_nodes, and takes the model's last node for the other "
            "half: give two nodes or four": (
                acts.any(axis=1) & named[:, 0] & (~named[:, 1] | named[:, 2] & ~named[:, 3])
            ),
            **set_doubts(setting, "support motion", self.motion_factor * given(motions * acts)),
        }

    def support_warnings(
        self, forces: Float[np.ndarray, "cases elements 2"], multipliers: np.ndarray
    ) -> dict[str, Bool[np.ndarray, " elements"]]:
        factors = (multipliers * np.asarray(self.motion_factor)).sum(axis=1)
        motions = np.abs(factors[:, None, None] * np.c_[self.displacement, self.rotation])
        short = (motions > 0) & (np.abs(forces) > 0.01 * _NEARLY_RIGID * motions)
        is_default = np.asarray(self.stiffness) == _NEARLY_RIGID
        return {
            "misses its specified motion by more than 1%: the default stiffness of 1e10 is not "
            "rigid in these units, so give a larger": short.any(axis=(0, 2)) & is_default
        }

    def ground_springs(self, nodes: Nodes) -> tuple[Float[Array, "2 6"], Float[Array, "2"]]:
        """One spring along the axis, and one about it."""
        acts = jnp.stack([self.translational, self.rotational]).astype(float)
        axis = without_round_off(unit(self._axis(nodes)))
        return jnp.kron(jnp.diag(acts), axis[None]), jnp.full(2, self.stiffness)

    def matrices(self, nodes: Nodes) -> Matrices:
        strains, _ = self.ground_springs(nodes)
        moved = jnp.stack([self.displacement * self.translational, self.rotation * self.rotational])
        initial = -self.stiffness * jnp.outer(self.motion_factor, moved)
        return Matrices(
            stiffness=self.stiffness * strains.T @ strains,
            loads=-initial @ strains,
            stress_matrix=self.stiffness * strains,
            initial_stresses=initial,
        )

    def geometric_stiffness(self, nodes: Nodes, state: State) -> Array:
        """None, because the spring keeps its direction."""
        return jnp.zeros((6, 6))

    def lumped_mass(self, nodes: Nodes) -> Array:
        return jnp.zeros(1)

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
