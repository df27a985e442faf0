"""The isoparametric quadrilateral."""

from sap4jax import cells
from sap4jax.elements.fields import OptionalValues, per_element
from sap4jax.elements.kernels.isoparametric.planar import Planar
from sap4jax.elements.kernels.isoparametric.reduced import Reducible


class Quadrilateral(Planar, Reducible):
    """Plane stress, plane strain or axisymmetric quadrilaterals with 4 or 8 nodes.

    ```text
    Y        4---7---3    Edges
    ^        |       |    1: 1-2
    |        8       6    2: 2-3
    |        |       |    3: 3-4
    +--> X   1---5---2    4: 4-1
    ```

    The nodes run counter-clockwise. The stresses and the arguments that are not listed here are
    those of a `Triangle`.

    Args:
        connectivity: (elements, 4 or 8), node indices from 0, in the order of the diagram.
        pressure: (elements, 4) or (elements, sets, 4), on each edge, positive into the element.
        integration: "full" or "reduced". With 8 nodes those are 9 and 4 points. With 4 nodes they
            are 4 points, and one point with hourglass control.

    Example:
        ```python
        tube = sx.Quadrilateral(
            [range(8)], state="axisymmetric", youngs_modulus=2e5, poissons_ratio=0.3
        )
        ```
    """

    pressure: OptionalValues = per_element("sets", 4, default=None)

    cells = (cells.QUAD, cells.QUAD8)
