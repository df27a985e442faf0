"""A solid rectangle. Its torsion is Saint-Venant's exact series."""

from collections.abc import Iterator
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from sap4jax.arrays import Numbers
from sap4jax.elements.sections.shape import Forces, Points, Properties
from sap4jax.numerics import safe_sqrt

# Points along a side, from corner to corner.
_ALONG = np.linspace(-1, 1, 9)

_ODD = np.arange(1, 20, 2.0)
_MANY_ODD = np.arange(1, 4000, 2.0)


def _short_side_terms(odd: np.ndarray) -> np.ndarray:
    return np.sin(odd * np.pi / 2) * np.cos(np.outer(_ALONG, odd) * np.pi / 2) / odd**2


# The two series that converge slowly are summed once, for an endless strip.
_STRIP_END, _STRIP_ENDS = _short_side_terms(_MANY_ODD).sum(axis=1), np.sum(_MANY_ODD**-5)


class Rectangle(NamedTuple):
    depth: Array
    width: Array

    def properties(self) -> Properties:
        depth, width = self
        long, short = (jnp.where(depth >= width, *pair) for pair in (self, (width, depth)))
        # J = a b^3 / 3 - (64 / pi^5) b^4 times the sum of tanh(n pi a / 2 b) / n^5 over odd n.
        series = _STRIP_ENDS - _tanh_shortfall(long / short) @ _ODD**-5
        torsion = long * short**3 / 3 - 64 / np.pi**5 * short**4 * series
        area = depth * width
        inertias = area * width**2 / 12, area * depth**2 / 12
        return Properties(area, *inertias, torsion, 5 / 6 * area, 5 / 6 * area)

    def shear_stresses(self, forces: Forces) -> Iterator[Points]:
        depth, width = self
        twist = forces.torque / self.properties().torsion_constant
        peak_2, peak_3 = (1.5 * force / (depth * width) for force in forces[1:3])
        on_sides, on_faces = twist * _twisting(depth, width), twist * _twisting(width, depth)
        for sign in (-1, 1):
            yield _ALONG * depth / 2, sign * width / 2, peak_2 * (1 - _ALONG**2) - sign * on_sides
            yield sign * depth / 2, _ALONG * width / 2, peak_3 * (1 - _ALONG**2) + sign * on_faces
        yield 0.0, 0.0, safe_sqrt(peak_2**2 + peak_3**2)

    def misfits(self) -> dict[str, Numbers]:
        return {}


def _tanh_shortfall(ratio: Array) -> Array:
    """1 - tanh(n pi ratio / 2) for each odd n, on a new last axis."""
    small = jnp.exp(-np.pi * ratio[..., None] * _ODD)
    return 2 * small / (1 + small)


def _twisting(side: Array, other: Array) -> Array:
    """The shear stress along a `side`, for each unit of torque over torsion constant."""
    decay = np.pi / 2 * (side / other)[..., None] * _ODD
    # The series' ratios of cosh, written with falling exponentials so that none overflows.
    near, far = (jnp.exp(-decay * (1 + sign * _ALONG[:, None])) for sign in (-1, 1))
    ends = ((near + far) / (1 + jnp.exp(-2 * decay))) @ _ODD**-2
    as_long = other * (1 - 8 / np.pi**2 * ends) * (np.abs(_ALONG) < 1)
    missing = jnp.sum(_tanh_shortfall(other / side) * _short_side_terms(_ODD), axis=-1)
    return jnp.where(side >= other, as_long, 8 / np.pi**2 * side * (_STRIP_END - missing))
