"""Type 3: a plane stress membrane in any plane."""

import jax
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.elements.base import Matrices, Nodes, State
from sap4jax.elements.doubts import Doubts, Setting, length
from sap4jax.elements.fields import Values, per_element
from sap4jax.elements.kernels.classic_quadrilateral import ClassicQuadrilateral
from sap4jax.elements.kernels.continuum import Interior, StressField
from sap4jax.numerics import are_parallel, frame


class Membrane(ClassicQuadrilateral):
    """Flat elements in plane stress, in any plane. They have no stiffness out of that plane.

    ```text
    2         L-----------K      K
    ^         |           |      | `.
    |         |           |      |   `.
    +--> 1    I-----------J      I-----J
    ```

    Axis 1 runs from I to J, and axis 2 towards L. K is projected onto that plane. Each element
    reports the stresses 11, 22, 33 and 12 at its centre. With more `stress_points` it adds the
    middles of sides L-I, J-K, I-J and K-L, in that order. One value may stand for all elements in
    any argument.

    Args:
        connectivity: (elements, 4). A triangle has three columns, repeats K, or has -1 for L.
        thickness: (elements,).
        **inherited: The inputs that it shares with other types, which `help` lists here.

    Example:
        ```python
        web = sx.Membrane([[0, 1, 2, 3]], thickness=0.01, youngs_modulus=70e9, poissons_ratio=0.3)
        ```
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

    def _in_plane_stress(self) -> bool:
        return True

    # The kernel works in the element's two axes, and these turn its results to the global three.

    def _frame(self, nodes: Nodes) -> Array:
        return frame(*self._local_coordinates(nodes)[1::2])

    def _shape(self, nodes: Nodes) -> Array:
        return self._local_coordinates(nodes) @ self._frame(nodes)[:2].T

    def _to_global(self, nodes: Nodes, rows: Float[Array, "m 2*k"]) -> Float[Array, "m 3*k"]:
        (first, second, _), pairs = self._frame(nodes), rows.reshape(len(rows), -1, 2)
        return jax.lax.collapse(pairs[..., :1] * first + pairs[..., 1:] * second, 1)

    def _integrals(self, nodes: Nodes, interior: Interior) -> Matrices:
        *local, initial = super()._integrals(nodes, interior)
        stiffness, loads, stresses = (self._to_global(nodes, rows) for rows in local)
        return Matrices(self._to_global(nodes, stiffness.T), loads, stresses, initial)

    def _pressure_loads(self, nodes: Nodes) -> Array:
        return self._to_global(nodes, super()._pressure_loads(nodes))

    def _stress_field(self, nodes: Nodes, state: State) -> StressField:
        motion = state.motion.reshape(4, 3) @ self._frame(nodes)[:2].T
        field = super()._stress_field(nodes, state._replace(motion=motion.ravel()))
        if field.follows is None:
            return field
        per_unknown = self._to_global(nodes, field.follows)
        return field._replace(follows=self._to_global(nodes, per_unknown.T).T)

    def _shape_faults(self, nodes: Nodes, folded: Array) -> dict[str, Array]:
        in_line = are_parallel(*self._local_coordinates(nodes)[1::2])
        return {
            "is degenerate: its first, second and last nodes lie on one line": in_line,
            "is inverted or degenerate: its nodes must run around it": folded,
        }
