"""The one implementation of all the isoparametric elements."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.arrays import Numbers, integers
from sap4jax.cells import Cell
from sap4jax.cells.quadrature import Rule
from sap4jax.elements.base import Matrices, Nodes, State
from sap4jax.elements.fields import OptionalValues, per_element
from sap4jax.elements.kernels.continuum import DEGENERATE, Elasticity, Samples
from sap4jax.elements.kernels.input_warnings import Doubts, Setting, given, set_doubts
from sap4jax.elements.kernels.isoparametric.material import Anisotropic
from sap4jax.elements.kernels.isoparametric.points import Points
from sap4jax.elements.kernels.isoparametric.schemes import IntegrationScheme, scheme
from sap4jax.elements.kernels.jacobian import adjugate, mapping
from sap4jax.elements.kernels.stress_field import Stressed, StressField
from sap4jax.elements.kernels.temperature_tables import table_faults
from sap4jax.errors import ModelError, check_choice

_FOLDED = "is folded over at a node, as when a mid-side node lies far from the middle of its edge"
_UNFOLD = "mend the mesh (in Gmsh, set Mesh.HighOrderOptimize = 2)"
# A Jacobian this far below zero, beside the element's largest, is more than rounded coordinates.
_FOLD = 1e-4


class Isoparametric(Anisotropic, Stressed):
    """Elements on a cell with corners alone, or on that cell with a node on each edge too.

    A type names its two `cells`, and declares a `pressure` with a value for each of their sides.
    """

    pressure: OptionalValues = per_element("sets", 1, default=None)
    initial_temperatures: OptionalValues = per_element("width", default=None)
    stress_points: str = eqx.field(default="centre", kw_only=True, static=True)
    coarse_mass: bool = eqx.field(default=False, kw_only=True, static=True)
    allow_folds: bool = eqx.field(default=False, kw_only=True, static=True)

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

    def kernel_keys(self) -> np.ndarray:
        return np.any(self.connectivity[:, self.cells[0].nodes :] >= 0, axis=1).astype(int)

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
                jacobians = np.tensordot(self._in_own_axes(places), slopes, (1, 2))
                found[rows] = _is_folded(np.linalg.det(jacobians.swapaxes(1, 2)))
        return found

    # One element.

    def matrices(self, nodes: Nodes) -> Matrices:
        own, points = self._scheme(), self._points(nodes)
        corners = own.to_nodes[: self.cells[0].nodes]
        outputs = own.to_centre if self.stress_points == "centre" else corners
        heated = self._integrals(nodes, points, self._laws(nodes, points), outputs)
        loads = self._gravity_loads(self._load_samples(nodes))
        if self.pressure is not None:
            loads += self._pressure_loads(nodes)
        return heated._replace(
            loads=self.thermal_factor[:, None] * heated.loads + loads.reshape(len(loads), -1),
            initial_stresses=self.thermal_factor[:, None] * heated.initial_stresses,
        )

    def body_loads(self, nodes: Nodes) -> Array | None:
        if self.body_acceleration is None and self.spin is None:
            return None
        points = self._load_points(nodes)
        field = self._in_own_axes(self.accelerations(points.places))
        loads = (self.mass_density * points.volumes * points.values.T) @ field
        return loads.reshape(len(loads), -1)

    def consistent_mass(self, nodes: Nodes) -> Array:
        if not self.coarse_mass:
            return super().consistent_mass(nodes)
        points = self._points(nodes)
        mass = (self.mass_density * points.volumes * points.values.T) @ points.values
        return jnp.kron(mass, np.eye(len(self.directions)))

    def lumped_mass(self, nodes: Nodes) -> Array:
        """With mid-side nodes, the consistent diagonal, scaled: row sums could be negative."""
        values, volumes = self._samples(nodes)
        shares = volumes @ (values**2 if self._cell().edges else values)
        return self.mass_density * volumes.sum() * shares / shares.sum()

    def faults(self, nodes: Nodes) -> dict[str, Array]:
        points = self._points(nodes)
        material = jax.vmap(self._law_faults)(points.places, self._temperatures(nodes)[0])
        return {
            **self._shape_faults(nodes),
            **table_faults(self.table_temperatures, self.table_length),
            **{cause: found.any() for cause, found in material.items()},
            "has a negative mass density": self.mass_density < 0,
        }

    # What a type may change.

    def _scheme(self) -> IntegrationScheme:
        """Where the strains are taken."""
        return scheme(self._cell(), False)

    def _load_scheme(self) -> IntegrationScheme:
        return self._scheme()

    def _points(self, nodes: Nodes) -> Points:
        return self._sampled(nodes, self._scheme().rule)

    def _depths(self, places: Float[Array, "points 3"]) -> Numbers:
        """The volume per unit of the cell's own measure, which in a plane is an area."""
        return 1.0

    def _sampled(self, nodes: Nodes, rule: Rule) -> Points:
        values, slopes = self._cell().shapes(rule.points)
        mapped = mapping(slopes, self._shape(nodes))
        places = values @ nodes.coordinates[self.connectivity]
        volumes = rule.weights * mapped.determinant * self._depths(places)
        return Points(values, mapped.gradients(slopes), places, volumes)

    def _integrals(
        self, nodes: Nodes, points: Points, law: Elasticity, outputs: np.ndarray
    ) -> Matrices:
        """The matrices under the whole thermal load, and no other.

        Each row of `outputs` makes an output point from the integration points.
        """
        if self._is_isotropic() and not self._has_table() and len(self.directions) == 3:
            uniform = Elasticity(law.stiffness[0], law.thermal)
            stiffness = points.isotropic_stiffness(uniform.stiffness[0, 1], uniform.stiffness[3, 3])
            stresses = points.combined(outputs).stresses(uniform)
        else:
            stiffness = points.stiffness(law)
            stresses = jnp.tensordot(outputs, points.stresses(law), 1)
        return Matrices(
            stiffness=stiffness,
            loads=-points.forces(law.thermal)[None],
            stress_matrix=stresses.reshape(-1, len(stiffness)),
            initial_stresses=(outputs @ law.thermal[:, : len(self.components)]).reshape(1, -1),
        )

    def _stress_field(self, nodes: Nodes, state: State) -> StressField:
        points = self._points(nodes)
        law, strains = self._laws(nodes, points), points.strains() @ state.motion
        stresses = jnp.sum(law.stiffness[..., : strains.shape[1]] * strains[:, None], axis=2)
        stresses += jnp.sum(state.shares * self.thermal_factor) * law.thermal
        return StressField(stresses, points.gradients, points.volumes, self._scheme().to_nodes)

    def _shape_faults(self, nodes: Nodes) -> dict[str, Array]:
        cell, shape, rule = self._cell(), self._shape(nodes), self._load_scheme().rule
        slopes = cell.shapes(np.vstack([rule.points, cell.natural])).slopes
        determinants = mapping(slopes, shape).determinant
        size = jnp.sum(shape**2, axis=1).max() ** (cell.dimension / 2)
        least = determinants[: len(rule.points)].min() * rule.weights.sum()
        faults = {
            f"is inverted or degenerate: {self._inversion_cure()}": least <= DEGENERATE * size
        }
        if not self.allow_folds:
            cause = f"{_FOLDED}: {_UNFOLD}, or give allow_folds=True"
            faults[cause] = _is_folded(determinants[len(rule.points) :])
        return faults

    def _inversion_cure(self) -> str:
        return "check the order and the coordinates of its nodes"

    # What all the types share.

    def _cell(self) -> Cell:
        return self.cells[len(self.connectivity) > self.cells[0].nodes]

    def _in_own_axes(self, vectors: Float[Numbers, "*batch 3"]) -> Float[Numbers, "*batch axes"]:
        return vectors[..., self.directions.start : self.directions.stop]

    def _shape(self, nodes: Nodes) -> Float[Array, "width axes"]:
        return self._in_own_axes(self._local_coordinates(nodes))

    def _load_points(self, nodes: Nodes) -> Points:
        return self._sampled(nodes, self._load_scheme().rule)

    def _load_samples(self, nodes: Nodes) -> Samples:
        points = self._load_points(nodes)
        return Samples(points.values, points.volumes)

    def _samples(self, nodes: Nodes, least_order: int = 2) -> Samples:
        """Enough points for the mass. They fill the same volume as those of the weight."""
        cell = self._cell()
        points = self._sampled(nodes, cell.quadrature(3 if cell.edges else 2))
        volume = self._load_points(nodes).volumes.sum()
        return Samples(points.values, points.volumes * volume / points.volumes.sum())

    def _temperatures(self, nodes: Nodes) -> tuple[Array, Array]:
        """At the integration points: the present ones, and those without thermal strain."""
        to_points, width = self._scheme().temperatures, len(self.connectivity)
        initial = jnp.full(len(to_points), self.reference_temperature)
        if self.initial_temperatures is not None:
            initial += to_points @ self.initial_temperatures[:width]
        return to_points @ nodes.temperatures[self.connectivity], initial

    def _laws(self, nodes: Nodes, points: Points) -> Elasticity:
        """The material's law at each integration point."""
        return jax.vmap(self._law)(points.places, *self._temperatures(nodes))

    def _pressure_loads(self, nodes: Nodes) -> Float[Array, "sets width axes"]:
        sides, (values, slopes), normals = self._load_scheme().surface
        areas = jnp.sum(adjugate(slopes @ self._shape(nodes)) * normals[:, None], axis=2)
        depths = self._depths(values @ nodes.coordinates[self.connectivity])
        pressures = self.pressure_factor[:, None] * self.pressure[:, sides] * depths
        return -values.T @ (pressures[..., None] * areas)


def _is_folded(determinants: Float[Numbers, "*batch nodes"]) -> Bool[Numbers, "*batch"]:
    """A zero is no fold: a collapsed corner has one, and so does a quarter-point element."""
    return determinants.min(axis=-1) < -_FOLD * abs(determinants).max(axis=-1)
