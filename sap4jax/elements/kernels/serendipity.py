"""The nodes of a solid, any of which may be absent after its eight corners.

Each node has a plain product function, which does not vanish at the nodes of higher degree. A
matrix that depends on which nodes are present combines them into the nodal functions, so that
one kernel serves every choice of nodes.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.cells import HEXAHEDRON20
from sap4jax.cells.shapes import shape_functions

# Type 8 lists its top face first, where VTK and type 5 start with the bottom.
CELL_ORDER = tuple(np.r_[4:8, 0:4, 12:16, 8:12, 16:20].tolist())

# Its first node is at (1, 1, 1), and its last is the centre.
NATURAL = np.vstack([HEXAHEDRON20.natural[list(CELL_ORDER)] * [-1, -1, 1], np.zeros(3)])

# [k, n] is product function k at node n, where a nodal function would be zero.
_OVERLAPS = shape_functions(NATURAL, NATURAL).values.T - np.eye(21)


def combination(present: Bool[Array, " width"]) -> Float[Array, "width width"]:
    """Rows of the nodal functions in terms of the product functions; zero for an absent node."""
    width = len(present)
    if width == 8:
        return jnp.eye(8)
    overlaps = _OVERLAPS[:width, :width] * (present[:, None] & present)
    # The series for the inverse of 1 + overlaps ends here: corners, edges, centre.
    return jnp.eye(width) * present - overlaps + overlaps @ overlaps
