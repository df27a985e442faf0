"""What the five types share that take their nodes and faces from a cell, as in keyword files."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.arrays import Numbers, integers
from sap4jax.cells import Cell
from sap4jax.cells.quadrature import Rule
from sap4jax.cells.shapes import Shapes
from sap4jax.elements.base import Nodes
from sap4jax.elements.doubts import Doubts, Setting, given, set_doubts
from sap4jax.elements.fields import OptionalValues, per_element
from sap4jax.elements.kernels import temperature_tables
from sap4jax.elements.kernels.continuum import Interior, is_inverted
from sap4jax.elements.kernels.isoparametric.material import Anisotropic
from sap4jax.elements.kernels.isoparametric.schemes import IntegrationScheme, scheme
from sap4jax.elements.kernels.jacobian import adjugate, mapping
from sap4jax.elements.kernels.points import IsotropicElasticity, Law, Points
from sap4jax.errors import ModelError, check_choice

_FOLDED = "is folded over at a node, as when a mid-side node lies far from the middle of its edge"
_UNFOLD = "mend the mesh (in Gmsh, set Mesh.HighOrderOptimize = 2)"
# A Jacobian this far below zero, beside the element's largest, is more than rounded coordinates.
_FOLD = 1e-4


class Isoparametric(Anisotropic):
    """Elements on a cell with corners alone, or on that cell with a node on each edge too.

    A type names its two `cells`, and declares a `pressure` with a value for each of their sides.
    """

    pressure: OptionalValues = per_element("sets", 1, default=None)
    initial_temperatures: OptionalValues = per_element("width", default=None)
    stress_points: str = eqx.field(default="centre", kw_only=True, static=True)
    coarse_mass: bool = eqx.field(default=False, kw_only=True, static=True)
    allow_folds: bool = eqx.field(default=False, kw_only=True, static=True)

    floats_freely = True

    def __post_init__(self) -> None:
        check_choice(f"{self.kind} stress_points", self.stress_points, ("centre", "corners"))
        nodes = integers(self.connectivity, f"{self.kind} connectivity")
        corners, most = (cell.nodes for cell in self.cells)
        if nodes.ndim != 2 or nodes.shape[1] not in (corners, most):
            raise ModelError(
                f"{self.kind} connectivity has shape {nodes.shape}; it needs at least one row "
                f"of {corners} or {most} nodes"
            )
        super().__post_init__()
        present = nodes[:, corners:] >= 0
        if len(partial := np.flatnonzero(present.any(axis=1) & ~present.all(axis=1))):
            raise ModelError(
                f"row {partial[0] + 1} of {self.kind} connectivity has only some of its mid-side "
                "nodes: give all of them, or -1 for all"
            )
        if self.initial_temperatures is not None and self.initial_temperatures.shape != nodes.shape:
            raise ModelError(
                f"{self.kind} initial_temperatures needs the shape of the connectivity, "
                f"{nodes.shape}: give temperatures[connectivity]"
            )

    # The group as a whole.

    def stress_counts(self) -> np.ndarray:
        points = 1 if self.stress_points == "centre" else self.cells[0].nodes
        return np.full(len(self), points * len(self.components))

    def doubts(self, setting: Setting) -> Doubts:
        doubts = super().doubts(setting)
        if self.pressure is not None and given(self.pressure):
            loaded = self.pressure[given(self.pressure, axis=(1, 2))].swapaxes(0, 1)
            doubts |= set_doubts(setting, "pressure", self.pressure_factor[:, None, None] * loaded)
        if self.allow_folds:
            doubts[f"{_FOLDED}, so the stresses near it are poor: {_UNFOLD}"] = self._folds(setting)
        return doubts

    def _folds(self, setting: Setting) -> Bool[np.ndarray, " elements"]:
        found = np.zeros(len(self), bool)
        for key, cell in enumerate(self.cells):
            if len(rows := np.flatnonzero(self.kernel_keys() == key)):
                places = setting.coordinates[self.connectivity[rows, : cell.nodes]]
                slopes = cell.shapes(cell.natural).slopes
                jacobians = np.tensordot(self._in_directions(places), slopes, (1, 2))
                found[rows] = _is_folded(np.linalg.det(jacobians.swapaxes(1, 2)))
        return found

    # One element.

    def body_loads(self, nodes: Nodes) -> Array | None:
        if self.body_acceleration is None and self.spin is None:
            return None
        points = self._load_points(nodes)
        field = self._in_directions(self.accelerations(self._places(nodes, points)))
        loads = (self.mass_density * points.volumes * points.values.T) @ field
        return loads.reshape(len(loads), -1)

    def consistent_mass(self, nodes: Nodes) -> Array:
        if self.coarse_mass:
            return self._mass_at(self._points(nodes))
        return super().consistent_mass(nodes)

    def faults(self, nodes: Nodes) -> dict[str, Array]:
        places = self._places(nodes, self._points(nodes))
        material = jax.vmap(self._law_faults)(places, self._temperatures(nodes)[0])
        return {
            **self._shape_faults(nodes),
            **temperature_tables.faults(self),
            **{cause: found.any() for cause, found in material.items()},
            "has a negative mass density": self.mass_density < 0,
        }

    # What a type may change.

    def _scheme(self) -> IntegrationScheme:
        """Where the strains are taken."""
        return scheme(self._cell(), False)

    def _load_scheme(self) -> IntegrationScheme:
        return self._scheme()

    def _shape_faults(self, nodes: Nodes) -> dict[str, Array]:
        cell, shape, rule = self._cell(), self._shape(nodes), self._load_scheme().rule
        slopes = cell.shapes(np.vstack([rule.points, cell.natural])).slopes
        determinants = mapping(slopes, shape).determinant
        inverted = is_inverted(determinants[: len(rule.points)], shape, rule)
        faults = {f"is inverted or degenerate: {self._inversion_cure()}": inverted}
        if not self.allow_folds:
            cause = f"{_FOLDED}: {_UNFOLD}, or give allow_folds=True"
            faults[cause] = _is_folded(determinants[len(rule.points) :])
        return faults

    def _inversion_cure(self) -> str:
        return "check the order and the coordinates of its nodes"

    # What all the types share.

    def _cell(self) -> Cell:
        return self.cells[len(self.connectivity) > self.cells[0].nodes]

    def _shapes(self, natural: np.ndarray) -> Shapes:
        return self._cell().shapes(natural)

    def _rule(self, least_order: int = 2) -> Rule:
        return self._scheme().rule

    def _to_nodes(self) -> np.ndarray:
        return self._scheme().to_nodes

    def _lumps_diagonal(self) -> bool:
        return bool(self._cell().edges)

    def _places(self, nodes: Nodes, points: Points) -> Float[Array, "points 3"]:
        return points.values @ nodes.coordinates[self.connectivity]

    def _load_points(self, nodes: Nodes) -> Points:
        return self._sampled(nodes, self._load_scheme().rule)

    def _nodal_volumes(self, nodes: Nodes, points: Points) -> Array:
        return super()._nodal_volumes(nodes, self._load_points(nodes))

    def _mass_points(self, nodes: Nodes, least_order: int = 2) -> Points:
        """Enough points for the mass. They fill the same volume as those of the weight."""
        cell = self._cell()
        points = self._sampled(nodes, cell.quadrature(3 if cell.edges else 2))
        volume = self._load_points(nodes).volumes.sum()
        return points._replace(volumes=points.volumes * volume / points.volumes.sum())

    def _interior(self, nodes: Nodes) -> Interior:
        """The stresses at the output points are extrapolated from the integration points."""
        own, points = self._scheme(), self._points(nodes)
        corners, law = own.to_nodes[: self.cells[0].nodes], self._laws(nodes, points)
        outputs = own.to_centre if self.stress_points == "centre" else corners
        if isinstance(law, IsotropicElasticity):  # it is uniform, so the gradients can go first
            stresses = law.stress_matrix(points.combined(outputs).with_modes().strains())
        else:
            stresses = jnp.tensordot(outputs, law.stress_matrix(points.with_modes().strains()), 1)
        return Interior(points, law, stresses, outputs @ law.thermal[:, : len(self.components)])

    def _temperatures(self, nodes: Nodes) -> tuple[Array, Array]:
        """At the integration points: the present ones, and those without thermal strain."""
        to_points, width = self._scheme().temperatures, len(self.connectivity)
        initial = jnp.full(len(to_points), self.reference_temperature)
        if self.initial_temperatures is not None:
            initial += to_points @ self.initial_temperatures[:width]
        return to_points @ nodes.temperatures[self.connectivity], initial

    def _laws(self, nodes: Nodes, points: Points) -> Law:
        law = jax.vmap(self._law)(self._places(nodes, points), *self._temperatures(nodes))
        if self._is_isotropic() and not self._has_table() and len(self.directions) == 3:
            return IsotropicElasticity(law.stiffness[0, 0, 1], law.stiffness[0, 3, 3], law.thermal)
        return law

    def _pressure_loads(self, nodes: Nodes) -> Array | None:
        if self.pressure is None:
            return None
        sides, (values, slopes), normals = self._load_scheme().surface
        # Nanson's formula: the adjugate of the Jacobian carries a vector area onto the element.
        areas = jnp.sum(adjugate(slopes @ self._shape(nodes)) * normals[:, None], axis=2)
        pressures = self.pressure[:, sides] * self._depths(nodes, values)
        return -values.T @ (pressures[..., None] * areas)


def _is_folded(determinants: Float[Numbers, "*batch nodes"]) -> Bool[Numbers, "*batch"]:
    """A zero is no fold: a collapsed corner has one, and so does a quarter-point element."""
    return determinants.min(axis=-1) < -_FOLD * abs(determinants).max(axis=-1)
