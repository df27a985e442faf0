"""The isoparametric wedge."""

import numpy as np

from sap4jax import cells
from sap4jax.elements.fields import OptionalValues, per_element
from sap4jax.elements.kernels.isoparametric.reduced import Reducible

_MIRRORED_WEDGE = [0, 2, 1, 3, 5, 4, 8, 7, 6, 11, 10, 9, 12, 14, 13]


class Wedge(Reducible):
    """Wedges with 6 or 15 nodes.

    ```text
       4----12----6           Mid-side nodes                  Faces
       |`10    11'|           7: 1-2   10: 4-5   13: 1-4      1: 1-2-3     4: 2-3-6-5
       |   ` 5 '  |           8: 2-3   11: 5-6   14: 2-5      2: 4-5-6     5: 3-1-4-6
      13     |    15          9: 3-1   12: 6-4   15: 3-6      3: 1-2-5-4
       |    14    |
       1- -9-|- - 3
        `7   |  8'
           ` 2 '
    ```

    Nodes 1, 2 and 3 run counter-clockwise as seen from the other end. The material, the loads, the
    stresses and the arguments that are not listed here are those of a `Tetrahedron`.

    Args:
        connectivity: (elements, 6 or 15), node indices from 0, in the order of the diagram.
        pressure: (elements, 5) or (elements, sets, 5), on each face, positive into the element.
        integration: "full", or "reduced" for two points in a wedge of 6 nodes, as in a C3D6.
            It has no effect with 15.

    Example:
        ```python
        part = sx.Wedge([range(15)], youngs_modulus=2e5, poissons_ratio=0.3)
        ```
    """

    pressure: OptionalValues = per_element("sets", 5, default=None)

    cells = (cells.WEDGE, cells.WEDGE15)

    @classmethod
    def connectivity_of(cls, cells: np.ndarray, coordinates: np.ndarray) -> np.ndarray:
        """Formats differ in which way a wedge's triangles run, so all may need to be mirrored."""
        edges = coordinates[cells[:, 1:4]] - coordinates[cells[:, :1]]
        mirrored = np.all(np.linalg.det(edges) < 0)
        return cells[:, _MIRRORED_WEDGE[: cells.shape[1]]] if mirrored else cells
