"""The faces and edges that ties and couplings act on, and the nearest point of them.

Each has eight places for nodes: four corners, and then the middles of the sides that start at
them. A triangle has three corners and an edge two. Any mid-side node may be absent.
"""

import functools
import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from jaxtyping import Float, Int

from sap4jax import cells
from sap4jax.arrays import ArrayLike, Numbers, integers
from sap4jax.constraints.base import Indices, Site, beside, dot
from sap4jax.constraints.inputs import node_list
from sap4jax.elements.kernels.mesh_cells import blocks_of
from sap4jax.errors import ModelError

GivenFaces: TypeAlias = ArrayLike | Mapping[str, ArrayLike]

EDGE, TRIANGLE, QUADRILATERAL = range(3)
MIDDLES = np.array([[0, 0], [1 / 3, 1 / 3], [0, 0]])

_CELLS = (cells.LINE3, cells.TRIANGLE6, cells.QUAD8)
_BY_WIDTH = {2: "line", 3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8"}

_MOST_ITERATIONS = 12
# A curved face may bulge a little beyond its farthest node.
_BULGE = 1.1


class Projections(NamedTuple):
    """The points that have a face within the tolerance, each with the nearest such face."""

    points: Int[np.ndarray, " found"]
    faces: Int[np.ndarray, " found"]
    natural: Float[np.ndarray, "found 2"]


class Faces(NamedTuple):
    nodes: Int[np.ndarray, "faces 8"]

    @classmethod
    def of(cls, given: np.ndarray, site: Site, name: str) -> Self:
        """The faces that `checked_faces` stored, or those of the model on the nodes it stored."""
        site.check_nodes(name, given[given != -1] if given.ndim == 2 else given)
        if given.ndim == 2:
            return cls(given)
        faces = _faces_on(given, site)
        if not len(faces):
            raise ModelError(f"no face or edge of an element lies on the nodes given to {name}")
        return cls(faces)

    @property
    def kinds(self) -> Int[np.ndarray, " faces"]:
        return np.count_nonzero(self.nodes[:, :4] >= 0, axis=1) - 2

    def points(self, coordinates: Float[Numbers, "nodes 3"]) -> Float[Numbers, "faces 8 3"]:
        """The places of the nodes, with each absent mid-side node halfway along its side."""
        nodes, halves = beside(coordinates, (self.nodes, self._halves()))
        xp, points = coordinates.__array_namespace__(), coordinates[nodes]
        middles = xp.where(nodes[:, 4:, None] < 0, halves @ points[:, :4], points[:, 4:])
        return xp.concatenate([points[:, :4], middles], axis=1)

    def condensed(self, shares: Float[Numbers, "faces k 8"]) -> Float[Numbers, "faces k 8"]:
        """`shares`, with that of each absent mid-side node handed to its two corners."""
        absent, halves = beside(shares, (self.nodes[:, None, 4:] < 0, self._halves()))
        handed = shares[..., 4:] * absent
        parts = [shares[..., :4] + handed @ halves, shares[..., 4:] - handed]
        return shares.__array_namespace__().concatenate(parts, axis=-1)

    def shapes(self, natural: Float[np.ndarray, "faces 2"]) -> Float[np.ndarray, "faces 3 8"]:
        """The shape functions at one point of each face, and their slopes along its two axes."""
        return self.condensed(_monomials(natural) @ _polynomials()[self.kinds])

    def areas(self, coordinates: Float[Numbers, "nodes 3"]) -> Float[Numbers, " nodes"]:
        """Each node's share of a uniform load on the faces, per unit area or length."""
        xp, count = coordinates.__array_namespace__(), len(coordinates)
        total = xp.zeros(count + 1)
        for kind in np.unique(self.kinds):
            faces, (natural, weights) = Faces(self.nodes[self.kinds == kind]), _rule(kind)
            values, *slopes = (_monomials(natural) @ _polynomials()[kind]).swapaxes(0, 1)
            first, second = (slope @ faces.points(coordinates) for slope in slopes)
            normals = first if kind == EDGE else xp.cross(first, second)
            sizes = dot(normals, normals).swapaxes(1, 2) ** 0.5
            shares = faces.condensed((sizes * weights) @ values).ravel()
            nodes = beside(coordinates, faces.nodes.ravel() % (count + 1))
            if xp is np:
                total += np.bincount(nodes, shares, count + 1)
            else:
                total = total.at[nodes].add(shares)
        return total[:-1]

    def nearest(
        self, coordinates: np.ndarray, points: Float[np.ndarray, "points 3"], tolerance: float
    ) -> Projections:
        from scipy.spatial import KDTree  # slow to import, and seldom needed

        kinds, places = self.kinds, self.points(coordinates)
        surfaces = _polynomials()[kinds] @ places
        centres = (_monomials(MIDDLES)[kinds, :1] @ surfaces)[:, 0]
        spokes = np.linalg.norm(places - centres[:, None], axis=2)
        radii = _BULGE * spokes.max(axis=1, where=self.nodes >= 0, initial=0.0)
        # No point is farther from its nearest face than from the nearest centre.
        reach = min(tolerance, np.max(KDTree(centres).query(points)[0]))
        near = KDTree(points).query_ball_point(centres, radii + reach)
        face = np.repeat(np.arange(len(near)), list(map(len, near)))
        point = np.fromiter(itertools.chain.from_iterable(near), int, len(face))

        natural = _projected(points[point], surfaces[face], kinds[face])
        gaps = points[point] - (_monomials(natural)[:, :1] @ surfaces[face])[:, 0]
        distances = np.linalg.norm(gaps, axis=1)
        close = np.flatnonzero(distances <= tolerance + 1e-9 * radii[face])
        close = close[np.lexsort((distances[close], point[close]))]
        best = close[np.diff(point[close], prepend=-1) > 0]
        return Projections(point[best], face[best], natural[best])

    def _halves(self) -> Float[np.ndarray, "faces 4 4"]:
        """What each corner has of the middle of each side."""
        halves = np.zeros((3, 4, 4))
        for own, cell in zip(halves, _CELLS, strict=True):
            own[np.arange(len(cell.edges))[:, None], cell.edges] = 0.5
        return halves[self.kinds]


def checked_faces(faces: GivenFaces, label: str) -> np.ndarray:
    """Rows of eight places; or, if a plain list of nodes was given, that list."""
    if not isinstance(faces, Mapping):
        nodes = integers(faces, label)
        if nodes.ndim != 2:
            return node_list(faces, label)
        widths = np.count_nonzero(nodes != -1, axis=1)
        faces = {
            _BY_WIDTH.get(width, f"faces of {width} nodes"): nodes[widths == width, :width]
            for width in np.unique(widths).tolist()
        }
    rows = [_in_places(name, integers(nodes, label), label) for name, nodes in faces.items()]
    if not sum(map(len, rows)):
        raise ModelError(f"{label} holds no face")
    return np.concatenate(rows)


def _projected(points: np.ndarray, surfaces: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """The natural coordinates of each point's foot on its face, by Gauss-Newton steps."""
    natural, going = MIDDLES[kinds], np.arange(len(kinds))
    for _ in range(_MOST_ITERATIONS):
        before = natural[going]
        feet, first, second = (_monomials(before) @ surfaces[going]).swapaxes(0, 1)
        with np.errstate(all="ignore"):  # a collapsed corner has no axes
            axes = dual_axes(first, second, kinds[going] == EDGE)
            steps = np.hstack([dot(axis, points[going] - feet) for axis in axes])
        natural[going] = np.clip(before + np.nan_to_num(steps), -1.5, 1.5)
        going = going[np.abs(natural[going] - before).max(axis=1) > 1e-7]
    excess = np.maximum(natural.sum(axis=1, keepdims=True) - 1, 0)
    in_triangle = np.clip(natural - excess / 2, 0, 1)
    return np.where(kinds[:, None] == TRIANGLE, in_triangle, np.clip(natural, -1, 1))


def _monomials(natural: Float[np.ndarray, "points 2"]) -> Float[np.ndarray, "points 3 8"]:
    """The eight products that all the shape functions are sums of, and their two slopes."""
    (x, y), one, zero = natural.T, np.ones(len(natural)), np.zeros(len(natural))
    rows = [
        [one, x, y, x * x, x * y, y * y, x * x * y, x * y * y],
        [zero, one, zero, 2 * x, y, zero, 2 * x * y, y * y],
        [zero, zero, one, zero, x, 2 * y, x * x, 2 * x * y],
    ]
    return np.ascontiguousarray(np.moveaxis(np.array(rows), -1, 0))


@functools.cache
def _polynomials() -> Float[np.ndarray, "3 monomials 8"]:
    """For each kind of face, how much of each monomial each place's shape function has."""
    samples, table = cells.QUAD8.natural, np.zeros((3, 8, 8))
    for own, cell in zip(table, _CELLS, strict=True):
        values = cell.shapes(samples[:, : cell.dimension]).values
        own[:, _places(cell)] = np.linalg.solve(_monomials(samples)[:, 0], values)
    return table.round(12)  # they are all quarters


def dual_axes(first: Numbers, second: Numbers, is_edge: Numbers) -> tuple[Numbers, Numbers]:
    """The gradients of the two natural coordinates, from the tangents along them."""
    # They invert the metric [[a, b], [b, c]]. An edge has no second tangent, and takes c = 1.
    a, b, c = dot(first, first), dot(first, second), dot(second, second) + is_edge[:, None]
    determinant = a * c - b * b
    return (c * first - b * second) / determinant, (a * second - b * first) / determinant


def _rule(kind: int) -> tuple[np.ndarray, np.ndarray]:
    points, weights = _CELLS[kind].quadrature(3)
    return np.pad(points, ((0, 0), (0, 2 - points.shape[1]))), weights


def _places(cell: cells.Cell) -> list[int]:
    return [*range(len(cell.corners)), *range(4, 4 + len(cell.edges))]


def _in_places(name: str, nodes: np.ndarray, label: str) -> Int[np.ndarray, "faces 8"]:
    known = [*_BY_WIDTH.values(), "line3"]
    if name not in known:
        raise ModelError(f"{label} has {name}, but can have only {', '.join(known)}")
    cell = cells.BY_NAME[name]
    if nodes.shape[1:] != (cell.nodes,) or (nodes[:, : len(cell.corners)] < 0).any():
        raise ModelError(f"each {name} in {label} needs a row of {cell.nodes} nodes")
    rows = np.full((len(nodes), 8), -1, np.int32)
    rows[:, _places(cell)] = nodes
    return rows


def _faces_on(nodes: Indices, site: Site) -> Int[np.ndarray, "faces 8"]:
    """The faces with all their nodes among `nodes`; or the edges, if those cover more of them."""
    chosen = np.append(np.isin(np.arange(len(site.fixed)), nodes), True)
    found: dict[int, list[np.ndarray]] = {family: [] for family in range(4)}
    for group in site.groups.values():
        for cell, _, rows in blocks_of(group):
            touching = rows[(chosen[rows] & (rows >= 0)).any(axis=1)]
            own = np.pad(touching, ((0, 0), (0, 1)), constant_values=-1)
            for family, places in _boundaries(cell):
                faces = own[:, places].reshape(-1, 8)
                found[family].append(faces[chosen[faces].all(axis=1)])
    families = [_outermost(np.concatenate(rows)) for rows in found.values() if rows]
    return max(families, key=lambda faces: len(np.union1d(faces, [-1])), default=np.zeros((0, 8)))


def _boundaries(cell: cells.Cell) -> Iterator[tuple[int, np.ndarray]]:
    """The places of a cell's faces and edges, each with its family.

    The families, in order of preference, are 0 for the faces of solids, 1 for flat elements and
    shells, 2 for their edges, and 3 for line elements.
    """
    if cell.dimension == 1:
        yield 3, _in_places(cell.name, np.arange(cell.nodes)[None], "")
    elif cell.dimension:
        faces = cell.rings()[:, [0, 2, 4, 6, 1, 3, 5, 7]]
        yield 3 - cell.dimension, faces
        if cell.dimension == 2:
            starts = np.arange(len(cell.corners))
            sides = np.column_stack([starts, np.roll(starts, -1), faces[0, 4 + starts]])
            yield 2, _in_places("line3", sides, "")


def _outermost(faces: Int[np.ndarray, "faces 8"]) -> Int[np.ndarray, "faces 8"]:
    """The faces that only one element has; or, on an inner surface, each face once."""
    corners = np.sort(faces[:, :4], axis=1)
    distinct = np.count_nonzero(np.diff(corners, axis=1, prepend=-1), axis=1)
    spread = distinct >= np.minimum(np.count_nonzero(corners >= 0, axis=1), 3)
    _, firsts, counts = np.unique(corners[spread], axis=0, return_index=True, return_counts=True)
    return faces[spread][np.sort(firsts[counts == 1] if (counts == 1).any() else firsts)]
