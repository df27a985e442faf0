"""Type 4: plane stress, plane strain and axisymmetric solids in the Y-Z plane."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.arrays import Numbers
from sap4jax.cells.quadrature import Rule
from sap4jax.elements.base import Nodes
from sap4jax.elements.doubts import Doubts, Setting, absent, length
from sap4jax.elements.kernels.classic_quadrilateral import ClassicQuadrilateral, four_corners
from sap4jax.elements.kernels.points import DEGENERATE, Points
from sap4jax.errors import ModelError, check_choice
from sap4jax.numerics import norm, safe_divide

STATES = ("axisymmetric", "plane_strain", "plane_stress")


class Plane(ClassicQuadrilateral):
    """Plane stress, plane strain or axisymmetric elements in the Y-Z plane.

    ```text
    Z         L-----------K      K
    ^         |           |      | `.
    |         |           |      |   `.
    +--> Y    I-----------J      I-----J
    ```

    The nodes run counter-clockwise. Each element reports the stresses 11, 22, 33 and 12 at its
    centre. With more `stress_points` it adds the middles of sides L-I, J-K, I-J and K-L, in that
    order. One value may stand for all elements in any argument.

    Args:
        connectivity: (elements, 4). A triangle has three columns, repeats K, or has -1 for L.
        state: "plane_stress", "plane_strain" or "axisymmetric". In the last, Y is the radius.
        thickness: (elements,). In an axisymmetric group it is the angle of the sector, in radians.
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
        dam = sx.Plane(
            [[0, 1, 2, 3]], state="plane_strain", youngs_modulus=30e9, poissons_ratio=0.2
        )
        ```
    """

    state: str = eqx.field(default="plane_stress", kw_only=True, static=True)

    kind = "plane"
    directions = range(1, 3)

    def __post_init__(self) -> None:
        check_choice("plane state", self.state, STATES)
        super().__post_init__()

    @classmethod
    def connectivity_of(cls, cells: np.ndarray, coordinates: np.ndarray) -> np.ndarray:
        """A mesher follows the direction of the outline, but these run counter-clockwise only."""
        nodes = four_corners(cells)
        i, j, k, last = coordinates[nodes.T]
        normals = np.cross(k - i, last - j)
        if np.any(np.abs(normals[:, 0]) < np.abs(normals[:, 1:]).max(axis=1)):
            raise ModelError(
                "Plane elements lie in the Y-Z plane: read an x-y mesh with to_yz=True"
            )
        is_triangle = nodes[:, 2:3] == nodes[:, 3:]
        flipped = np.where(is_triangle, nodes[:, [0, 2, 1, 1]], nodes[:, [0, 3, 2, 1]])
        return np.where(normals[:, :1] < 0, flipped, nodes)

    def doubts(self, setting: Setting) -> Doubts:
        points = setting.coordinates[self.connectivity.value]
        pulls = self._pulls(setting)
        sizes = length(points - points[:, :1]).max(axis=1)
        radii = points[..., 1] / sizes[:, None]
        is_ring = self.state == "axisymmetric"
        near_axis = np.any((radii > DEGENERATE / 10) & (radii < 1e-4), axis=1)
        return {
            **super().doubts(setting),
            "does not lie in a Y-Z plane, and is projected onto one: give its nodes one X, or use "
            "a Membrane": np.ptp(points[..., 0], axis=1) > 1e-3 * sizes,
            "has gravity along X, out of its plane, where it has no effect: give it along Y or Z": (
                np.any((np.abs(pulls[:, 0]) > 0) & absent(pulls[:, 1:], axis=1))
            ),
            "has a node nearly but not exactly on the axis, which makes a tiny bore with wrong "
            "stresses at its side: give that node Y = 0": is_ring & near_axis,
        }

    def _shape_faults(self, nodes: Nodes, folded: Array) -> dict[str, Array]:
        faults = {"is inverted or degenerate: its nodes must run counter-clockwise in Y-Z": folded}
        if self.state == "axisymmetric":
            size = norm(self._shape(nodes)).max()
            faults["has a node at a negative radius"] = (
                self._radii(nodes).min() < -DEGENERATE * size
            )
            if self.spin is not None:
                faults["is a ring that spins about another axis than Z"] = self.spins_off(2, size)
        return faults

    def _in_plane_stress(self) -> bool:
        return self.state == "plane_stress"

    def _depths(self, nodes: Nodes, values: Numbers) -> Numbers:
        is_ring = self.state == "axisymmetric"
        return self.thickness * (values @ self._radii(nodes) if is_ring else 1.0)

    def _sampled(self, nodes: Nodes, rule: Rule, modes: bool = False) -> Points:
        """A ring's hoop strain is u / r. On the axis that tends to du/dr, the radial strain."""
        points = super()._sampled(nodes, rule, modes)
        if self.state != "axisymmetric":
            return points
        curvatures = self._curvatures(nodes, points)[:, None]
        hoops = jnp.where(curvatures == 0, points.gradients[:, 0], curvatures * points.values)
        return points._replace(hoops=hoops)

    def _straining_modes(self, nodes: Nodes, modes: Points) -> Points:
        """In a ring they integrate to zero if they vary as 1 / radius and have no hoop strain."""
        if self.state != "axisymmetric":
            return modes
        curvatures = self._curvatures(nodes, modes)[:, None]
        scales = jnp.where(curvatures == 0, 1.0, curvatures * self._radii(nodes).mean())
        hoops = jnp.where(curvatures == 0, modes.gradients[:, 0], 0.0)
        return modes._replace(gradients=scales[..., None] * modes.gradients, hoops=hoops)

    def _curvatures(self, nodes: Nodes, points: Points) -> Float[Array, " points"]:
        """One over the radius at each point, or zero on the axis."""
        radii, central = points.values @ self._radii(nodes), self._radii(nodes).mean()
        return safe_divide(1.0, jnp.where(radii <= DEGENERATE * central, 0.0, radii))
