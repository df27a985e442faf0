"""Between a beam's flexible length and its nodes: releases and springs, then rigid arms."""

from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax import loops
from sap4jax.elements.kernels.rod import cross_work
from sap4jax.numerics import safe_divide, to_global

# A release leaves round-off where it should leave zero: this share of the original counts as none.
_RESIDUE = 1e-11

# The rows of the identity that pick the rotations of the two ends.
_TURNS = np.eye(12).reshape(2, 2, 3, 12)[:, 1]


class Joints(NamedTuple):
    """The ends of a beam that do not simply follow their nodes, in the beam's own axes."""

    stiffness: Float[Array, "12 12"]
    """That of the beam and its joints together."""
    follow: Float[Array, "12 12"]
    """The motions of the beam's own ends, for a unit of each motion outside the joints."""
    give: Float[Array, "12 12"]
    """The same for a unit force on each of its own ends, while the outside is held."""

    @classmethod
    def of(cls, stiffness: Array, releases: Bool[Array, "12"], springs: Array | None) -> Self:
        """Condense one end motion after another. A spring is a release that still resists."""
        floor = _RESIDUE * jnp.diag(stiffness)
        parted = releases if springs is None else releases | (springs > 0)

        # One step of Gauss elimination. `ends` gathers the same column operations.
        def release(state: tuple[Array, Array], k: Array) -> tuple[tuple[Array, Array], Any]:
            matrix, ends = state
            pivot = matrix[k, k] if springs is None else matrix[k, k] + springs[k]
            acts = parted[k] & (pivot > floor[k])
            pivot = jnp.where(acts, pivot, 0.0)
            follows = safe_divide(matrix[k], pivot)
            state = matrix - jnp.outer(matrix[k], follows), ends - jnp.outer(ends[:, k], follows)
            return state, (acts, ends[:, k], pivot)

        start = stiffness, jnp.eye(12)
        (stiffness, ends), (freed, slips, pivots) = loops.scan(release, start, jnp.arange(12))
        give = slips.T @ safe_divide(slips, pivots[:, None])
        # Exact zeros matter: round-off alone must never seem to hold a node, or to load one.
        holds = jnp.diag(stiffness) > floor
        if springs is None:
            return cls(stiffness * jnp.outer(holds, holds), ends * ~freed, give)
        hinged = freed & (springs == 0)
        return cls(_zeroed(stiffness, ~jnp.outer(holds, holds)), _zeroed(ends, hinged), give)

    def stress_stiffness(self, within: Array, forces: Float[Array, "12"]) -> Float[Array, "12 12"]:
        """The geometric stiffness `within` the joints, plus that of joints that pass on `forces`.

        The axes of a joint turn with its node.
        """
        slips = (self.follow - np.eye(12)).reshape(4, 3, 12)
        weighted = forces.reshape(4, 3) * np.array([2, 1, 2, 1])[:, None]
        own = cross_work(weighted, np.repeat(_TURNS, 2, axis=0), slips)
        return self.follow.T @ within @ self.follow + own


class Placement(NamedTuple):
    """Where the beam lies between its nodes."""

    axes: Float[Array, "3 3"]
    arms: Float[Array, "2 3"] | None
    """From each node to its end of the beam, in global axes."""

    def to_nodes(self, forces: Float[Array, "m 12"]) -> Float[Array, "m 12"]:
        """Each row of local end forces, as global forces at the nodes."""
        turned = to_global(forces, self.axes)
        if self.arms is None:
            return turned
        pushes, moments = jnp.moveaxis(turned.reshape(-1, 2, 2, 3), 2, 0)
        return jnp.stack([pushes, moments + jnp.cross(self.arms, pushes)], axis=2).reshape(-1, 12)

    def from_nodes(self, motion: Float[Array, "12"]) -> Float[Array, "12"]:
        """The local motions of the ends of the arms."""
        moves, turns = motion.reshape(2, 2, 3).swapaxes(0, 1)
        if self.arms is not None:
            moves += jnp.cross(turns, self.arms)
        return to_global(jnp.stack([moves, turns], axis=1).reshape(1, 12), self.axes.T)[0]

    def stress_stiffness(self, forces: Float[Array, "12"]) -> Float[Array, "12 12"]:
        """The geometric stiffness of arms that exert these local end `forces`."""
        if self.arms is None:
            return jnp.zeros((12, 12))
        swings = jnp.cross(_TURNS, self.arms[..., None], axis=1)
        return cross_work(forces.reshape(2, 6)[:, :3] @ self.axes, _TURNS, swings)


def _zeroed(values: Array, where: Array) -> Array:
    """Zero `where` told, with the derivative kept: a spring of no stiffness can still gain some."""
    return values - jax.lax.stop_gradient(jnp.where(where, values, 0.0))
