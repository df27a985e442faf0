"""Type 3: a plane stress membrane in any plane."""

import numpy as np
from jax import Array

from sap4jax.elements.base import Nodes
from sap4jax.elements.doubts import Doubts, Setting, length
from sap4jax.elements.fields import Values, per_element
from sap4jax.elements.quadrilateral import Quadrilateral
from sap4jax.numerics import are_parallel, frame


class Membrane(Quadrilateral):
    """Flat quadrilaterals and triangles with no stiffness out of their plane.

    Axis 1 runs from node I to J, and axis 2 towards L; K is projected onto that plane. `pressure`
    pushes into side I-J, and `material_angle` turns the material from it, in degrees.
    Stresses: 11, 22, 33, 12 at the first `stress_points` of centre, L-I, J-K, I-J, K-L.
    """

    thickness: Values = per_element()

    kind = "membrane"

    def doubts(self, setting: Setting) -> Doubts:
        i, j, k, last = setting.coordinates[self.connectivity.value.T]
        normals = np.cross(j - i, last - i)
        warp = np.abs(np.sum((k - i) * normals, axis=1)) / (length(normals) * length(k - i))
        return super().doubts(setting) | {
            "is warped, so it is not in moment equilibrium: put its four nodes in one plane, or "
            "use triangles or a Shell": warp > 0.01
        }

    def _axes(self, nodes: Nodes) -> Array:
        return frame(*self._local_coordinates(nodes)[1::2])[:2]

    def _shape_faults(self, nodes: Nodes, folded: Array) -> dict[str, Array]:
        in_line = are_parallel(*self._local_coordinates(nodes)[1::2])
        return {
            "is degenerate: its first, second and last nodes lie on one line": in_line,
            "is inverted or degenerate: its nodes must run around it": folded,
        }
