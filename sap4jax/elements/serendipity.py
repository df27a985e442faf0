"""The shape functions of a hexahedron with any of 21 nodes.

Each node has a plain product function, which does not vanish at the nodes of higher degree. A
matrix that depends on which nodes are present combines them into the nodal functions, so that
one kernel serves every choice of nodes.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.elements.shapes import shape_functions

_CORNERS = np.array([(r, s, t) for t in (1, -1) for r, s in ((1, 1), (-1, 1), (-1, -1), (1, -1))])
_EDGES = [[0, 1, 2, 3, 4, 5, 6, 7, 0, 1, 2, 3], [1, 2, 3, 0, 5, 6, 7, 4, 4, 5, 6, 7]]

NATURAL = np.vstack([_CORNERS, _CORNERS[_EDGES].mean(axis=0), np.zeros(3)])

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
