"""The four-node element of types 3 and 4, which a repeated node makes a triangle."""

import abc

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Int

from sap4jax.arrays import Numbers, integers
from sap4jax.cells import QUAD, TRIANGLE
from sap4jax.cells.quadrature import Rule, gauss
from sap4jax.cells.shapes import Shapes, shape_functions
from sap4jax.elements.base import STRESSES_IN_PLANE, Nodes
from sap4jax.elements.doubts import Doubts, Setting, given, set_doubts
from sap4jax.elements.fields import Values, checked, flag, per_element, variant
from sap4jax.elements.kernels.continuum import Interior, is_inverted
from sap4jax.elements.kernels.orthotropic import Orthotropic
from sap4jax.elements.kernels.points import DEGENERATE, Elasticity
from sap4jax.elements.kernels.tensors import plane_rotation

# The output points: the centre, then the middles of sides L-I, J-K, I-J and K-L.
_OUTPUTS = np.array([(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)])
# From the corners to the side that each is on, counter-clockwise. The centre's row is zero.
_SIDES = np.eye(4)[[0, 0, 2, 1, 3]] - np.eye(4)[[0, 3, 1, 0, 2]]
_QUARTER_TURN = np.array([[0, 1], [-1, 0]])  # counter-clockwise, of a row vector
_SIDE_SHARES = np.pad([[2, 1], [1, 2]], (0, 2)) / 6  # the integrals of Na Nb along side I-J


def four_corners(nodes: Int[np.ndarray, "elements width"]) -> Int[np.ndarray, "elements 4"]:
    """Rows of four nodes, in which a triangle repeats its third."""
    return np.column_stack([nodes[:, :3], np.where(nodes[:, -1] == -1, nodes[:, 2], nodes[:, -1])])


class ClassicQuadrilateral(Orthotropic):
    """The base of `Membrane` and `Plane`: a flat element in two axes of its own."""

    thickness: Values = per_element(default=1.0)
    material_angle: Values = per_element(default=0.0)
    pressure: Values = per_element(default=0.0)
    incompatible_modes: Values = variant(default=True)
    stress_points: Values = flag(default=1)
    _outputs: Values = variant(default=1, init=False)

    cells = (TRIANGLE, QUAD)
    components = STRESSES_IN_PLANE

    def __post_init__(self) -> None:
        nodes = integers(self.connectivity, f"{self.kind} connectivity")
        if nodes.ndim == 2 and nodes.shape[1] in self.node_counts:
            self.connectivity = four_corners(nodes)
        self._outputs = checked(self, "stress_points", range(6), "from 0 to 5").max(initial=1)
        super().__post_init__()

    def doubts(self, setting: Setting) -> Doubts:
        return {
            **super().doubts(setting),
            **set_doubts(setting, "pressure", self.pressure_factor * given(self.pressure)),
            **self._axes_doubts("a material_angle", given(self.material_angle)),
        }

    def cell_nodes(self) -> np.ndarray:
        nodes = super().cell_nodes()
        nodes[nodes[:, 3] == nodes[:, 2], 3] = -1
        return nodes

    def stress_counts(self) -> np.ndarray:
        triangles = self.connectivity[:, 2] == self.connectivity[:, 3]
        return 4 * np.minimum(self.stress_points.value, 5 - triangles)

    def faults(self, nodes: Nodes) -> dict[str, Array]:
        corners = self._shape(nodes)
        reaches = jnp.sum(corners**2, axis=1)
        folded = is_inverted(self._points(nodes).determinants, corners, self._rule())
        return {
            "is degenerate: its first side has no length": (
                reaches[1] <= DEGENERATE**2 * reaches.max()
            ),
            **self._shape_faults(nodes, folded),
            "has a thickness that is not positive": self.thickness <= 0,
            **self._material_faults(nodes),
        }

    @abc.abstractmethod
    def _shape_faults(self, nodes: Nodes, folded: Bool[Array, ""]) -> dict[str, Array]: ...

    def _has_modes(self) -> bool:
        return bool(self.incompatible_modes)

    def _shapes(self, natural: np.ndarray) -> Shapes:
        return shape_functions(QUAD.natural, natural)

    def _rule(self, least_order: int = 2) -> Rule:
        return gauss(least_order, least_order)

    def _to_nodes(self) -> np.ndarray:
        return QUAD.extrapolation(self._rule())

    def _depths(self, nodes: Nodes, values: Numbers) -> Numbers:
        return self.thickness

    def _flexibility(self, stiffness: Array) -> Array:
        """A triangle's modes are held still."""
        is_triangle = jnp.any(self.connectivity == jnp.roll(self.connectivity, 1))
        return jnp.where(is_triangle, 0.0, super()._flexibility(stiffness))

    def _elasticity(self, nodes: Nodes) -> Elasticity:
        """The material's first axis is turned from side I-J."""
        angle, (x, y) = jnp.radians(self.material_angle), self._shape(nodes)[1]
        cosine, sine = jnp.cos(angle), jnp.sin(angle)
        # The material's axis is (x + iy) exp(i angle), and its conjugate turns the axes back.
        back = jnp.stack([x * cosine - y * sine, -x * sine - y * cosine])
        return super()._elasticity(nodes).turned(plane_rotation(back))

    def _interior(self, nodes: Nodes) -> Interior:
        """Each side's stresses refer to its normal. A collapsed side repeats the centre's."""
        outputs, points = self._outputs_and_points(nodes, _OUTPUTS[: self._outputs])
        if outputs.modes is not None:
            outputs = outputs._replace(modes=self._straining_modes(nodes, outputs.modes))
        if self._outputs == 1:
            return self._reporting_at(nodes, outputs, points)
        rows = outputs.uncollapsed(np.arange(self._outputs))
        _, law, stresses, initial = self._reporting_at(nodes, outputs.at(rows), points)
        normals = _SIDES[: self._outputs] @ self._shape(nodes) @ _QUARTER_TURN.T
        turns = plane_rotation(jnp.where(rows[:, None] > 0, normals, np.eye(2)[0]))
        return Interior(points, law, turns @ stresses, jnp.sum(turns * initial[:, None], axis=2))

    def _pressure_loads(self, nodes: Nodes) -> Array:
        """On side I-J, along which a ring's depth varies linearly."""
        inwards = self._shape(nodes)[1] @ _QUARTER_TURN
        shares = jnp.sum(_SIDE_SHARES * self._depths(nodes, np.eye(4)), axis=1)
        return self.pressure * jnp.outer(shares, inwards)
