"""The isoparametric hexahedron."""

import equinox as eqx

from sap4jax import cells
from sap4jax.elements.fields import OptionalValues, per_element
from sap4jax.elements.kernels.isoparametric.reduced import Reducible
from sap4jax.errors import ModelError


class Hexahedron(Reducible):
    """Hexahedra with 8 or 20 nodes.

    ```text
          8------15------7      Faces
        16|            14|      1: 1-2-3-4
        / 20           / 19     2: 5-8-7-6
       5------13------6  |      3: 1-5-6-2
       |  |           |  |      4: 2-6-7-3
      17  4------11--18--3      5: 3-7-8-4
       | 12           | 10      6: 4-8-5-1
       |/             |/
       1-------9------2
    ```

    The material, the loads, the stresses and the arguments that are not listed here are those of a
    `Tetrahedron`.

    Args:
        connectivity: (elements, 8 or 20), node indices from 0, in the order of the diagram.
        pressure: (elements, 6) or (elements, sets, 6), on each face, positive into the element.
        integration: "full" or "reduced". With 20 nodes those are 27 and 8 points. With 8 nodes they
            are 8 points, and one point with hourglass control.
        incompatible_modes: Add the modes with which a fully integrated element of 8 nodes bends
            well.

    Example:
        ```python
        part = sx.Hexahedron(
            [range(20)], integration="reduced", youngs_modulus=2e5, poissons_ratio=0.3
        )
        ```
    """

    pressure: OptionalValues = per_element("sets", 6, default=None)
    incompatible_modes: bool = eqx.field(default=False, kw_only=True, static=True)

    cells = (cells.HEXAHEDRON, cells.HEXAHEDRON20)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.incompatible_modes and (self.integration != "full" or self.kernel_keys().any()):
            raise ModelError(
                'hexahedron incompatible_modes are for 8 nodes with integration="full" alone'
            )

    def _has_modes(self) -> bool:
        return self.incompatible_modes
