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
        youngs_modulus: E1. Each material constant is (elements,), or (elements, points) for a
            table.
        youngs_modulus_2: E2, by default E1.
        youngs_modulus_3: E3, by default E1.
        poissons_ratio: nu12, the contraction along axis 1 under a stress along axis 2.
        poissons_ratio_13: nu13, by default nu12.
        poissons_ratio_23: nu23, by default nu12.
        shear_modulus: G12, by default E1 / (2 + 2 nu12).
        thermal_expansion: The strain per degree along axis 1.
        thermal_expansion_2: The same along axis 2, by default that along axis 1.
        thermal_expansion_3: The same along axis 3, by default that along axis 1.
        table_temperatures: (elements, points), rising, if the material depends on temperature.
        table_length: (elements,), how many points of each table count. 0 means all.
        material_angle: (elements,), the angle in degrees from side I-J to material axis 1.
        pressure: (elements,), on side I-J, positive into the element.
        incompatible_modes: (elements,), whether to add the modes that make a rectangle bend well.
        stress_points: (elements,), from 0 to 5: how many of the output points report.
        mass_density: (elements,), mass per volume.
        weight_density: (elements,), weight per volume.
        reference_temperature: (elements,), the temperature at which there is no thermal strain.
        gravity: (sets, 3), in units of g, such as `[0, 0, -1]`. It multiplies the weight.
        thermal_factor: (sets,), the share of the thermal load in each load set.
        pressure_factor: (sets,), the share of the pressure in each load set.
        body_acceleration: (elements, sets, 3). The elements are loaded by their mass times this.
        spin: (elements, sets, 3), an angular velocity, for a centrifugal load.
        spin_centre: (elements, sets, 3), a point on the axis of `spin`. By default, the origin.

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
