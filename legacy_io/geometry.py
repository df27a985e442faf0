"""Just enough geometry to find degenerate elements without running them.

A coordinate that could not be read is NaN, and so fails no test a second time.
"""

import itertools

import numpy as np

from legacy_io.layout import Array

# A length, area or volume this small beside its element's size counts as zero.
DEGENERATE = 1e-9

_GAUSS = 3**-0.5  # the abscissa of the two-point rule; that of three points is sqrt(0.6)
_OCTANTS = np.array(list(itertools.product((-1, 1), repeat=3)))
_PROBES = np.concatenate([[(0, 0, 0)], _GAUSS * _OCTANTS])
_CURVED_PROBES = np.concatenate([_PROBES, 0.6**0.5 * _OCTANTS])
_QUAD_CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
_EDGES = np.array(
    [(0, 1), (1, 2), (2, 3), (3, 0), (4, 5), (5, 6), (6, 7), (7, 4), (0, 4), (1, 5), (2, 6), (3, 7)]
)


def norm(vectors: Array) -> Array:
    return np.sqrt(np.einsum("...i,...i", vectors, vectors))


def dot(first: Array, second: Array) -> Array:
    return np.einsum("...i,...i", first, second)


def coincide(first: Array, second: Array) -> Array:
    """Whether two points differ by no more than round-off."""
    return norm(second - first) <= 1e-13 * np.maximum(norm(first), norm(second))


def parallel(first: Array, second: Array) -> Array:
    """Whether two vectors are parallel, or either is zero."""
    return norm(np.cross(first, second)) <= DEGENERATE * norm(first) * norm(second)


def size(points: Array) -> Array:
    """The distance from each element's first point to its farthest."""
    return norm(points - points[:, :1]).max(axis=1)


def quad_normal(points: Array) -> Array:
    """Twice the vector area of each quadrilateral or collapsed one."""
    return np.cross(points[:, 2] - points[:, 0], points[:, 3] - points[:, 1])


def corner_areas(points: Array, normal: Array) -> Array:
    """The Jacobian at the four corners, seen along `normal`, relative to the element's size."""
    ahead, behind = np.roll(points, -1, axis=1) - points, np.roll(points, 1, axis=1) - points
    areas = dot(np.cross(ahead, behind), normal[:, None])
    return areas / (norm(normal) * size(points) ** 2 + np.finfo(float).tiny)[:, None]


def folded_quads(corners: Array) -> Array:
    """Whether a Jacobian with these corner values fails to be positive at a Gauss point."""
    # The Jacobian of a quadrilateral is linear, so the shape functions interpolate it exactly.
    weights = np.prod(1 + _GAUSS * _QUAD_CORNERS[:, None] * _QUAD_CORNERS, axis=2) / 4
    return (corners @ weights <= DEGENERATE).any(axis=1)


def inverted_hexahedra(points: Array, corners: Array, present: Array | None = None) -> Array:
    """Whether the Jacobian fails to be positive at the centre or a Gauss point.

    `corners` holds the natural coordinates of the first eight points. Twelve edge points and a
    centre may follow; each adds its offset from where the others put it, if it is `present`.
    """
    scale = size(points[:, :8])
    points = points - points[:, :1]
    natural, probes = corners, _PROBES
    if present is not None and present[:, 8:].any():
        natural = np.concatenate([corners, corners[_EDGES].mean(axis=1), [(0, 0, 0)]])
        probes = _CURVED_PROBES
        edges = points[:, 8:20] - points[:, _EDGES].mean(axis=2)
        edges = np.where(present[:, 8:20, None], edges, 0)
        # At the centre, each edge point's function is 1 x 1/2 x 1/2.
        centre = points[:, 20] - points[:, :8].mean(axis=1) - edges.sum(axis=1) / 4
        centre = np.where(present[:, 20, None], centre, 0)
        points = np.concatenate([points[:, :8], edges, centre[:, None]], axis=1)
    by_point = np.ascontiguousarray(points[:, : len(natural)].transpose(2, 1, 0))
    least = np.full(len(points), np.inf)
    for slopes in _slopes(natural, probes).swapaxes(0, 1):
        (a, b, c), (d, e, f), (g, h, i) = slopes @ by_point
        least = np.minimum(least, a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g))
    return least <= DEGENERATE * scale**3 / 8  # a cube of side s has the Jacobian (s / 2)³


def _slopes(natural: Array, probes: Array) -> Array:
    """Derivatives (axis, probe, point) of each point's product of linear and quadratic factors."""
    at = probes[:, None]
    factors = np.where(natural == 0, 1 - at**2, (1 + natural * at) / 2)
    slopes = np.where(natural == 0, -2 * at, natural / 2)
    return np.stack(
        [np.where(axis, slopes, factors).prod(axis=2) for axis in np.eye(3, dtype=bool)]
    )
