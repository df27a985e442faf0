"""Finding the nearest point of a set of faces."""

import itertools
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from sap4jax.constraints.base import dot
from sap4jax.constraints.faces import (
    EDGE,
    MIDDLES,
    TRIANGLE,
    Faces,
    dual_axes,
    monomials,
    polynomials,
)

_MOST_ITERATIONS = 12
# A curved face may bulge a little beyond its farthest node.
_BULGE = 1.1


class Projections(NamedTuple):
    """The points that have a face within the tolerance, each with the nearest such face."""

    points: Int[np.ndarray, " found"]
    faces: Int[np.ndarray, " found"]
    natural: Float[np.ndarray, "found 2"]


def nearest(
    faces: Faces, coordinates: np.ndarray, points: Float[np.ndarray, "points 3"], tolerance: float
) -> Projections:
    from scipy.spatial import KDTree  # slow to import, and seldom needed

    kinds, places = faces.kinds, faces.points(coordinates)
    surfaces = polynomials()[kinds] @ places
    centres = (monomials(MIDDLES)[kinds, :1] @ surfaces)[:, 0]
    spokes = np.linalg.norm(places - centres[:, None], axis=2)
    radii = _BULGE * spokes.max(axis=1, where=faces.nodes >= 0, initial=0.0)
    # No point is farther from its nearest face than from the nearest centre.
    reach = min(tolerance, np.max(KDTree(centres).query(points)[0]))
    near = KDTree(points).query_ball_point(centres, radii + reach)
    face = np.repeat(np.arange(len(near)), list(map(len, near)))
    point = np.fromiter(itertools.chain.from_iterable(near), int, len(face))

    natural = _projected(points[point], surfaces[face], kinds[face])
    gaps = points[point] - (monomials(natural)[:, :1] @ surfaces[face])[:, 0]
    distances = np.linalg.norm(gaps, axis=1)
    close = np.flatnonzero(distances <= tolerance + 1e-9 * radii[face])
    close = close[np.lexsort((distances[close], point[close]))]
    best = close[np.diff(point[close], prepend=-1) > 0]
    return Projections(point[best], face[best], natural[best])


def _projected(points: np.ndarray, surfaces: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """The natural coordinates of each point's foot on its face, by Gauss-Newton steps."""
    natural, going = MIDDLES[kinds], np.arange(len(kinds))
    for _ in range(_MOST_ITERATIONS):
        before = natural[going]
        feet, first, second = (monomials(before) @ surfaces[going]).swapaxes(0, 1)
        with np.errstate(all="ignore"):  # a collapsed corner has no axes
            axes = dual_axes(first, second, kinds[going] == EDGE)
            steps = np.hstack([dot(axis, points[going] - feet) for axis in axes])
        natural[going] = np.clip(before + np.nan_to_num(steps), -1.5, 1.5)
        going = going[np.abs(natural[going] - before).max(axis=1) > 1e-7]
    excess = np.maximum(natural.sum(axis=1, keepdims=True) - 1, 0)
    in_triangle = np.clip(natural - excess / 2, 0, 1)
    return np.where(kinds[:, None] == TRIANGLE, in_triangle, np.clip(natural, -1, 1))
