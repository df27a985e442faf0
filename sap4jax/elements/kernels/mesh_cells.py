"""A group's elements as the cells of a mesh, in NumPy."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Int

from sap4jax.cells import Cell
from sap4jax.elements.base import ElementGroup


class Block(NamedTuple):
    """The elements of a group that have the same cell."""

    cell: Cell
    elements: Int[np.ndarray, " elements"]
    nodes: Int[np.ndarray, "elements width"]
    """In the cell's order, with -1 for each absent one."""


def blocks_of(group: ElementGroup) -> list[Block]:
    """Each element is the smallest of the group's cells that has room for all its nodes."""
    nodes = group.cell_nodes()
    widths = nodes.shape[1] - np.argmax(nodes[:, ::-1] >= 0, axis=1)
    choices = np.searchsorted([cell.nodes for cell in group.cells], widths)
    return [
        Block(cell, rows, nodes[rows, : cell.nodes])
        for choice, cell in enumerate(group.cells)
        if len(rows := np.flatnonzero(choices == choice))
    ]


def upside_down(group: ElementGroup) -> Bool[np.ndarray, " elements"]:
    """The shells whose nodes run the other way round from most of those in the same sheet.

    A sheet goes on across every side that exactly two elements share.
    """
    from scipy.sparse import coo_array, csgraph  # slow to import, and seldom needed

    count, sides = len(group), []
    for cell, elements, nodes in blocks_of(group):
        corners = nodes[:, : len(cell.corners)].astype(np.int64)
        ends = np.broadcast_arrays(corners, np.roll(corners, -1, axis=1), elements[:, None])
        sides.append(np.reshape(ends, (3, -1)))
    start, end, owners = np.hstack(sides)
    keys = np.minimum(start, end) * (start.max() + 1) + np.maximum(start, end)
    order = np.argsort(keys)
    _, firsts, counts = np.unique(keys[order], return_index=True, return_counts=True)
    one, other = order[firsts[counts == 2]], order[firsts[counts == 2] + 1]
    opposed = start[one] == start[other]
    if not opposed.any():
        return np.zeros(count, bool)
    # Top faces are numbered first and bottom faces after them. Faces that run on are joined.
    faces = np.append(owners[one], owners[one] + count)
    onto = np.append(owners[other] + count * opposed, owners[other] + count * ~opposed)
    graph = coo_array((np.ones(len(faces)), (faces, onto)), shape=(2 * count, 2 * count))
    tops, bottoms = csgraph.connected_components(graph, directed=False)[1].reshape(2, count)
    votes = np.bincount(tops, minlength=2 * count)
    margins = votes[bottoms] - votes[tops]
    return np.where(margins == 0, bottoms < tops, margins > 0)
