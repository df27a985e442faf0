"""The compatible thin plate triangle of Clough and Felippa, LCCT-9.

Its deflection is a cubic in each of three parts that meet at the centroid, with no kinks, and its
slope across each side is linear. All integrals are taken once, on a reference triangle, for two
shapes per side that mean the same on any triangle: a unit gap, and a unit slope from the side's
middle towards the centroid.
"""

import functools
import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.elements.shell import facet, sides
from sap4jax.elements.shell.facet import Axes, Corners, Part, WallSection
from sap4jax.elements.shell.membrane import membrane

_CORNERS = np.array([(0.0, 0.0), (1, 0), (0, 1)])
_CENTROID = _CORNERS.mean(axis=0)
_POWERS = [(i, j) for i in range(4) for j in range(4 - i)]

# Area coordinates and weights of a rule that is exact for cubics.
_POINTS = np.vstack([np.full(3, 1 / 3), 0.2 + 0.4 * np.eye(3)])
_WEIGHTS = np.array([-27, 25, 25, 25]) / 48


class _Means(NamedTuple):
    """Means over the reference triangle, for the gaps and then for the inward slopes."""

    deflections: Float[np.ndarray, "2 3"]
    covariances: Float[np.ndarray, "3 3 2 3 2 3"]
    """Between the curvatures d2w/dx2, d2w/dy2 and d2w/dxdy."""


def flat_triangle(
    points: Float[Array, "3 3"], axes: Axes, section: WallSection
) -> tuple[Float[Array, ""], tuple[Part, Part]]:
    """The area of a classic triangle, and its membrane and plate."""
    corners = (points - points.mean(axis=0)) @ axes[:2].T
    return facet.area_of(corners), (membrane(corners, section, False), thin_plate(corners, section))


def thin_plate(corners: Corners, section: WallSection) -> Part:
    """Its modes are the sides' gaps."""
    means, area = _means(), facet.area_of(corners)
    tilts, gaps = sides.bulges(corners), sides.gaps(corners)
    # At a side's middle, only the slope along the side departs from the mean of its ends.
    inward_slopes = jnp.sum(tilts.T * (corners + facet.following(corners)), axis=1) / 2

    gradients = facet.mean_gradients(corners)
    chain = facet.directed_strains(
        gradients[:, [1, 2, 1]], gradients[:, [1, 2, 2]] * np.array([1, 1, 2])
    )
    energies = jnp.tensordot(chain.T @ section.bending_rigidity @ chain, means.covariances, 2)
    by_gap = energies[0] + inward_slopes[:, None, None] * energies[1]
    rigidity = area * (by_gap[:, 0] + by_gap[:, 1] * inward_slopes)

    deflections = (inward_slopes * means.deflections[1] + means.deflections[0])[:, None, None]
    quadratic = jnp.vstack([np.full(3, 1 / 3), corners.T / 8])
    loads = area * (quadratic + sum(deflections * gaps))
    return Part(sides.mean_curvatures(corners, tilts), gaps, rigidity, loads)


@functools.cache
def _means() -> _Means:
    parts = np.stack([_CORNERS, np.roll(_CORNERS, -1, axis=0), np.tile(_CENTROID, (3, 1))], axis=1)
    points = [(part, point) for part in range(3) for point in _POINTS @ parts[part]]
    orders = [(0, 0), (2, 0), (0, 2), (1, 1)]
    values = np.array([[_terms(*at, *order) for order in orders] for at in points]) @ _cubics()
    values, weights = values.reshape(-1, 4, 2, 3), np.tile(_WEIGHTS, 3) / 3
    means = np.tensordot(weights, values, 1)
    scatter = (values - means)[:, 1:]
    return _Means(means[0], np.einsum("p,paij,pbkl->abijkl", weights, scatter, scatter))


def _cubics() -> Float[np.ndarray, "30 6"]:
    """The coefficients of the three cubics, for each shape."""
    shapes, vectors = np.eye(6), np.roll(_CORNERS, -1, axis=0) - _CORNERS
    gradients = [-np.linalg.solve(vectors[[k, k - 1]], shapes[:3][[k, k - 1]]) for k in range(3)]
    rows, targets = [], []
    for k, corner in enumerate(_CORNERS):
        middle = corner + vectors[k] / 2
        inwards, mean = _CENTROID - middle, (gradients[k] + gradients[k - 2]) / 2
        rows += [_jet(k, corner), inwards @ _jet(k, middle)[1:]]
        targets += [np.zeros(6), gradients[k], inwards @ mean + shapes[3 + k]]
        for point in np.linspace(corner, _CENTROID, 4):
            rows.append(_jet(k, point) - _jet((k - 1) % 3, point))
            targets.append(np.zeros((3, 6)))
    return np.linalg.lstsq(np.vstack(rows), np.vstack(targets))[0]


def _jet(part: int, point: np.ndarray) -> Float[np.ndarray, "3 30"]:
    """The deflection and its two slopes, per coefficient."""
    return np.stack([_terms(part, point, *order) for order in ((0, 0), (1, 0), (0, 1))])


def _terms(part: int, point: np.ndarray, by_x: int, by_y: int) -> Float[np.ndarray, "30"]:
    """A derivative of the cubic of one part, per coefficient."""
    x, y = point - _CENTROID
    terms = np.zeros((3, len(_POWERS)))
    terms[part] = [
        math.perm(i, by_x) * math.perm(j, by_y) * x ** max(i - by_x, 0) * y ** max(j - by_y, 0)
        for i, j in _POWERS
    ]
    return terms.ravel()
