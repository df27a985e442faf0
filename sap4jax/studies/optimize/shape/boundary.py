"""The outer sides of a mesh, and the matrix by which its inside follows them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy import sparse

from sap4jax.elements.base import ElementGroup
from sap4jax.elements.kernels.extents import extents, sharers, side_corners, summed, unit_rows
from sap4jax.elements.kernels.mesh_cells import Block, blocks_of, upside_down


class Sides(NamedTuple):
    nodes: Int[np.ndarray, "sides 8"]
    """Corners and mid-side nodes, each once, with -1 for the rest."""
    areas: Float[np.ndarray, "sides 3"]
    """Along the outward normal. For an edge it is its length."""

    def at_nodes(self, values: np.ndarray, count: int) -> np.ndarray:
        """The sum over the sides at each node."""
        rows, columns = np.nonzero(self.nodes >= 0)
        return summed(self.nodes[rows, columns], values[rows], count)

    def only(self, chosen: np.ndarray) -> "Sides":
        return Sides(self.nodes[chosen], self.areas[chosen])


def outer_sides(groups: list[ElementGroup], places: np.ndarray) -> Sides:
    """The outer faces of solids, or the outer edges of planes."""
    found = []
    for group in groups:
        senses = extents(group, places).senses
        for block in blocks_of(group):
            corners = block.nodes[:, side_corners(block.cell)]
            middles = np.pad(block.nodes, ((0, 0), (0, 1)), constant_values=-1)[:, _middles(block)]
            nodes = np.concatenate([corners, middles], axis=2).reshape(-1, 8)
            found.append((nodes, np.repeat(senses[block.elements], corners.shape[1], axis=0)))
    nodes, senses = map(np.concatenate, zip(*found, strict=True))
    dimension = groups[0].cells[0].dimension
    outer = sharers(nodes[:, :4], dimension) == 1
    nodes, senses = nodes[outer], senses[outer]
    a, b, c, d = places[nodes[:, :4].T]
    areas = np.cross(b - a, senses) if dimension == 2 else np.cross(c - a, d - b) * senses / 2
    return Sides(_once(nodes), areas)


def sheets(groups: list[ElementGroup], places: np.ndarray) -> Sides:
    """The elements of planes or shells themselves, with the tops of neighbours alike."""
    found = []
    for group in groups:
        sizes, _, normals = extents(group, places)
        nodes = group.cell_nodes()
        nodes = np.pad(nodes, ((0, 0), (0, 8 - nodes.shape[1])), constant_values=-1)
        found.append((nodes, normals * np.where(upside_down(group), -sizes, sizes)[:, None]))
    nodes, areas = map(np.concatenate, zip(*found, strict=True))
    return Sides(_once(nodes), areas)


def barred(sides: Sides, count: int) -> Float[np.ndarray, "nodes 3 3"]:
    """At each node, a matrix that is zero only for the motions along all these sides."""
    normals = unit_rows(sides.areas)
    return sides.at_nodes(normals[:, :, None] * normals[:, None], count)


def mid_side_nodes(groups: list[ElementGroup]) -> Int[np.ndarray, "edges 3"]:
    """The two ends of each edge that has a mid-side node, and that node."""
    edges = [
        nodes[:, [*ends, at]]
        for cell, _, nodes in _blocks(groups)
        for at, ends in enumerate(cell.edges, len(cell.corners))
    ]
    found = np.vstack([np.zeros((0, 3), int), *edges])
    return found[found[:, 2] >= 0]


def laplacian(groups: list[ElementGroup], places: np.ndarray) -> sparse.csr_array:
    """On the corners. Leaving out the volumes stiffens small elements, which then move whole."""
    total = sparse.csr_array((len(places), len(places)))
    for block in _blocks(groups):
        cell = block.cell.linear()
        corners = block.nodes[:, : cell.nodes]
        points, weights = cell.quadrature(1 if len(cell.simplices) == 1 else 2)
        matrices = np.zeros((len(corners), cell.nodes, cell.nodes))
        for weight, slopes in zip(weights, cell.shapes(points).slopes, strict=True):
            tangents = slopes @ places[corners]
            matrices += weight * slopes.T @ np.linalg.inv(tangents @ tangents.mT) @ slopes
        rows, columns = np.broadcast_arrays(corners[:, :, None], corners[:, None])
        total += sparse.csr_array((matrices.ravel(), (rows.ravel(), columns.ravel())), total.shape)
    return total


def _blocks(groups: list[ElementGroup]) -> Iterator[Block]:
    return (block for group in groups for block in blocks_of(group))


def _middles(block: Block) -> Int[np.ndarray, "sides 4"]:
    """The columns of each side's mid-side nodes, or -1."""
    middles = block.cell.rings()[:, 1::2]
    if block.cell.dimension == 3:
        return middles
    edges = middles[0, : len(block.cell.corners), None]
    return np.pad(edges, ((0, 0), (0, 3)), constant_values=-1)


def _once(nodes: np.ndarray) -> np.ndarray:
    nodes = np.sort(nodes)
    nodes[:, 1:][nodes[:, 1:] == nodes[:, :-1]] = -1
    return nodes
