"""Katili's discrete Kirchhoff-Mindlin plates: the quadrilateral DKMQ and the triangle DKMT.

The tilts are linear between the corners, plus a quadratic bulge along each side. What a side's
end motions leave as shear strain is shared between that bulge and true shear, as in a Timoshenko
beam. A thin plate puts all of it in the bulge, so it cannot lock.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.elements.quadrature import gauss
from sap4jax.elements.shapes import QUAD_CORNERS, mapping, shape_functions
from sap4jax.elements.shell import facet
from sap4jax.elements.shell.facet import Corners, Part, Section
from sap4jax.elements.shell.membrane import shear_modulus

_SHEAR_CORRECTION = 5 / 6


class _Tables(NamedTuple):
    """Vectors along the natural axes, at the integration points."""

    weights: Float[np.ndarray, " points"]
    corner_slopes: Float[np.ndarray, "points 2 corners"]
    bulge_slopes: Float[np.ndarray, "points 2 sides"]
    shears: Float[np.ndarray, "points 2 sides"]
    """The shear strain whose integral is one along one side, and zero along the others."""


def _quadrilateral() -> _Tables:
    points, weights = gauss(2, 2)
    ends = np.roll(QUAD_CORNERS, -1, axis=0)
    middles = (QUAD_CORNERS + ends) / 2
    shears = (1 + points @ middles.T)[:, None] * (ends - QUAD_CORNERS).T / 8
    slopes = (shape_functions(nodes, points).slopes for nodes in (QUAD_CORNERS, middles))
    return _Tables(weights, next(slopes), next(slopes), shears)


def _triangle() -> _Tables:
    values = (1 / 6 + np.eye(3) / 2)[:, None]
    slopes = np.broadcast_to([[-1.0, 1, 0], [-1, 0, 1]], (3, 2, 3))
    ahead, behind = values * np.roll(slopes, -1, axis=2), np.roll(values, -1, axis=2) * slopes
    return _Tables(np.full(3, 1 / 6), slopes, 4 * (ahead + behind), ahead - behind)


_TABLES = {3: _triangle(), 4: _quadrilateral()}


def shear_deformable_plate(corners: Corners, section: Section) -> Part:
    count = len(corners)
    tables, rigidity = _TABLES[count], section.bending_rigidity
    mapped = mapping(tables.corner_slopes, corners)
    areas = tables.weights * mapped.determinant

    sides = facet.following(corners) - corners
    start, end = np.eye(count), np.roll(np.eye(count), 1, axis=1)
    tilting = sides[..., None] * (start + end)[:, None] / 2
    gaps = jnp.hstack([end - start, tilting.reshape(count, -1)])
    shear_rigidity = _SHEAR_CORRECTION * shear_modulus(section) * section.thickness
    squares = jnp.sum(sides**2, axis=1)
    shearing = 12 * _along(sides, rigidity) / (shear_rigidity * squares**3)

    bulges = -1.5 * sides.T / (squares * (1 + shearing))
    by_side = jnp.sum(facet.strain_rows(mapped.gradients(tables.bulge_slopes)) * bulges, axis=2)
    by_corner = facet.strain_rows(mapped.gradients(tables.corner_slopes)).reshape(count, 3, -1)
    curvatures = by_side @ gaps + jnp.pad(by_corner, ((0, 0), (0, 0), (count, 0)))
    shears = mapped.gradients(tables.shears) * shearing / (1 + shearing) @ gaps

    rows = jnp.concatenate([curvatures, shears], axis=1)
    forces = jnp.concatenate([rigidity @ curvatures, shear_rigidity * shears], axis=1)
    return Part(
        stiffness=jnp.einsum("pki,pkj->ij", rows, areas[:, None, None] * forces),
        strains=jnp.tensordot(areas / areas.sum(), curvatures, 1),
        loads=jnp.pad(facet.shares(corners), (0, 2 * count)),
    )


def _along(sides: Float[Array, "sides 2"], rigidity: Float[Array, "3 3"]) -> Float[Array, " sides"]:
    """The bending rigidity along each side, times the fourth power of its length."""
    x, y = sides.T
    curvatures = jnp.stack([x * x, y * y, 2 * x * y])
    return jnp.sum(curvatures * (rigidity @ curvatures), axis=0)
