"""The four-node element of types 3 and 4, which a repeated node makes a triangle."""

import abc
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax.arrays import Numbers, integers
from sap4jax.cells import QUAD, TRIANGLE
from sap4jax.cells.quadrature import gauss
from sap4jax.cells.shapes import shape_functions
from sap4jax.elements.base import STRESSES_IN_PLANE, Matrices, Nodes, State
from sap4jax.elements.fields import Values, flag, per_element, variant
from sap4jax.elements.kernels.condensation import condensed
from sap4jax.elements.kernels.continuum import DEGENERATE, Elasticity, Samples
from sap4jax.elements.kernels.input_warnings import Doubts, Setting, given, set_doubts
from sap4jax.elements.kernels.jacobian import Mapping, mapping, mode_gradients
from sap4jax.elements.kernels.orthotropic import Orthotropic
from sap4jax.elements.kernels.stress_field import Stressed, StressField, extrapolation
from sap4jax.elements.kernels.tensors import plane_rotation, strain_matrix
from sap4jax.numerics import invert

# The output points: the centre, then the middles of sides L-I, J-K, I-J and K-L.
_OUTPUTS = np.array([(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)])
_SIDES = np.eye(4)[[0, 2, 1, 3]] - np.eye(4)[[3, 1, 0, 2]]
_QUARTER_TURN = np.array([[0, 1], [-1, 0]])  # counter-clockwise, of a row vector
_SIDE_SHARES = np.pad([[2, 1], [1, 2]], (0, 2)) / 6
_RULE = gauss(2, 2)


class _Interior(NamedTuple):
    """An element at its output points, and then at its integration points."""

    mapped: Mapping
    strains: Float[Array, "points 4 n"]
    warming: Float[Array, " points"]
    samples: Samples
    """Of the integration points alone."""
    matrices: Matrices
    """Under thermal load, with any incompatible modes as further unknowns."""


def four_corners(nodes: Int[np.ndarray, "elements width"]) -> Int[np.ndarray, "elements 4"]:
    """Rows of four nodes, in which a triangle repeats its third."""
    return np.column_stack([nodes[:, :3], np.where(nodes[:, -1] == -1, nodes[:, 2], nodes[:, -1])])


class ClassicQuadrilateral(Orthotropic, Stressed):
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
        self._outputs = self._checked("stress_points", range(6), "from 0 to 5").max(initial=1)
        super().__post_init__()

    def doubts(self, setting: Setting) -> Doubts:
        return {
            **super().doubts(setting),
            **set_doubts(setting, "pressure", self.pressure_factor * given(self.pressure)),
            "has a material_angle but an isotropic material: give youngs_modulus_2 and the other "
            "constants that differ": given(self.material_angle) & self._is_isotropic(),
        }

    def cell_nodes(self) -> np.ndarray:
        nodes = super().cell_nodes()
        nodes[nodes[:, 3] == nodes[:, 2], 3] = -1
        return nodes

    def stress_counts(self) -> np.ndarray:
        triangles = self.connectivity[:, 2] == self.connectivity[:, 3]
        return 4 * np.minimum(self.stress_points.value, 5 - triangles)

    def matrices(self, nodes: Nodes) -> Matrices:
        interior = self._interior(nodes)
        matrices = interior.matrices
        if self.incompatible_modes:
            matrices = condensed(matrices, 4 * len(self.directions))
        if self._outputs > 1:
            matrices = self._in_side_axes(matrices, self._corners(nodes), interior.mapped)
        loads = self._gravity_loads(interior.samples)
        loads += self.pressure_factor[:, None, None] * self._side_forces(nodes)
        return matrices._replace(loads=matrices.loads + loads.reshape(len(loads), -1))

    def faults(self, nodes: Nodes) -> dict[str, Array]:
        corners = self._corners(nodes)
        areas = mapping(shape_functions(QUAD.natural, self._points()).slopes, corners).determinant
        reaches = jnp.sum(corners**2, axis=1)
        folded = 4 * areas[self._outputs :].min() <= DEGENERATE * reaches.max()
        return {
            "is degenerate: its first side has no length": (
                reaches[1] <= DEGENERATE**2 * reaches.max()
            ),
            **self._shape_faults(nodes, folded),
            "has a thickness that is not positive": self.thickness <= 0,
            **self._material_faults(nodes, self._in_plane_stress()),
        }

    @abc.abstractmethod
    def _axes(self, nodes: Nodes) -> Float[Numbers, "2 3"]:
        """The element's own unit axes, as rows."""

    @abc.abstractmethod
    def _shape_faults(self, nodes: Nodes, folded: Bool[Array, ""]) -> dict[str, Array]: ...

    def _interior(self, nodes: Nodes) -> _Interior:
        outputs, shapes = self._outputs, shape_functions(QUAD.natural, self._points())
        mapped = mapping(shapes.slopes, self._corners(nodes))
        depths = shapes.values @ self._depths(nodes)
        volumes = _RULE.weights * (mapped.determinant * depths)[outputs:]
        warming = shapes.values @ nodes.temperatures[self.connectivity] - self.reference_temperature
        strains = self._strains(nodes, mapped)
        matrices = self._integrated(self._elasticity(nodes), strains, warming, volumes)
        if self.incompatible_modes:
            kept = 4 * len(self.directions)
            # A triangle's modes are coupled to nothing, so any stiffness serves, in any units.
            idle = self._is_triangle() * np.diag(np.arange(kept + 4) >= kept).astype(float)
            matrices = matrices._replace(stiffness=matrices.stiffness + idle)
        samples = Samples(shapes.values[outputs:], volumes)
        return _Interior(mapped, strains, warming, samples, matrices)

    def _stress_field(self, nodes: Nodes, state: State) -> StressField:
        mapped, strains, warming, samples, matrices = self._interior(nodes)
        points, inside, kept = self._points(), slice(self._outputs, None), len(state.motion)
        gradients = mapped.gradients(shape_functions(QUAD.natural, points).slopes)
        motion, follows = state.motion, None
        if self.incompatible_modes:
            flexibility = invert(matrices.stiffness[kept:, kept:])
            local = -flexibility @ matrices.stiffness[kept:, :kept]
            heated = flexibility @ (state.shares @ matrices.loads[:, kept:])
            motion = jnp.concatenate([motion, local @ motion + heated])
            gradients = jnp.concatenate([gradients, mode_gradients(mapped, points)], axis=2)
            follows = self._to_global(nodes, local.reshape(2, 2, kept).mT).mT.reshape(-1, kept)
        law, (first, second) = self._elasticity(nodes), self._axes(nodes)
        warming = warming[inside, None] * (state.shares @ self.thermal_factor)
        return StressField(
            strains[inside] @ motion @ law.stiffness + warming * law.thermal,
            gradients[inside],
            samples.volumes,
            extrapolation(QUAD, _RULE),
            axes=jnp.stack([first, second, jnp.cross(first, second)]),
            follows=follows,
            hoop_strains=strains[inside, 2, :kept],  # which are zero but in a ring
        )

    def _in_plane_stress(self) -> bool:
        return True

    def _depths(self, nodes: Nodes) -> Float[Array, "4"]:
        """The volume per area, at each corner."""
        return jnp.full(4, self.thickness)

    def _corners(self, nodes: Nodes) -> Float[Array, "4 2"]:
        return self._local_coordinates(nodes) @ self._axes(nodes).T

    def _points(self) -> Float[np.ndarray, "points 2"]:
        return np.concatenate([_OUTPUTS[: self._outputs], _RULE.points])

    def _is_triangle(self) -> Bool[Array, ""]:
        return jnp.any(self.connectivity == jnp.roll(self.connectivity, 1))

    def _samples(self, nodes: Nodes, least_order: int = 2) -> Samples:
        points, weights = gauss(least_order, least_order)
        values, slopes = shape_functions(QUAD.natural, points)
        areas = mapping(slopes, self._corners(nodes)).determinant * weights
        return Samples(values, areas * (values @ self._depths(nodes)))

    def _elasticity(self, nodes: Nodes) -> Elasticity:
        """The law in the element's axes. The material's first axis is turned from side I-J."""
        angle, (x, y) = jnp.radians(self.material_angle), self._corners(nodes)[1]
        cosine, sine = jnp.cos(angle), jnp.sin(angle)
        back = jnp.stack([x * cosine - y * sine, -x * sine - y * cosine])
        return (
            self._constants(nodes).elasticity(self._in_plane_stress()).turned(plane_rotation(back))
        )

    def _strains(self, nodes: Nodes, mapped: Mapping) -> Float[Array, "points 4 n"]:
        """Per displacement of the nodes in global axes, then per incompatible mode."""
        points = self._points()
        gradients = mapped.gradients(shape_functions(QUAD.natural, points).slopes)
        parts = [self._to_global(nodes, self._nodal_strains(nodes, gradients))]
        if self.incompatible_modes:
            modes = self._mode_strains(nodes, mode_gradients(mapped, points))
            parts.append(jnp.where(self._is_triangle(), 0.0, modes))
        return jnp.concatenate([part.reshape(len(points), 4, -1) for part in parts], axis=2)

    def _nodal_strains(self, nodes: Nodes, gradients: Array) -> Float[Array, "points 4 4 2"]:
        return strain_matrix(gradients)

    def _mode_strains(self, nodes: Nodes, gradients: Array) -> Float[Array, "points 4 2 2"]:
        return strain_matrix(gradients)

    def _to_global(self, nodes: Nodes, vectors: Float[Array, "*batch 2"]) -> Array:
        first, second = self._axes(nodes)[:, self.directions.start : self.directions.stop]
        return vectors[..., :1] * first + vectors[..., 1:] * second

    def _side_forces(self, nodes: Nodes) -> Float[Array, "4 directions"]:
        inwards = self._to_global(nodes, self._corners(nodes)[1] @ _QUARTER_TURN)
        return self.pressure * jnp.outer(_SIDE_SHARES @ self._depths(nodes), inwards)

    def _in_side_axes(self, matrices: Matrices, corners: Array, mapped: Mapping) -> Matrices:
        """Refer each side's stresses to its normal. A collapsed side repeats the centre's."""
        count = self._outputs
        turns = plane_rotation(_SIDES[: count - 1] @ corners @ _QUARTER_TURN.T)
        rows = jnp.concatenate([matrices.stress_matrix, matrices.initial_stresses.T], axis=1)
        centre, sides = jnp.split(rows.reshape(count, 4, -1), [1])
        collapsed = mapped.determinant[1:count] <= DEGENERATE * mapped.determinant[0]
        sides = jnp.where(collapsed[:, None, None], centre, turns @ sides)
        rows = jnp.concatenate([centre, sides]).reshape(4 * count, -1)
        stresses, initial = jnp.split(rows, [len(matrices.stiffness)], axis=1)
        return matrices._replace(stress_matrix=stresses, initial_stresses=initial.T)
