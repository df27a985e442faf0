"""The shape of each element type: the one table that meshes, VTU files and pictures share.

Cells carry meshio's names and VTK's node order.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from sap4jax.elements.base import ElementGroup


class CellType(NamedTuple):
    nodes: int
    vtk_code: int


CELL_TYPES = {
    "vertex": CellType(1, 1),
    "line": CellType(2, 3),
    "triangle": CellType(3, 5),
    "quad": CellType(4, 9),
    "hexahedron": CellType(8, 12),
    "hexahedron20": CellType(20, 25),
}

# The corners, then the mid-side nodes, of each face: counter-clockwise seen from outside.
HEXAHEDRON_FACES = np.array(
    [
        [0, 3, 2, 1, 11, 10, 9, 8],
        [4, 5, 6, 7, 12, 13, 14, 15],
        [0, 1, 5, 4, 8, 17, 12, 16],
        [1, 2, 6, 5, 9, 18, 13, 17],
        [2, 3, 7, 6, 10, 19, 14, 18],
        [3, 0, 4, 7, 11, 16, 15, 19],
    ]
)


@dataclass(frozen=True)
class Shape:
    dimension: int
    cell_types: tuple[str, ...]
    """The cells that can stand for the element, the smallest first."""
    order: tuple[int, ...]
    """For each node of the largest cell, its column in the element's connectivity."""
    components: tuple[str, ...]
    """The stresses at one output point."""


_QUAD = (2, ("triangle", "quad"), (0, 1, 2, 3))
_LINE = (1, ("line",), (0, 1))
_SECTION_FORCES = ("axial", "shear_2", "shear_3", "torque", "moment_2", "moment_3")
_IN_PLANE = ("s11", "s22", "s33", "s12")
_IN_SPACE = ("sxx", "syy", "szz", "sxy", "syz", "szx")
# Type 8 lists its top face first, where VTK and type 5 start with the bottom.
_TOP_FIRST = (4, 5, 6, 7, 0, 1, 2, 3, 12, 13, 14, 15, 8, 9, 10, 11, 16, 17, 18, 19)

SHAPES = {
    "truss": Shape(*_LINE, ("stress", "axial")),
    "beam": Shape(*_LINE, _SECTION_FORCES),
    "membrane": Shape(*_QUAD, _IN_PLANE),
    "plane": Shape(*_QUAD, _IN_PLANE),
    "brick": Shape(3, ("hexahedron",), tuple(range(8)), _IN_SPACE),
    "shell": Shape(*_QUAD, ("sxx", "syy", "sxy", "mxx", "myy", "mxy")),
    "boundary": Shape(0, ("vertex",), (0,), ("force", "moment")),
    "solid": Shape(3, ("hexahedron", "hexahedron20"), _TOP_FIRST, _IN_SPACE),
    "pipe": Shape(*_LINE, _SECTION_FORCES),
}


def cell_nodes(group: ElementGroup) -> Int[np.ndarray, "elements width"]:
    """The nodes in the order of the type's largest cell, with -1 for each absent one."""
    shape, given = SHAPES[group.kind], np.asarray(group.connectivity)
    absent = max(len(shape.order) - given.shape[1], 0)
    nodes = np.pad(given, ((0, 0), (0, absent)), constant_values=-1)[:, shape.order]
    if shape.dimension == 2:
        nodes[nodes[:, 3] == nodes[:, 2], 3] = -1
    return nodes


def point_name(kind: str, point: int, points: int) -> str:
    """What to call one of an element's `points` output points, which count from 0."""
    if SHAPES[kind].dimension == 1:
        return ("end I", "end J", "mid-arc")[0 if point == 0 else points - point]
    return f"point {point + 1}"


def connectivity(kind: str, cells: Int[np.ndarray, "cells width"]) -> Int[np.ndarray, "cells _"]:
    """Cells in the node order of an element type: the inverse of `cell_nodes`."""
    return cells[:, np.argsort(SHAPES[kind].order[: cells.shape[1]])]
