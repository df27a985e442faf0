"""Katili's discrete Kirchhoff-Mindlin plates: the quadrilateral DKMQ and the triangle DKMT.

The tilts are linear between the corners, plus a quadratic bulge along each side. A side's gap is
shared between that bulge and shear, as in a Timoshenko beam. A thin plate puts all of it in the
bulge, so it cannot lock.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.cells import QUAD
from sap4jax.cells.quadrature import gauss
from sap4jax.cells.shapes import shape_functions
from sap4jax.elements.jacobian import mapping
from sap4jax.elements.shell import facet, sides
from sap4jax.elements.shell.facet import Corners, Part, Section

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
    ends = np.roll(QUAD.natural, -1, axis=0)
    middles = (QUAD.natural + ends) / 2
    shears = (1 + points @ middles.T)[:, None] * (ends - QUAD.natural).T / 8
    slopes = (shape_functions(nodes, points).slopes for nodes in (QUAD.natural, middles))
    return _Tables(weights, next(slopes), next(slopes), shears)


def _triangle() -> _Tables:
    values = (1 / 6 + np.eye(3) / 2)[:, None]
    slopes = np.broadcast_to([[-1.0, 1, 0], [-1, 0, 1]], (3, 2, 3))
    ahead, behind = values * np.roll(slopes, -1, axis=2), np.roll(values, -1, axis=2) * slopes
    return _Tables(np.full(3, 1 / 6), slopes, 4 * (ahead + behind), ahead - behind)


_TABLES = {3: _triangle(), 4: _quadrilateral()}


def shear_deformable_plate(corners: Corners, section: Section) -> Part:
    """Its modes are the sides' gaps and, with four corners, the hourglass of each tilt."""
    tables, bending = _TABLES[len(corners)], section.bending_rigidity
    shear = _SHEAR_CORRECTION * section.shear_modulus * section.thickness
    bent = _bending_shares(sides.vectors(corners), bending, shear)
    tilts, modes = bent * sides.bulges(corners), sides.gaps(corners)
    strains = sides.mean_curvatures(corners, tilts)

    mapped = mapping(tables.corner_slopes, corners)
    gradients = mapped.gradients(tables.bulge_slopes) - sides.bulge_gradients(corners)
    shears = mapped.gradients(tables.shears) * (1 - bent)
    if len(corners) == 4:
        slopes = np.repeat(tables.corner_slopes @ facet.HOURGLASS[:, None], 2, axis=2)
        gradients = jnp.concatenate([gradients, mapped.gradients(slopes)], axis=2)
        tilts, shears = jnp.hstack([tilts, np.eye(2)]), jnp.pad(shears, ((0, 0), (0, 0), (0, 2)))
        modes = jnp.concatenate([modes, np.eye(2, 3, 1)[..., None] * facet.hourglass(corners)])

    curvatures = facet.strains_of(gradients, tilts)
    moments = facet.product(bending, curvatures)
    areas = (tables.weights * mapped.determinant)[:, None, None]
    rigidity = jnp.einsum(
        "pki,pkj->ij",
        jnp.concatenate([curvatures, shears], axis=1),
        areas * jnp.concatenate([moments, shear * shears], axis=1),
    )
    return Part(strains, modes, rigidity, facet.tributary_loads(corners))


def _bending_shares(
    vectors: Float[Array, "2 sides"], bending: Float[Array, "3 3"], shear: Float[Array, ""]
) -> Float[Array, " sides"]:
    """How much of its gap each side closes by bending, given the two rigidities."""
    x, y = vectors
    curvatures = jnp.stack([x * x, y * y, 2 * x * y])
    along = jnp.sum(curvatures * (bending @ curvatures), axis=0)
    return 1 / (1 + 12 * along / (shear * (x * x + y * y) ** 3))
