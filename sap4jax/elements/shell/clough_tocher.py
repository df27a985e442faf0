"""The compatible thin plate triangle of Clough and Felippa, LCCT-9.

Its deflection is a cubic in each of three parts that meet at the centroid, with no kinks, and its
slope across each side is linear. All integrals are taken once, on a reference triangle. There the
unknowns are slopes relative to the plane through the corners, per length of the line they follow:
along each side at its start, along each side at its end, and from each side's middle towards the
centroid. These are the same for any shape of triangle.
"""

import functools
import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from sap4jax.elements.shell import facet
from sap4jax.elements.shell.facet import Corners, Part, Section

_CORNERS = np.array([(0.0, 0.0), (1, 0), (0, 1)])
_CENTROID = _CORNERS.mean(axis=0)
_POWERS = [(i, j) for i in range(4) for j in range(4 - i)]

# Area coordinates and weights of a rule that is exact for cubics.
_POINTS = np.vstack([np.full(3, 1 / 3), 0.2 + 0.4 * np.eye(3)])
_WEIGHTS = np.array([-27, 25, 25, 25]) / 48

_START, _END = np.eye(3), np.roll(np.eye(3), 1, axis=1)


class _Means(NamedTuple):
    """Means over the reference triangle. Curvatures are d2w/dx2, d2w/dy2 and d2w/dxdy."""

    deflections: Float[np.ndarray, "9"]
    curvatures: Float[np.ndarray, "3 9"]
    products: Float[np.ndarray, "3 3 9 9"]


def thin_plate(corners: Corners, section: Section) -> Part:
    means, area = _means(), facet.area_of(corners)
    sides = facet.following(corners) - corners
    starts, ends = (
        jnp.hstack([_START - _END, -(sides[..., None] * at[:, None]).reshape(3, 6)])
        for at in (_START, _END)
    )
    # With a linear slope across a side, only the slope along it departs from its ends' mean.
    inwards = -(corners + facet.following(corners)) / 2
    departure = -0.75 * jnp.sum(sides * inwards, axis=1) / jnp.sum(sides**2, axis=1)
    slopes = jnp.vstack([starts, ends, departure[:, None] * (starts + ends)])

    (_, ax, bx), (_, ay, by) = facet.mean_gradients(corners)
    chain = -jnp.array(
        [
            [ax * ax, bx * bx, 2 * ax * bx],
            [ay * ay, by * by, 2 * ay * by],
            [2 * ax * ay, 2 * bx * by, 2 * (ax * by + ay * bx)],
        ]
    )
    rigidity = area * chain.T @ section.bending_rigidity @ chain
    return Part(
        stiffness=slopes.T @ jnp.tensordot(rigidity, means.products, 2) @ slopes,
        strains=chain @ means.curvatures @ slopes,
        loads=area * (means.deflections @ slopes + np.repeat([1 / 3, 0, 0], 3)),
    )


@functools.cache
def _means() -> _Means:
    cubics = _cubics()
    parts = np.stack([_CORNERS, _END @ _CORNERS, np.tile(_CENTROID, (3, 1))], axis=1)
    points = [(part, point) for part in range(3) for point in _POINTS @ parts[part]]
    orders = [(0, 0), (2, 0), (0, 2), (1, 1)]
    values = np.array([[_terms(*at, *order) for order in orders] for at in points]) @ cubics
    weights, curvatures = np.tile(_WEIGHTS, 3) / 3, values[:, 1:]
    return _Means(
        weights @ values[:, 0],
        np.tensordot(weights, curvatures, 1),
        np.einsum("p,pai,pbj->abij", weights, curvatures, curvatures),
    )


def _cubics() -> Float[np.ndarray, "30 9"]:
    """The coefficients of the three cubics for each unknown."""
    unknowns, sides = np.eye(9), _END @ _CORNERS - _CORNERS
    gradients = [
        np.linalg.solve(sides[[k, k - 1]], unknowns[[k, 3 + (k - 1) % 3]]) for k in range(3)
    ]
    rows, targets = [], []
    for k, corner in enumerate(_CORNERS):
        middle = corner + sides[k] / 2
        inwards, mean = _CENTROID - middle, (gradients[k] + gradients[k - 2]) / 2
        rows += [_jet(k, corner), inwards @ _jet(k, middle)[1:]]
        targets += [np.zeros(9), gradients[k], inwards @ mean + unknowns[6 + k]]
        for point in np.linspace(corner, _CENTROID, 4):
            rows.append(_jet(k, point) - _jet((k - 1) % 3, point))
            targets.append(np.zeros((3, 9)))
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
