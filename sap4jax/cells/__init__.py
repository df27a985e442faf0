"""The shapes that elements and mesh cells have, each with its nodes, faces and shape functions.

A cell has meshio's name and VTK's node order. All of this is NumPy, so JAX sees constants.
"""

from sap4jax.cells.reference import Cell

VERTEX = Cell("vertex", 1, (), ((),))

LINE = Cell("line", 3, (1,), ((-1,), (1,)))
LINE3 = LINE.quadratic(21, (0, 1))

TRIANGLE = Cell("triangle", 5, (2,), ((0, 0), (1, 0), (0, 1)), faces=((0, 1, 2),))
TRIANGLE6 = TRIANGLE.quadratic(22, (0, 1, 2, 0))

QUAD = Cell("quad", 9, (1, 1), ((-1, -1), (1, -1), (1, 1), (-1, 1)), faces=((0, 1, 2, 3),))
QUAD8 = QUAD.quadratic(23, (0, 1, 2, 3, 0))

RING_TRIANGLES = ((0, 1, 7), (1, 2, 3), (3, 4, 5), (5, 6, 7), (1, 3, 5), (1, 5, 7))
"""They cover a face whose eight nodes are listed around it: corner, mid-side, corner and so on."""

TETRA = Cell(
    "tetra",
    10,
    (3,),
    ((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)),
    faces=((0, 2, 1), (0, 1, 3), (1, 2, 3), (2, 0, 3)),
)
TETRA10 = TETRA.quadratic(24, (0, 1, 2, 0), (0, 3), (1, 3), (2, 3))

WEDGE = Cell(
    "wedge",
    13,
    (2, 1),
    tuple((*corner, height) for height in (-1, 1) for corner in TRIANGLE.corners),
    faces=((0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)),
)
WEDGE15 = WEDGE.quadratic(26, (0, 1, 2, 0), (3, 4, 5, 3), (0, 3), (1, 4), (2, 5))

HEXAHEDRON = Cell(
    "hexahedron",
    12,
    (1, 1, 1),
    tuple((*corner, height) for height in (-1, 1) for corner in QUAD.corners),
    faces=((0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)),
)
HEXAHEDRON20 = HEXAHEDRON.quadratic(
    25, (0, 1, 2, 3, 0), (4, 5, 6, 7, 4), (0, 4), (1, 5), (2, 6), (3, 7)
)

_LINEAR = (VERTEX, LINE, TRIANGLE, QUAD, TETRA, WEDGE, HEXAHEDRON)
_QUADRATIC = (LINE3, TRIANGLE6, QUAD8, TETRA10, WEDGE15, HEXAHEDRON20)
BY_NAME = {cell.name: cell for cell in _LINEAR + _QUADRATIC}

_CORNER_COUNTS = {cell.name: cell.nodes for cell in _LINEAR} | {"pyramid": 5}


def shape_name(name: str) -> str:
    """A cell's name in meshio without its number of nodes: "tetra" for "tetra10"."""
    return name.rstrip("0123456789")


def corner_count(name: str) -> int | None:
    """How many corners the cell with this meshio name has. A polygon has any number."""
    return _CORNER_COUNTS.get(shape_name(name))


def node_count(name: str) -> int | None:
    """How many nodes the cell with this meshio name has, even one that is not listed here."""
    corners = corner_count(name)
    return corners and int("".join(filter(str.isdigit, name)) or corners)
