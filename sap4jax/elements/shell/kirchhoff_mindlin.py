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
from sap4jax.elements.kernels.jacobian import mapping
from sap4jax.elements.shell import facet, sides
from sap4jax.elements.shell.facet import Corners, Part, WallSection


class _Tables(NamedTuple):
    """Vectors along the natural axes, at the integration points."""

    weights: Float[np.ndarray, " points"]
    corner_values: Float[np.ndarray, "points corners"]
    corner_slopes: Float[np.ndarray, "points 2 corners"]
    bulge_slopes: Float[np.ndarray, "points 2 sides"]
    shears: Float[np.ndarray, "points 2 sides"]
    """The shear strain whose integral is one along one side, and zero along the others."""


def _quadrilateral() -> _Tables:
    points, weights = gauss(2, 2)
    ends = np.roll(QUAD.natural, -1, axis=0)
    middles = (QUAD.natural + ends) / 2
    shears = (1 + points @ middles.T)[:, None] * (ends - QUAD.natural).T / 8
    at_corners, bulges = (shape_functions(nodes, points) for nodes in (QUAD.natural, middles))
    return _Tables(weights, *at_corners, bulges.slopes, shears)


def _triangle() -> _Tables:
    values = (1 / 6 + np.eye(3) / 2)[:, None]
    slopes = np.broadcast_to([[-1.0, 1, 0], [-1, 0, 1]], (3, 2, 3))
    ahead, behind = values * np.roll(slopes, -1, axis=2), np.roll(values, -1, axis=2) * slopes
    return _Tables(np.full(3, 1 / 6), values[:, 0], slopes, 4 * (ahead + behind), ahead - behind)


_TABLES = {3: _triangle(), 4: _quadrilateral()}


class _Fields(NamedTuple):
    strains: Float[Array, "3 3 corners"]
    """The mean curvatures."""
    modes: Float[Array, "modes 3 corners"]
    curvatures: Float[Array, "points 3 modes"]
    """What each mode adds to the mean."""
    shears: Float[Array, "points 2 modes"]
    areas: Float[Array, " points"]


def shear_deformable_plate(corners: Corners, section: WallSection) -> Part:
    """Its modes are the sides' gaps and, with four corners, the hourglass of each tilt."""
    strains, modes, curvatures, shears, areas = _fields(corners, _bending_shares(corners, section))
    moments = facet.product(section.bending_rigidity, curvatures)
    forces = section.shear_rigidities[:, None] * shears
    rigidity = jnp.einsum(
        "pki,pkj->ij",
        jnp.concatenate([curvatures, shears], axis=1),
        areas[:, None, None] * jnp.concatenate([moments, forces], axis=1),
    )
    return Part(strains, modes, rigidity, facet.tributary_loads(corners))


def corner_moments(
    corners: Corners, section: WallSection, motions: Float[Array, "3 corners"], *, thin: bool
) -> Float[Array, "corners 3"]:
    """How far the moments at the corners depart from their mean. A `thin` plate has no shear."""
    fields = _fields(corners, jnp.ones(len(corners)) if thin else _bending_shares(corners, section))
    curvatures = fields.curvatures @ jnp.tensordot(fields.modes, motions, 2)
    to_corners = np.linalg.inv(_TABLES[len(corners)].corner_values)
    return to_corners @ curvatures @ section.bending_rigidity


def _fields(corners: Corners, bent: Float[Array, " sides"]) -> _Fields:
    tables = _TABLES[len(corners)]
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
    curvatures = facet.directed_strains(gradients, tilts)
    return _Fields(strains, modes, curvatures, shears, tables.weights * mapped.determinant)


def _bending_shares(corners: Corners, section: WallSection) -> Float[Array, " sides"]:
    """How much of its gap each side closes by bending: 1 / (1 + 12 D / (S L^2)), along the side."""
    (x, y), (shear_x, shear_y) = sides.vectors(corners), section.shear_rigidities
    curvatures = jnp.stack([x * x, y * y, 2 * x * y])
    bending = jnp.sum(curvatures * (section.bending_rigidity @ curvatures), axis=0)  # D L^4
    shearing = shear_x * x * x + shear_y * y * y  # S L^2
    return 1 / (1 + 12 * bending / (shearing * (x * x + y * y) ** 2))
