"""Circles, ellipses and tubes. Their torsion is exact."""

from collections.abc import Iterator
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from sap4jax.arrays import Numbers
from sap4jax.elements.sections.shape import Forces, Points, Properties
from sap4jax.numerics import safe_divide, safe_sqrt

_AROUND = np.linspace(0, 2 * np.pi, 12, endpoint=False)

# A stress of less than this share of all the stresses in its section is round-off.
_ROUND_OFF = 1e-8


class Ellipse(NamedTuple):
    depth: Array
    width: Array

    def properties(self) -> Properties:
        a, b = self.depth / 2, self.width / 2
        area = np.pi * a * b
        shear = (area * (9 * p**2 + 3 * q**2) / (10 * p**2 + 4 * q**2) for p, q in ((a, b), (b, a)))
        torsion = area * (a * b) ** 2 / (a**2 + b**2)
        return Properties(area, area * b**2 / 4, area * a**2 / 4, torsion, *shear)

    def shear_stresses(self, forces: Forces) -> Iterator[Points]:
        return _on_rim(self.depth / 2, self.width / 2, self.properties(), 4 / 3, forces)

    def misfits(self) -> dict[str, Numbers]:
        return {}


class Tube(NamedTuple):
    diameter: Array
    wall_thickness: Array

    def properties(self) -> Properties:
        outer, inner = self._radii()
        area, squares = np.pi * (outer + inner) * self.wall_thickness, outer**2 + inner**2
        shear = 6 * area / (7 + 20 * (outer * inner / squares) ** 2)
        inertia = area * squares / 4
        return Properties(area, inertia, inertia, 2 * inertia, shear, shear)

    def shear_stresses(self, forces: Forces) -> Iterator[Points]:
        outer, inner = self._radii()
        peak = 4 / 3 * (1 + outer * inner / (outer**2 + inner**2))
        return _on_rim(outer, outer, self.properties(), peak, forces)

    def misfits(self) -> dict[str, Numbers]:
        return {"a wall_thickness of more than half its diameter": self._radii()[1] < 0}

    def _radii(self) -> tuple[Array, Array]:
        return self.diameter / 2, self.diameter / 2 - self.wall_thickness


def circle(diameter: Array) -> Tube:
    return Tube(diameter, diameter / 2)


def _on_rim(a: Array, b: Array, own: Properties, peak: Numbers, forces: Forces) -> Iterator[Points]:
    """Rings of points (a cos, b sin) that start from axis 2, the worst bending and the worst shear.

    `peak` is the largest shear stress of a shear force, over its mean. A force that is round-off
    gives its ring no direction, whose derivative would be enormous.
    """
    bending = -forces.moment_3 * a / own.inertia_3, forces.moment_2 * b / own.inertia_2
    shearing = peak * forces.shear_3 / own.area, -peak * forces.shear_2 / own.area * b / a
    # The torque's stress at the end of axis 2 is 2 T / (pi a^2 b). `tangent` scales it elsewhere.
    twisting = forces.torque / own.torsion_constant * 2 * a * b**2 / (a**2 + b**2)
    least = _ROUND_OFF * sum(map(jnp.abs, (forces.axial / own.area, twisting, *bending, *shearing)))
    for p, q in ((jnp.ones(1), jnp.zeros(1)), bending, shearing):
        size = safe_sqrt(p**2 + q**2)
        size = jnp.where(size > least, size, 0.0)
        p, q = jnp.where(size == 0, 1.0, safe_divide(p, size)), safe_divide(q, size)
        cos = p * np.cos(_AROUND) - q * np.sin(_AROUND)
        sin = p * np.sin(_AROUND) + q * np.cos(_AROUND)
        tangent = jnp.sqrt((a / b * sin) ** 2 + cos**2)
        yield a * cos, b * sin, (twisting + shearing[0] * cos + shearing[1] * sin) * tangent
