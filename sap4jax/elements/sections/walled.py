"""Boxes and I sections. Areas and inertias are exact; shear and torsion take the walls as thin."""

from collections.abc import Iterator
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from sap4jax.arrays import Numbers
from sap4jax.elements.sections.shape import Forces, Points, Properties

# Points along a wall, from end to end, and along half a flange, from the web to its tip.
_ALONG = np.linspace(-1, 1, 9)
_OUTWARDS = np.linspace(0, 1, 5)


class _Flanged(NamedTuple):
    """Two flanges and a web between them, bent in the plane of the web. A box's webs add up."""

    depth: Array
    width: Array
    flange: Array
    web: Array

    @property
    def clear(self) -> Array:
        return self.depth - 2 * self.flange

    @property
    def lever(self) -> Array:
        return self.depth - self.flange

    @property
    def area(self) -> Array:
        return 2 * self.width * self.flange + self.clear * self.web

    @property
    def inertia(self) -> Array:
        flanges = self.width * self.flange * (self.lever**2 / 2 + self.flange**2 / 6)
        return flanges + self.web * self.clear**3 / 12

    def shear_area(self, width: Array) -> Array:
        """Cowper's formula, for flanges whose centre lines have this `width`."""
        m, n = 2 * width * self.flange / (self.lever * self.web), width / self.lever
        spread = 12 + 72 * m + 150 * m**2 + 90 * m**3 + 30 * n**2 * (m + m**2)
        return self.area * 10 * (1 + 3 * m) ** 2 / spread

    def in_web(self, height: Numbers) -> Array:
        """The shear stress of a unit shear force, at a `height` above the centroid."""
        flange = self.width * self.flange * self.lever / 2
        return (flange / self.web + (self.clear**2 / 4 - height**2) / 2) / self.inertia

    def in_flange(self, reach: Numbers) -> Array:
        """The same in the top flange, at a distance `reach` from where it is zero."""
        return reach * self.lever / (2 * self.inertia)


class Box(NamedTuple):
    depth: Array
    width: Array
    wall_thickness: Array
    web_thickness: Array | None = None

    def properties(self) -> Properties:
        upright, flat = self._both_ways()
        # Bredt's J = 4 A^2 / circuit, where the circuit is the integral of ds / t round the wall.
        circuit = 2 * flat.lever / upright.flange + 2 * upright.lever / flat.flange
        return Properties(
            upright.area,
            flat.inertia,
            upright.inertia,
            4 * (upright.lever * flat.lever) ** 2 / circuit,
            upright.shear_area(flat.lever),
            flat.shear_area(upright.lever),
        )

    def shear_stresses(self, forces: Forces) -> Iterator[Points]:
        upright, flat = self._both_ways()
        flow = forces.torque / (2 * upright.lever * flat.lever)

        def wall(own: _Flanged, other: _Flanged, along: Array, across: Array, flow: Array) -> Array:
            """In a wall that is a web of `own`, and so a flange of the `other`."""
            place = jnp.clip(_ALONG * own.depth, -own.clear, own.clear) / 2
            return along * own.in_web(place) - across * other.in_flange(place) + flow / other.flange

        for sign in (-1, 1):
            in_side = wall(upright, flat, forces.shear_2, sign * forces.shear_3, -sign * flow)
            in_face = wall(flat, upright, forces.shear_3, sign * forces.shear_2, sign * flow)
            yield _ALONG * self.depth / 2, sign * self.width / 2, in_side
            yield sign * self.depth / 2, _ALONG * self.width / 2, in_face

    def misfits(self) -> dict[str, Numbers]:
        upright, flat = self._both_ways()
        return {
            "walls that fill its depth": upright.clear <= 0,
            "walls that fill its width": flat.clear <= 0,
        }

    def _both_ways(self) -> tuple[_Flanged, _Flanged]:
        depth, width, wall, web = self
        web = wall if web is None else web
        return _Flanged(depth, width, wall, 2 * web), _Flanged(width, depth, web, 2 * wall)


class IShape(NamedTuple):
    depth: Array
    width: Array
    flange_thickness: Array
    web_thickness: Array

    def properties(self) -> Properties:
        own = _Flanged(*self)
        flanges = 2 * own.width * own.flange
        return Properties(
            own.area,
            (flanges * own.width**2 + own.clear * own.web**3) / 12,
            own.inertia,
            (flanges * own.flange**2 + own.lever * own.web**3) / 3,
            own.shear_area(own.width),
            5 / 6 * flanges,
        )

    def shear_stresses(self, forces: Forces) -> Iterator[Points]:
        """Torsion shears the two faces of a wall in opposite ways, so on one it always adds."""
        own, properties = _Flanged(*self), self.properties()
        twist, half = jnp.abs(forces.torque) / properties.torsion_constant, own.width / 2
        upright = forces.shear_2 * own.in_flange((1 - _OUTWARDS) * half)
        sideways = forces.shear_3 * (1 - _OUTWARDS**2) * half**2 / (2 * properties.inertia_2)
        height = _ALONG * own.clear / 2
        in_web = jnp.abs(forces.shear_2 * own.in_web(height)) + twist * own.web
        for side in (-1, 1):
            yield height, side * own.web / 2, in_web
            for top in (-1, 1):
                in_flange = jnp.abs(top * side * upright + sideways) + twist * own.flange
                yield top * own.depth / 2, side * _OUTWARDS * half, in_flange

    def misfits(self) -> dict[str, Numbers]:
        return {
            "flanges that fill its depth": 2 * self.flange_thickness >= self.depth,
            "a web_thickness of more than its width": self.web_thickness > self.width,
        }
