"""The visible faces of a group of two- or three-dimensional elements."""

from functools import cached_property

import numpy as np
from jaxtyping import Bool, Float, Int

from sap4jax.cells import RING_TRIANGLES
from sap4jax.elements.base import ElementGroup
from sap4jax.elements.kernels.mesh_cells import Block, blocks_of
from sap4jax.view.sketch import unit

_CREASE = np.cos(np.radians(35))
# A small solid keeps the faces that look away, so that one which is inside out still shows.
_FEW_FACES = 500


class Surface:
    """Faces over the group's own points, so that values may jump from one group to the next.

    A face is a ring: corner, mid-side, corner and so on. An absent node repeats the one before.
    """

    def __init__(
        self,
        group: ElementGroup,
        coordinates: Float[np.ndarray, "nodes 3"],
        shown: Bool[np.ndarray, " elements"] | None = None,
    ) -> None:
        self.is_skin = group.cells[0].dimension == 3
        rings, owners = map(np.concatenate, zip(*map(_faces, blocks_of(group)), strict=True))
        if shown is not None and shown.any():
            rings, owners = rings[shown[owners]], owners[shown[owners]]
        outer = _outer_faces(rings[:, ::2]) if self.is_skin else np.argsort(owners)
        rings, self.owners = rings[outer], owners[outer]
        for column in range(1, 8):
            rings[:, column] = np.where(rings[:, column] < 0, *rings.T[[column - 1, column]])
        self.nodes, self.rings = np.unique(rings, return_inverse=True)
        self.points = coordinates[self.nodes]

    def motions(self, displacements: Float[np.ndarray, "nodes 6"]) -> Float[np.ndarray, "points 3"]:
        return displacements[self.nodes, :3]

    def interpolated(self, values: Float[np.ndarray, " nodes"]) -> Float[np.ndarray, " points"]:
        return values[self.nodes]

    def averaged(self, values: Float[np.ndarray, " elements"]) -> Float[np.ndarray, " points"]:
        """At each point, the mean over the faces that meet there and have a value."""
        face, place = np.nonzero(self.rings != np.roll(self.rings, 1, axis=1))
        points, shown = self.rings[face, place], values[self.owners[face]]
        known = np.isfinite(shown)
        totals = np.bincount(points[known], shown[known], len(self.nodes))
        counts = np.bincount(points[known], minlength=len(self.nodes))
        return np.where(counts > 0, totals / np.maximum(counts, 1), np.nan)

    def highest(self, values: Float[np.ndarray, " elements"]) -> Float[np.ndarray, " points"]:
        """At each point, the largest over the faces that meet there."""
        found = np.full(len(self.nodes), np.nan)
        np.fmax.at(found, self.rings, values[self.owners, None])
        return found

    def in_sight(
        self, points: Float[np.ndarray, "points 3"], towards: Float[np.ndarray, "3"]
    ) -> Bool[np.ndarray, " faces"]:
        """All faces but those of a large solid that look wholly away from the viewer."""
        if not self.is_skin or len(self.rings) <= _FEW_FACES:
            return np.ones(len(self.rings), bool)
        a, b, c = points[self.triangles[:, :3].T]
        facing = np.cross(b - a, c - a) @ towards >= 0
        return np.bincount(self.triangles[:, 3], facing, len(self.rings)) > 0

    def normals(self, points: Float[np.ndarray, "points 3"]) -> Float[np.ndarray, "faces 3"]:
        a, b, c, d = points[self.rings[:, ::2].T]
        return unit(np.cross(c - a, d - b))

    @cached_property
    def triangles(self) -> Int[np.ndarray, "triangles 4"]:
        """The three points of each triangle, then its face."""
        a, b, c, d = self.points[self.rings[:, ::2].T]
        # Cutting a skew face along its longer diagonal would make the contours jagged.
        turned = np.linalg.norm(c - a, axis=1) > 1.01 * np.linalg.norm(d - b, axis=1)
        rings = np.where(turned[:, None], np.roll(self.rings, 2, axis=1), self.rings)
        corners = rings[:, RING_TRIANGLES]
        face, which = np.nonzero(np.all(corners != np.roll(corners, 1, axis=2), axis=2))
        return np.column_stack([corners[face, which], face])

    @cached_property
    def edges(self) -> Int[np.ndarray, "edges 2"]:
        return np.unique(self._sides()[0], axis=0)

    @cached_property
    def outline(self) -> Int[np.ndarray, "edges 2"]:
        """The edges at which the surface ends or folds."""
        sides, faces = self._sides()
        edges, first, which, counts = np.unique(
            sides, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        normals = self.normals(self.points)[faces]
        folds = np.abs(np.sum(normals * normals[first[which]], axis=1)) < _CREASE
        return edges[(counts == 1) | (np.bincount(which, folds) > 0)]

    def _sides(self) -> tuple[np.ndarray, np.ndarray]:
        pairs = np.stack([self.rings, np.roll(self.rings, -1, axis=1)], axis=-1)
        face, place = np.nonzero(pairs[..., 0] != pairs[..., 1])
        return np.sort(pairs[face, place]), face


def _faces(block: Block) -> tuple[Int[np.ndarray, "faces 8"], Int[np.ndarray, " faces"]]:
    """The ring of each face of some elements, and its element."""
    places = block.cell.rings()
    rings = np.where(places >= 0, block.nodes[:, places], -1).reshape(-1, 8)
    return rings, np.repeat(block.elements, len(places))


def _outer_faces(corners: Int[np.ndarray, "faces 4"]) -> Int[np.ndarray, " outer"]:
    """The faces that only one element has. A collapsed one may repeat any of its corners."""
    corners = np.sort(np.where(corners == np.roll(corners, 1, axis=1), -1, corners))
    order = np.lexsort(corners.T)
    twins = np.all(corners[order[1:]] == corners[order[:-1]], axis=1)
    outer = np.sort(order[~(np.append(twins, False) | np.append(False, twins))])
    return outer[corners[outer, 1] >= 0]  # not shrunk to a line
