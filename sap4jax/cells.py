"""The shapes that elements and mesh cells have, with meshio's names and VTK's node order."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Cell:
    name: str
    vtk_code: int
    dimension: int
    nodes: int


VERTEX = Cell("vertex", 1, 0, 1)
LINE = Cell("line", 3, 1, 2)
TRIANGLE = Cell("triangle", 5, 2, 3)
QUAD = Cell("quad", 9, 2, 4)
HEXAHEDRON = Cell("hexahedron", 12, 3, 8)
HEXAHEDRON20 = Cell("hexahedron20", 25, 3, 20)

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
