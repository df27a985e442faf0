"""The closed surface of the part of a solid mesh in which a nodal field is not negative.

Each face of each cell is clipped to that part. The cuts across a cell's faces join into loops,
which are filled, and the clipped outer faces close the rest. Neighbours cut their shared face in
the same way, so the surface has no gaps in any mix of cells.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.sparse import coo_array, csgraph

from sap4jax.cells import RING_TRIANGLES
from sap4jax.elements.kernels.extents import sharers, summed
from sap4jax.errors import ModelError

Triangles = Float[np.ndarray, "triangles 3 3"]

# A cut stays this share of an edge away from a node, so that no triangle is without area.
_MARGIN = 2e-3


class Cells(NamedTuple):
    points: Float[np.ndarray, "points 3"]
    faces: Int[np.ndarray, "faces 4"]
    """The corners of every face of every cell, counter-clockwise from outside."""
    owners: Int[np.ndarray, " faces"]
    middles: Int[np.ndarray, "edges 3"]
    """The two ends of each edge that has a mid-side node, and that node."""


def surface(cells: Cells, field: Float[np.ndarray, " points"]) -> Triangles:
    """The triangles face outwards. The field is taken as linear along each edge."""
    field = field.copy()
    field[cells.middles[:, 2]] = field[cells.middles[:, :2]].mean(axis=1)
    kept = np.flatnonzero(np.any(field[cells.faces] >= 0, axis=1))
    shared = sharers(cells.faces[kept], 3)
    if np.any(shared > 2):
        raise ModelError("three elements share a side, so the mesh has no one closed surface")
    is_whole = np.all(field[cells.faces[kept]] >= 0, axis=1)
    whole = _rings(cells, kept[is_whole & (shared == 1)])[:, RING_TRIANGLES].reshape(-1, 3)
    whole = whole[np.all(whole != np.roll(whole, 1, axis=1), axis=1)]
    cut = ~is_whole & (shared > 0)
    return np.concatenate([cells.points[whole], *_cut(cells, field, kept[cut], shared[cut] == 1)])


def _rings(cells: Cells, faces: np.ndarray) -> Int[np.ndarray, "faces 8"]:
    """Corner, mid-side node, corner and so on. A corner stands in for an absent node after it."""
    corners = middles = cells.faces[faces]
    if len(cells.middles):
        keys = _keys(cells.middles[:, 0], cells.middles[:, 1], len(cells.points))
        wanted = _keys(corners, np.roll(corners, -1, axis=1), len(cells.points))
        order = keys.argsort()
        found = order[np.searchsorted(keys, wanted, sorter=order) % len(keys)]
        middles = np.where(keys[found] == wanted, cells.middles[found, 2], corners)
    return np.stack([corners, middles], axis=2).reshape(-1, 8)


def _keys(one: np.ndarray, other: np.ndarray, count: int) -> np.ndarray:
    return np.minimum(one, other).astype(np.int64) * count + np.maximum(one, other)


def _cut(
    cells: Cells, field: np.ndarray, faces: np.ndarray, is_outer: np.ndarray
) -> list[Triangles]:
    if not len(faces):
        return []
    # Each ring starts inside, so that it leaves and then enters again, turn by turn.
    rings, count = _rings(cells, faces), len(field)
    firsts = np.argmax(field[rings] >= 0, axis=1)[:, None]
    starts = np.take_along_axis(rings, (firsts + np.arange(8)) % 8, axis=1)
    ends = np.roll(starts, -1, axis=1)
    from_inside, to_inside = field[starts] >= 0, field[ends] >= 0
    leaves, enters = from_inside & ~to_inside, ~from_inside & to_inside

    keys = _keys(starts, ends, count)
    edges = np.unique(keys[leaves | enters])
    one, other = np.divmod(edges, count)
    shares = np.clip(field[one] / (field[one] - field[other]), _MARGIN, 1 - _MARGIN)[:, None]
    points = np.vstack(
        [cells.points, (1 - shares) * cells.points[one] + shares * cells.points[other]]
    )
    crossings = count + np.searchsorted(edges, keys)
    chords, rows = np.array([crossings[leaves], crossings[enters]]), np.nonzero(leaves)[0]

    in_cell = cells.owners[faces[rows]].astype(np.int64) * len(points) + chords
    links = np.unique(in_cell, return_inverse=True)[1].reshape(2, -1)
    graph = coo_array((np.ones(len(rows)), tuple(links)), shape=(links.max() + 1,) * 2)
    loops = csgraph.connected_components(graph, directed=False)[1][links[0]]

    sides = (from_inside | to_inside) & (starts != ends) & is_outer[:, None]
    clipped = np.array([np.where(enters, crossings, starts), np.where(leaves, crossings, ends)])
    outlines = np.hstack([clipped[:, sides], chords[:, is_outer[rows]]])
    caps = np.append(np.nonzero(sides)[0], rows[is_outer[rows]])
    return [*_filled(points, chords[::-1], loops), *_filled(points, outlines, caps)]


def _filled(
    points: np.ndarray, sides: Int[np.ndarray, "2 sides"], loops: np.ndarray
) -> list[Triangles]:
    """A fan about the middle of each loop, or a single triangle for a loop of three sides."""
    counts = np.bincount(loops)
    middles = summed(loops, points[sides[0]], len(counts)) / np.maximum(counts, 1)[:, None]
    many = counts[loops] > 3
    fans = np.stack([*points[sides[:, many]], middles[loops[many]]], axis=1)
    firsts = np.unique(loops, return_index=True)[1]
    firsts = firsts[counts[loops[firsts]] == 3]
    # The third corner is the sum of all three indices, less the two of the first side.
    thirds = np.bincount(loops, sides[0]).astype(int)[loops[firsts]] - sides[:, firsts].sum(axis=0)
    return [fans, points[np.column_stack([*sides[:, firsts], thirds])]]
