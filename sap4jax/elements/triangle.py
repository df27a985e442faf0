"""The isoparametric triangle."""

from sap4jax import cells
from sap4jax.elements.fields import OptionalValues, per_element
from sap4jax.elements.kernels.isoparametric.planar import Planar


class Triangle(Planar):
    """Plane stress, plane strain or axisymmetric triangles with 3 or 6 nodes.

    ```text
    Y        3            Edges
    ^        | `.         1: 1-2
    |        6   5        2: 2-3
    |        |     `.     3: 3-1
    +--> X   1---4---2
    ```

    The nodes run counter-clockwise. Each element reports the stresses 11, 22, 33 and 12, where 1
    and 2 are the axes of its plane. The material, the loads and the arguments that are not listed
    here are those of a `Tetrahedron`.

    Args:
        connectivity: (elements, 3 or 6), node indices from 0, in the order of the diagram.
        state: "plane_stress", "plane_strain" or "axisymmetric". In the last, axis 1 is the radius
            and 2 the axis of the ring. Its loads, masses and reactions are for the full circle.
        plane: "xy" or "yz".
        thickness: (elements,), by default 1. A ring has none.
        pressure: (elements, 3) or (elements, sets, 3), on each edge, positive into the element.

    Example:
        ```python
        sheet = sx.Triangle([range(6)], thickness=2.0, youngs_modulus=2e5, poissons_ratio=0.3)
        ```
    """

    pressure: OptionalValues = per_element("sets", 3, default=None)

    cells = (cells.TRIANGLE, cells.TRIANGLE6)
