"""The statics of loads along one beam, in its own axes.

Every load is a point load, or is linear over a part of the span. Positions are fractions of the
length. All the integrals are of polynomials, so Gauss points make them exact.
"""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.arrays import Numbers
from sap4jax.cells.quadrature import gauss_fractions
from sap4jax.elements.beam.prism import Prism
from sap4jax.elements.kernels.rod import ALONG, BEYOND, SAME_PLACE, Fractions
from sap4jax.numerics import safe_divide


class Loads(NamedTuple):
    start: Float[Array, " loads"]
    end: Float[Array, " loads"]
    is_point: Bool[Array, " loads"]
    first: Float[Array, "loads 6"]
    """The forces and moments at `start`. They are per length, except in a point load."""
    last: Float[Array, "loads 6"]

    @classmethod
    def throughout(cls, first: Float[Array, "loads 6"], last: Float[Array, "loads 6"]) -> Self:
        count = len(first)
        return cls(jnp.zeros(count), jnp.ones(count), jnp.zeros(count, bool), first, last)

    def joined(self, other: Self) -> Self:
        return type(self)(*map(jnp.concatenate, zip(self, other, strict=True)))

    def scaled(self, factors: Float[Array, " loads"]) -> Self:
        return self._replace(first=factors[:, None] * self.first, last=factors[:, None] * self.last)

    def points(self) -> Fractions:
        """The ends of the beam and of every load, in order.

        Those that coincide all move with one of them: an end of the beam, or else the largest
        point load. A peak that lies there then has the right derivative.
        """
        places = jnp.concatenate([np.array([0.0, 1.0]), self.start, self.end])
        sizes = self.is_point * jnp.abs(self.first).sum(axis=1)
        ranks = jnp.concatenate([np.full(2, np.inf), sizes, sizes])
        together = jnp.abs(places[:, None] - places) <= SAME_PLACE
        return jnp.sort(places[jnp.argmax(jnp.where(together, ranks, -1.0), axis=1)])

    def fixed_end_forces(self, prism: Prism) -> Float[Array, "loads 12"]:
        """By reciprocity, they are the work of the load on the beam's own deflected shapes."""
        places, forces = self._concentrated(prism.length, 1.0, BEYOND)
        shapes = prism.shapes(places.ravel()).reshape(*forces.shape, 12)
        return -jnp.sum(forces[..., None] * shapes, axis=(1, 2))

    def balancing(self, length: Array, end_forces: Float[Array, "12"]) -> Self:
        """These loads, and the linear one that they lack to be in balance with `end_forces`."""
        excess = self._integrals(length, end_forces[:6], 1.0, BEYOND)[0] - end_forces[6:]
        mean = excess * np.array([1, 1, 1, 1, 0, 0]) / length
        # The load is mean + tilt (1 - 2 x), whose tilted part has no resultant and a moment of
        # tilt L^2 / 6.
        lever = jnp.cross(ALONG, excess[3:]) / length**2 - mean[:3] * (1 - ALONG) / 2
        tilt = jnp.pad(6 * lever, (0, 3))
        return self.joined(self.throughout((mean + tilt)[None], (mean - tilt)[None]))

    def section_forces(
        self, length: Array, at_i: Float[Array, "6"], at: Fractions, beside: Fractions
    ) -> Float[Array, "stations 6"]:
        """From the forces on end I. A station has passed the loads before its `beside`."""
        return jax.vmap(lambda *place: self._integrals(length, at_i, *place)[0])(at, beside)

    def deflections(self, prism: Prism, at: Fractions) -> Float[Array, "stations 6"]:
        """The motions of the beam when both its ends are held."""
        at_i = self.fixed_end_forces(prism).sum(axis=0)[:6]
        integrals = jax.vmap(lambda x: self._integrals(prism.length, at_i, x, x))(at)
        _, once, twice = safe_divide(integrals, prism.rigidities()).swapaxes(0, 1)
        return once + jnp.pad(jnp.cross(twice[:, 3:], ALONG), ((0, 0), (0, 3)))

    def _concentrated(self, length: Array, at: Numbers, beside: Numbers) -> tuple[Array, Array]:
        """The part of each load that lies before `at`, as forces at three places."""
        points, weights = gauss_fractions(3)  # exact for a linear load times a cubic
        reach = jnp.where(
            beside >= self.end, self.end, jnp.where(beside > self.start, at, self.start)
        )
        covered = reach - self.start
        along = safe_divide(covered, self.end - self.start)[:, None, None] * points[:, None]
        values = self.first[:, None] + along * (self.last - self.first)[:, None]
        sizes = jnp.where(self.is_point, beside > self.start, covered * length)
        places = self.start[:, None] + covered[:, None] * points
        return places, (sizes[:, None] * weights)[..., None] * values

    def _integrals(
        self, length: Array, at_i: Array, at: Numbers, beside: Numbers
    ) -> Float[Array, "3 6"]:
        """The section forces `at` a place, and their first two integrals from end I."""
        places, forces = self._concentrated(length, at, beside)
        arms = length * (at - jnp.append(places, 0.0))
        # Integrated k times, a force at a distance a behind the station gives a^k / k!.
        powers = jnp.stack([jnp.ones_like(arms), arms, arms**2 / 2, arms**3 / 6])
        sums = jnp.sum(powers[..., None] * jnp.vstack([forces.reshape(-1, 6), at_i]), axis=1)
        return jnp.pad(jnp.cross(ALONG, sums[1:, :3]), ((0, 0), (3, 0))) - sums[:3]
