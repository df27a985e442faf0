"""The sizes, centres and outer sides of the cells of solids, planes and shells, in NumPy."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from sap4jax.cells import Cell
from sap4jax.elements.base import ElementGroup
from sap4jax.elements.kernels.mesh_cells import Block, blocks_of


class Extents(NamedTuple):
    sizes: Float[np.ndarray, " elements"]
    """The volume of a solid, or the area of a face."""
    centres: Float[np.ndarray, "elements 3"]
    senses: Float[np.ndarray, "elements axes"]
    """A face's unit normal. For a solid, 1 if its nodes run as its cell's do, or else -1."""


def node_pairs(block: Block) -> Int[np.ndarray, "2 elements width"]:
    """For each place in a cell, two nodes that it lies midway between.

    A node that is present is listed twice. An absent one gives the ends of its edge.
    """
    corners = [(corner, corner) for corner in range(len(block.cell.corners))]
    ends = np.array([*corners, *block.cell.edges]).T
    return np.where(block.nodes >= 0, block.nodes, block.nodes[:, ends].swapaxes(0, 1))


def oriented(tangents: Float[np.ndarray, "*batch axes 3"]) -> Float[np.ndarray, "*batch n"]:
    """The signed volume that three tangents span, or the area of two as a vector. Also in JAX."""
    first, second = tangents[..., 0, :], tangents[..., 1, :]
    after, before = np.array([1, 2, 0]), np.array([2, 0, 1])
    normal = first[..., after] * second[..., before] - first[..., before] * second[..., after]
    if tangents.shape[-2] == 2:
        return normal
    return (normal * tangents[..., 2, :]).sum(axis=-1, keepdims=True)


def extents(group: ElementGroup, coordinates: Float[np.ndarray, "nodes 3"]) -> Extents:
    count = len(group)
    sizes, moments = np.zeros(count), np.zeros((count, 3))
    senses = np.zeros((count, 3 if group.cells[0].dimension == 2 else 1))
    for block in blocks_of(group):
        places = coordinates[node_pairs(block)].mean(axis=0)
        points, weights = block.cell.quadrature(3 if block.cell.edges else 2)
        for weight, values, slopes in zip(weights, *block.cell.shapes(points), strict=True):
            span = weight * oriented(slopes @ places)
            size = np.linalg.norm(span, axis=1)
            sizes[block.elements] += size
            moments[block.elements] += size[:, None] * (values @ places)
            senses[block.elements] += span
    return Extents(sizes, moments / np.where(sizes > 0, sizes, 1.0)[:, None], unit_rows(senses))


def depths(group: ElementGroup, centres: Float[np.ndarray, "elements 3"]) -> np.ndarray:
    """What turns `sizes` into volumes: a thickness, or the way that a ring's centre goes round."""
    thickness = getattr(group, "thickness", None)
    if is_ring(group):
        angle = 2 * np.pi if thickness is None else np.asarray(thickness)
        return angle * centres[:, group.directions[0]]
    return np.ones(len(group)) if thickness is None else np.asarray(thickness)


def is_ring(group: ElementGroup) -> bool:
    return getattr(group, "state", None) == "axisymmetric"


def side_corners(cell: Cell) -> Int[np.ndarray, "sides 4"]:
    """The corners of each of a cell's sides. One with fewer than four repeats its last."""
    return np.array([side + side[-1:] * (4 - len(side)) for side in cell.sides])


def sharers(corners: Int[np.ndarray, "sides 4"], dimension: int) -> Int[np.ndarray, " sides"]:
    """How many of these sides lie on each. It is zero for one that has collapsed."""
    keys = np.sort(corners)
    keys[:, 1:][keys[:, 1:] == keys[:, :-1]] = -1
    keys.sort()
    order, counts = np.lexsort(keys.T), np.zeros(len(keys), int)
    runs = np.cumsum(np.diff(keys[order], axis=0, prepend=-2).any(axis=1))
    counts[order] = np.bincount(runs)[runs]
    return np.where(keys[:, -dimension] >= 0, counts, 0)


def unit_rows(vectors: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1.0)


def summed(rows: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """For each of `count` rows, the sum of the `values` that go to it."""
    totals = np.zeros((count, *values.shape[rows.ndim :]))
    np.add.at(totals, rows, values)
    return totals
