"""Type 8: the orthotropic solid with 8 to 21 nodes."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.arrays import Fixed, integers
from sap4jax.cells import HEXAHEDRON, HEXAHEDRON20
from sap4jax.cells.quadrature import Rule, gauss
from sap4jax.cells.shapes import Shapes, shape_functions
from sap4jax.elements.base import Nodes
from sap4jax.elements.doubts import Doubts, Setting
from sap4jax.elements.fields import (
    OptionalValues,
    Values,
    checked,
    flag,
    node_reference,
    per_element,
    variant,
)
from sap4jax.elements.kernels import cube_faces
from sap4jax.elements.kernels.continuum import INVERTED, Interior, is_inverted
from sap4jax.elements.kernels.cube_faces import FACE_CENTRES, CubeFaces
from sap4jax.elements.kernels.jacobian import mapping
from sap4jax.elements.kernels.orthotropic import Orthotropic
from sap4jax.elements.kernels.points import DEGENERATE, Elasticity, Points
from sap4jax.elements.kernels.tensors import rotation
from sap4jax.errors import ModelError
from sap4jax.numerics import are_parallel, frame, norm, unit

# Type 8 lists its top face first, where VTK and type 5 start with the bottom.
CELL_ORDER = tuple(np.r_[4:8, 0:4, 12:16, 8:12, 16:20].tolist())

# Its first node is at (1, 1, 1), and its last is the centre.
NATURAL = np.vstack([HEXAHEDRON20.natural[list(CELL_ORDER)] * [-1, -1, 1], np.zeros(3)])

# [k, n] is product function k at node n, where a nodal function would be zero.
_OVERLAPS = shape_functions(NATURAL, NATURAL).values.T - np.eye(21)


# The natural position of each stress location. Row 0 is not one, and holds the centroid.
_LOCATIONS = np.vstack([np.zeros(3), NATURAL, FACE_CENTRES[1:]])
# Where the element is collapsed, stresses are taken this far from the centroid to their location.
_NEARLY = 1 - 1e-5

# The corners of no face, then of each, in the order of their pressures.
_FACE_CORNERS = np.array(
    [
        [0, 0, 0, 0],
        [0, 3, 7, 4],
        [1, 2, 6, 5],
        [0, 4, 5, 1],
        [3, 7, 6, 2],
        [0, 1, 2, 3],
        [4, 5, 6, 7],
    ]
)


class Solid(Orthotropic):
    """Orthotropic hexahedra with 8 to 21 nodes.

    ```text
          3------10------2
        11|             9|       t
        / 19           / 18      |
       4------12------1  |       +--- s
       |  |     21    |  |      /
      20  7------14--17--6     r
       | 15           | 13
       |/             |/
       8------16------5
    ```

    The top face comes first, unlike in a `Brick`. Faces 1 to 6 lie at +r, -r, +s, -s, +t and -t.
    Each solid reports the stresses xx, yy, zz, xy, yz and zx in global axes at each of its
    `stress_locations`. One value may stand for all elements in any argument.

    Args:
        connectivity: (elements, 8 to 21), node indices from 0, in the order of the diagram. Any
            node after the eighth may be -1, for absent.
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
        shear_modulus_13: G13, by default G12.
        shear_modulus_23: G23, by default G12.
        material_axes: (elements, 2, 3), a vector along material axis 1 and one in the 1-2 plane. By
            default they are X and Y.
        axis_nodes: (elements, 3), nodes i, j and k that give those vectors as j - i and k - i.
            They take precedence.
        geometry_nodes: (elements,), how many of the nodes present give the element its shape.
        integration_order: (elements,), 2, 3 or 4. By default it is 2 for corners alone, else 3.
        integration_order_t: (elements,), the order along t, if that differs.
        loaded_face: (elements, sets), the face that is loaded, from 1 to 6, or 0 for none.
        pressure: (elements, sets, 4), at the corners of that face, positive into the element.
        fluid_weight_density: (elements, sets), the weight per volume of a fluid on that face.
        fluid_surface: (elements, sets, 3), a point on the fluid's surface.
        fluid_down: (elements, sets, 3), a vector that points down into the fluid. By default, -Z.
        stress_locations: (outputs,) or (elements, outputs), ended early by -1. 1 to 21 are the
            places of the nodes, present or not, and 22 to 27 the faces' centres. By default, 21.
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
        block = sx.Solid([range(20)], youngs_modulus=12e9, youngs_modulus_3=1e9, poissons_ratio=0)
        ```
    """

    shear_modulus_13: OptionalValues = per_element("points", default=None)
    shear_modulus_23: OptionalValues = per_element("points", default=None)
    material_axes: OptionalValues = per_element(2, 3, default=None)
    axis_nodes: Values = node_reference(3, default=-1)
    geometry_nodes: Values = flag(default=21)
    integration_order: Values = variant(default=0)
    integration_order_t: Values = variant(default=0)
    loaded_face: Values = flag("sets", default=0)
    pressure: Values = per_element("sets", 4, default=0.0)
    fluid_weight_density: Values = per_element("sets", default=0.0)
    fluid_surface: Values = per_element("sets", 3, default=0.0)
    fluid_down: Values = per_element("sets", 3, default=(0, 0, -1))
    stress_locations: Values = flag("outputs", default=21)
    _any_loaded: Values = variant(default=False, init=False)
    _any_turned: Values = variant(default=False, init=False)

    node_counts = range(8, 22)
    cells = (HEXAHEDRON, HEXAHEDRON20)
    cell_order = CELL_ORDER
    # A node that `geometry_nodes` leaves out may lie off the shape that the others give. A rigid
    # rotation of the nodes then strains the element. Any other solid would float freely.
    floats_freely = False

    def __post_init__(self) -> None:
        for name in ("integration_order", "integration_order_t"):
            checked(self, name, (0, 2, 3, 4), "2, 3, 4, or 0 to suit the nodes")
        checked(self, "geometry_nodes", range(8, 22), "from 8 to 21")
        self._any_loaded = cube_faces.any_loaded(self)
        self.stress_locations = cube_faces.output_list(
            self, "stress_locations", range(1, 28), "from 1 to 27"
        )
        nodes = integers(self.axis_nodes, "solid axis_nodes")
        self._any_turned = self.material_axes is not None or np.any(nodes >= 0)
        super().__post_init__()
        given = self.axis_nodes.value >= 0
        if np.any(given != given[:, :1]):
            raise ModelError("solid axis_nodes needs three nodes for an element, or none")
        order, order_t = self.integration_order.value, self.integration_order_t.value
        self.integration_order = Fixed(np.where(order, order, np.where(self.kernel_keys(), 3, 2)))
        self.integration_order_t = Fixed(np.where(order_t, order_t, self.integration_order))

    def doubts(self, setting: Setting) -> Doubts:
        corners = setting.coordinates[self.connectivity[:, :8]]
        surface = np.sum(self.fluid_surface * self.fluid_down, axis=2)
        depths = np.max(corners @ self.fluid_down.mT, axis=1) - surface
        return {
            **super().doubts(setting),
            **cube_faces.doubts(self, setting, depths),
            **self._axes_doubts("material axes", self._any_turned.value.any()),
        }

    def stress_counts(self) -> np.ndarray:
        return 6 * np.sum(self.stress_locations.value > 0, axis=1)

    def faults(self, nodes: Nodes) -> dict[str, Array]:
        determinants, corners = self._points(nodes).determinants, self._local_coordinates(nodes)[:8]
        faults = {INVERTED: is_inverted(determinants, corners, self._rule())}
        if self._any_turned:
            in_line = are_parallel(*self._axis_vectors(nodes))
            faults["has material axes that span no plane"] = in_line
        if self._any_loaded:
            no_depth = (norm(self.fluid_down) == 0) & (self.fluid_weight_density != 0)
            faults["has a fluid with no downward direction"] = no_depth.any()
        return faults | self._material_faults(nodes)

    def _lumps_diagonal(self) -> bool:
        return True

    def _elasticity(self, nodes: Nodes) -> Elasticity:
        law = super()._elasticity(nodes)
        if not self._any_turned:
            return law
        return law.turned(rotation(frame(*self._axis_vectors(nodes)).T))

    def _to_nodes(self) -> np.ndarray:
        width = len(self.connectivity)
        return self.cells[width > 8].extrapolation(self._rule(), NATURAL[:width])

    def _rule(self, least_order: int = 2) -> Rule:
        orders = (self.integration_order, self.integration_order, self.integration_order_t)
        return gauss(*(max(order, least_order) for order in orders))

    def _shapes(self, natural: np.ndarray) -> Shapes:
        """The product functions, which `_of_nodes` combines into those of the nodes."""
        return shape_functions(NATURAL[: len(self.connectivity)], natural)

    def _shape(self, nodes: Nodes) -> Array:
        """As coefficients of the product functions."""
        present = self.connectivity >= 0
        shaping = present & (jnp.cumsum(present) <= self.geometry_nodes)
        return _combination(shaping).T @ self._local_coordinates(nodes)

    def _sampled(self, nodes: Nodes, rule: Rule, modes: bool = False) -> Points:
        return self._of_nodes(super()._sampled(nodes, rule))

    def _of_nodes(self, points: Points) -> Points:
        if len(self.connectivity) == 8:
            return points
        nodal = _combination(self.connectivity >= 0).T
        return points._replace(values=points.values @ nodal, gradients=points.gradients @ nodal)

    def _axis_vectors(self, nodes: Nodes) -> Float[Array, "2 3"]:
        points = nodes.coordinates[self.axis_nodes]
        vectors = np.eye(2, 3) if self.material_axes is None else self.material_axes
        return jnp.where(self.axis_nodes[0] >= 0, points[1:] - points[0], vectors)

    def _interior(self, nodes: Nodes) -> Interior:
        points, rows = self._points(nodes), jnp.maximum(self.stress_locations, 0)
        values, slopes = (jnp.asarray(table) for table in self._shapes(_LOCATIONS))
        inner_slopes = jnp.asarray(self._shapes(_NEARLY * _LOCATIONS).slopes)
        determinants = mapping(slopes[rows], self._shape(nodes)).determinant
        collapsed = jnp.abs(determinants) <= DEGENERATE * points.determinants.max()
        slopes = jnp.where(collapsed[:, None, None], inner_slopes[rows], slopes[rows])
        outputs = Points.of(Shapes(values[rows], slopes), self._shape(nodes), 0.0)
        return self._reporting_at(nodes, self._of_nodes(outputs), points)

    def _pressure_loads(self, nodes: Nodes) -> Array | None:
        """A fluid's pressure is interpolated between the nodes."""
        if not self._any_loaded:
            return None
        width, nodal = len(self.connectivity), _combination(self.connectivity >= 0)
        faces = CubeFaces.of(NATURAL[:width]).pick(self.loaded_face)
        below = nodes.coordinates[self.connectivity] - self.fluid_surface[:, None]
        depths = jnp.sum(below * unit(self.fluid_down)[:, None], axis=2)
        fluid = (self.fluid_weight_density[:, None] * jnp.maximum(depths, 0)) @ nodal
        corners = jnp.asarray(np.eye(width)[_FACE_CORNERS])[self.loaded_face]
        coefficients = fluid + jnp.sum(self.pressure[..., None] * corners, axis=1)
        pressures = jnp.sum(faces.values * coefficients[:, None], axis=2)
        return nodal @ faces.forces(pressures, self._shape(nodes))


def _combination(present: Bool[Array, " width"]) -> Float[Array, "width width"]:
    """Rows of the nodal functions in terms of the product functions; zero for an absent node.

    A node's product function does not vanish at the nodes of higher degree. This matrix corrects
    for those that are present, so that one kernel serves every choice of nodes.
    """
    width = len(present)
    if width == 8:
        return jnp.eye(8)
    overlaps = _OVERLAPS[:width, :width] * (present[:, None] & present)
    # The series for the inverse of 1 + overlaps ends here: corners, edges, centre.
    return jnp.eye(width) * present - overlaps + overlaps @ overlaps
