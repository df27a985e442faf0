"""Statics of a plane circular arc, or a straight line, held at its start.

Positions are fractions of the length. Vectors are in the axes at the start: x along the arc,
y towards its centre. Section forces are in the axes at the section, and act on the part before it.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.arrays import Numbers
from sap4jax.cells.quadrature import gauss_fractions
from sap4jax.numerics import invert

Fraction = Float[Numbers, ""]


class Arc(NamedTuple):
    length: Float[Array, ""]
    angle: Float[Array, ""] | None
    """The turn from start to end; None for a straight line."""

    def quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        """Gauss points and weights on 0 to 1: exact for a line, to round-off for a half circle."""
        return gauss_fractions(4 if self.angle is None else 12)

    def position(self, at: Fraction) -> Float[Array, "3"]:
        if self.angle is None:
            return at * self.length * np.eye(3)[0]
        turn = at * self.angle
        # 2 sin^2(t / 2) is 1 - cos t, without its loss of digits in a shallow arc.
        offsets = jnp.stack([jnp.sin(turn), 2 * jnp.sin(turn / 2) ** 2, 0.0])
        return self.length / self.angle * offsets

    def axes(self, at: Fraction) -> Float[Array, "3 3"]:
        if self.angle is None:
            return jnp.eye(3)
        cos, sin = jnp.cos(at * self.angle), jnp.sin(at * self.angle)
        return (
            cos * np.diag([1, 1, 0]) + sin * np.cross(np.eye(3)[2], np.eye(3)) + np.diag([0, 0, 1])
        )

    def section_forces(self, at: Fraction, loaded: Fraction) -> Float[Array, "6 6"]:
        """The section forces `at` a point, per unit force and moment at a later point."""
        axes = self.axes(at)
        moments = jnp.cross(axes, self.position(loaded) - self.position(at))
        return jnp.block([[axes, jnp.zeros((3, 3))], [moments, axes]])

    def uniform_load_forces(self, at: Fraction) -> Float[Array, "6 3"]:
        """The section forces `at` a point, per unit force per length on the rest of the arc."""
        points, weights = self.quadrature()
        centroid = weights @ jax.vmap(self.position)(at + (1 - at) * points)
        axes = self.axes(at)
        moments = jnp.cross(axes, centroid - self.position(at))
        return (1 - at) * self.length * jnp.concatenate([axes, moments])

    def load_forces(
        self, at: Fraction, load: Callable[[Float[Array, "points 3"]], Float[Array, "k points 3"]]
    ) -> Float[Array, "6 k"]:
        """The same for forces per length that are a linear function of position."""
        points, weights = self.quadrature()
        later = at + (1 - at) * points
        forces = jax.vmap(self.section_forces, (None, 0))(at, later)[..., :3]
        loads = load(jax.vmap(self.position)(later))
        return (1 - at) * self.length * jnp.einsum("p,pij,kpj->ik", weights, forces, loads)

    def shapes(self, at: Fraction, compliance: Float[Array, "6"]) -> Float[Array, "6 12"]:
        """The motion `at` a point, for a unit motion of the start and of the end."""
        rigid = jnp.pad(self.section_forces(0.0, at).T, ((0, 0), (0, 6)))
        return rigid + self._flexibility(at, compliance) @ self.end_forces(compliance)

    def end_forces(self, compliance: Float[Array, "6"]) -> Float[Array, "6 12"]:
        """The forces on the end that go with `shapes`."""
        relative = jnp.concatenate([-self.section_forces(0.0, 1.0).T, jnp.eye(6)], axis=1)
        return invert(self._flexibility(1.0, compliance)) @ relative

    def _flexibility(self, at: Fraction, compliance: Float[Array, "6"]) -> Float[Array, "6 6"]:
        """The motion `at` a point, per unit force on the end."""
        forces = jax.vmap(self.section_forces, (0, None))(at * self.quadrature()[0], 1.0)
        return self.motion(at, compliance[:, None] * forces)

    def motion(self, at: Fraction, strains: Float[Array, "points 6 k"]) -> Float[Array, "6 k"]:
        """The motion `at` a point, by virtual work, from strains at the Gauss points up to it."""
        points, weights = self.quadrature()
        forces = jax.vmap(self.section_forces, (0, None))(at * points, at)
        return jnp.einsum(
            "pij,pik->jk", (at * self.length * weights)[:, None, None] * forces, strains
        )
