"""The one kernel of all plane and solid elements.

A type gives its shape functions, its rule, its material and its output points. The matrices, the
masses, the nodal stresses and the geometric stiffness follow here.
"""

import abc
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.arrays import Numbers
from sap4jax.cells.quadrature import Rule
from sap4jax.cells.shapes import Shapes
from sap4jax.elements.base import STRESSES_IN_SPACE, ElementGroup, Matrices, Nodes, State
from sap4jax.elements.doubts import Doubts, Setting, given, gravity_doubts, thermal_doubts
from sap4jax.elements.fields import Values, per_element, per_set
from sap4jax.elements.kernels import stress_measures
from sap4jax.elements.kernels.points import DEGENERATE, Law, Points
from sap4jax.elements.kernels.tensors import in_global_axes
from sap4jax.numerics import invert

INVERTED = "is inverted or degenerate: check the order and the coordinates of its nodes"


class Interior(NamedTuple):
    """What the matrices of one element are made of, under the whole thermal load."""

    points: Points
    law: Law
    stress_matrix: Float[Array, "outputs components unknowns"]
    """The unknowns of any incompatible modes come last, unless they strain no output point."""
    initial_stresses: Float[Array, "outputs components"]


class StressField(NamedTuple):
    """One loaded element at its integration points, in its own two or three axes."""

    points: Points
    stresses: Float[Array, "points components"]
    follows: Float[Array, "modes*directions n"] | None
    """How far the incompatible modes move for a unit motion of each unknown."""


class Continuum(ElementGroup):
    """Elements that fill a volume, and report the stress tensor at some points."""

    mass_density: Values = per_element(default=0.0)
    weight_density: Values = per_element(default=0.0)
    reference_temperature: Values = per_element(default=0.0)
    gravity: Values = per_set(3, default=0.0)
    thermal_factor: Values = per_set(default=1.0)
    pressure_factor: Values = per_set(default=1.0)

    components = STRESSES_IN_SPACE
    layers = ("",)

    def principal_stresses(
        self, stresses: Float[Array, "*batch components"]
    ) -> Float[Array, "*batch points 3"]:
        """The principal stresses at each output point, largest first, from a result's rows."""
        return stress_measures.principal_stresses(self._by_point(stresses))

    def doubts(self, setting: Setting) -> Doubts:
        return gravity_doubts(self, setting) | thermal_doubts(self, setting)

    def kernel_keys(self) -> np.ndarray:
        """Elements with corners alone are several times cheaper than the others."""
        return np.any(self.connectivity[:, len(self.cells[-1].corners) :] >= 0, axis=1).astype(int)

    def matrices(self, nodes: Nodes) -> Matrices:
        interior = self._interior(nodes)
        heated, factors = self._integrals(nodes, interior), self.thermal_factor[:, None]
        weights = self.weight_density * self._nodal_volumes(nodes, interior.points)
        loads = weights[:, None] * self._in_directions(self.gravity)[:, None]
        if (pressed := self._pressure_loads(nodes)) is not None:
            loads += self.pressure_factor[:, None, None] * pressed
        return heated._replace(
            loads=factors * heated.loads + jax.lax.collapse(loads, 1),
            initial_stresses=factors * heated.initial_stresses,
        )

    def lumped_mass(self, nodes: Nodes) -> Array:
        points = self._mass_points(nodes)
        if not self._lumps_diagonal():
            return self.mass_density * (points.volumes @ points.values)
        diagonal = points.volumes @ points.values**2
        return self.mass_density * points.volumes.sum() * diagonal / diagonal.sum()

    def consistent_mass(self, nodes: Nodes) -> Array:
        return self._mass_at(self._mass_points(nodes, least_order=3))

    def weight(self, nodes: Nodes) -> Array:
        return self.weight_density * self._mass_points(nodes).volumes.sum()

    def stresses_at_nodes(self, nodes: Nodes, state: State) -> Array:
        stresses = self._to_nodes() @ self._stress_field(nodes, state).stresses
        is_flat = self.cells[0].dimension == 2
        return (in_global_axes(stresses, self._frame(nodes)) if is_flat else stresses)[None]

    def geometric_stiffness(self, nodes: Nodes, state: State) -> Array:
        """The integral of gradient . stress . gradient, which acts alike in every direction."""
        points, stresses, follows = self._stress_field(nodes, state)
        gradients, forces = points.with_modes().gradients, points.volumes[:, None] * stresses
        weighted = jax.lax.collapse(points.tensors(forces) @ gradients, 0, 2)
        alike = jax.lax.collapse(gradients, 0, 2).T @ weighted
        matrix = jnp.kron(alike, np.eye(len(self.directions)))
        if follows is not None:
            motions = jnp.vstack([np.eye(len(state.motion)), follows])
            matrix = motions.T @ matrix @ motions
        if points.hoops is not None:
            hoop_strains = points.strains()[:, 2]
            matrix += (forces[:, 2] * hoop_strains.T) @ hoop_strains
        return matrix

    # What a type provides.

    @abc.abstractmethod
    def _shapes(self, natural: Float[np.ndarray, "points axes"]) -> Shapes: ...

    @abc.abstractmethod
    def _rule(self, least_order: int = 2) -> Rule: ...

    @abc.abstractmethod
    def _laws(self, nodes: Nodes, points: Points) -> Law:
        """Its `thermal` is the stress of the whole thermal load, if nothing moves."""

    @abc.abstractmethod
    def _interior(self, nodes: Nodes) -> Interior: ...

    @abc.abstractmethod
    def _pressure_loads(self, nodes: Nodes) -> Float[Array, "*sets width directions"] | None: ...

    @abc.abstractmethod
    def _to_nodes(self) -> Float[np.ndarray, "width points"]:
        """The extrapolation from the integration points."""

    # What a type may change.

    def _has_modes(self) -> bool:
        return False

    def _lumps_diagonal(self) -> bool:
        """Whether to scale the consistent mass's diagonal, since some row sums can be negative."""
        return False

    def _shape(self, nodes: Nodes) -> Float[Array, "width axes"]:
        return self._in_directions(self._local_coordinates(nodes))

    def _frame(self, nodes: Nodes) -> Float[Numbers, "3 3"]:
        return self._own_axes()

    def _sampled(self, nodes: Nodes, rule: Rule, modes: bool = False) -> Points:
        """With `modes`, the first point must be the centre."""
        shapes = self._shapes(rule.points)
        weights = rule.weights * self._depths(nodes, shapes.values)
        return Points.of(shapes, self._shape(nodes), weights, rule.points if modes else None)

    def _depths(self, nodes: Nodes, values: Float[Numbers, "points width"]) -> Numbers:
        """The volume per unit of the cell's own measure, which in a plane is an area."""
        return 1.0

    def _points(self, nodes: Nodes) -> Points:
        """Where the strains are taken."""
        if not self._has_modes():
            return self._sampled(nodes, self._rule())
        return self._outputs_and_points(nodes, np.zeros((1, self.cells[0].dimension)))[1]

    def _mass_points(self, nodes: Nodes, least_order: int = 2) -> Points:
        return self._sampled(nodes, self._rule(least_order))

    def _nodal_volumes(self, nodes: Nodes, points: Points) -> Float[Array, " width"]:
        return points.volumes @ points.values

    def _straining_modes(self, nodes: Nodes, modes: Points) -> Points:
        """The modes as they strain the element. Its geometric stiffness takes them as they are."""
        return modes

    def _flexibility(self, stiffness: Float[Array, "modes modes"]) -> Float[Array, "modes modes"]:
        return invert(stiffness)

    def _integrals(self, nodes: Nodes, interior: Interior) -> Matrices:
        """The matrices under the whole thermal load, with any incompatible modes condensed out."""
        points, law, stresses, initial = interior
        stiffness, loads = law.between(points, points), -points.forces(law.thermal)
        stresses, of_modes = jnp.split(jax.lax.collapse(stresses, 0, 2), [len(stiffness)], axis=1)
        initial = initial.ravel()
        if points.modes is not None:
            modes = self._straining_modes(nodes, points.modes)
            coupling, follows, heated = self._mode_motions(points, modes, law)
            stiffness += coupling @ follows
            if heated is not None:
                loads -= coupling @ heated
                initial += of_modes @ heated
            if of_modes.size:
                stresses += of_modes @ follows
        return Matrices(stiffness, loads[None], stresses, initial[None])

    def _stress_field(self, nodes: Nodes, state: State) -> StressField:
        points, heat = self._points(nodes), jnp.sum(state.shares * self.thermal_factor)
        law = self._laws(nodes, points)
        if points.modes is None:
            strains, follows = points.strained(state.motion), None
        else:
            modes = self._straining_modes(nodes, points.modes)
            _, follows, heated = self._mode_motions(points, modes, law)
            of_modes = follows @ state.motion
            if heated is not None:
                of_modes += heat * heated
            motion = jnp.concatenate([state.motion, of_modes])
            strains = points._replace(modes=modes).with_modes().strained(motion)
        return StressField(points, law.stresses(strains) + heat * law.thermal, follows)

    # What all the types share.

    def _mode_motions(self, points: Points, modes: Points, law: Law) -> tuple[Array, Array, Any]:
        """The stiffness between nodes and modes; and the modes' motion per unknown, and under heat.

        Each mode belongs to one element and takes no force from outside, so Kmm q + Kmn u + its
        thermal force = 0. A uniform thermal stress does no work on the modes, and gives None.
        """
        coupling = law.between(points, modes)
        flexibility = self._flexibility(law.between(modes, modes))
        heated = None if law.thermal.ndim == 1 else flexibility @ -modes.forces(law.thermal)
        return coupling, flexibility @ -coupling.T, heated

    def _outputs_and_points(self, nodes: Nodes, outputs: np.ndarray) -> tuple[Points, Points]:
        """The element at natural `outputs`, the centre first, and at its integration points."""
        (natural, weights), count = self._rule(), len(outputs)
        both = Rule(np.vstack([outputs, natural]), np.pad(weights, (count, 0)))
        sampled = self._sampled(nodes, both, self._has_modes())
        return sampled.at(slice(count)), sampled.at(slice(count, None))

    def _mass_at(self, points: Points) -> Float[Array, "n n"]:
        mass = (self.mass_density * points.volumes * points.values.T) @ points.values
        return jnp.kron(mass, np.eye(len(self.directions)))

    def _own_axes(self) -> Float[np.ndarray, "3 3"]:
        """The element's unit axes as rows: the global ones, or Y, Z and X in the Y-Z plane."""
        return np.roll(np.eye(3), -self.directions.start, axis=0)

    def _radii(self, nodes: Nodes) -> Float[Array, " width"]:
        return nodes.coordinates[self.connectivity, self.directions[0]]

    def _in_directions(self, vectors: Float[Numbers, "*batch 3"]) -> Float[Numbers, "*batch axes"]:
        return vectors[..., self.directions.start : self.directions.stop]

    def _pulls(self, setting: Setting) -> Float[np.ndarray, "vectors 3"]:
        """For `doubts`: every vector along which gravity or `body_acceleration` loads the group."""
        pulls = setting.applied(self.gravity) * given(self.weight_density)
        if self.body_acceleration is not None:
            pulls = np.vstack([pulls, self.body_acceleration.reshape(-1, 3)])
        return np.asarray(pulls)

    def _local_coordinates(self, nodes: Nodes) -> Float[Array, "width 3"]:
        """Measured from the first node, so that a far origin costs no digits."""
        coordinates = nodes.coordinates[self.connectivity]
        return coordinates - coordinates[0]


def is_inverted(
    determinants: Float[Array, " points"], shape: Float[Array, "width axes"], rule: Rule
) -> Bool[Array, ""]:
    """Whether the least Jacobian would leave the cell no volume. `shape` is from the first node."""
    size = jnp.sum(shape**2, axis=1).max() ** (shape.shape[1] / 2)
    return determinants.min() * rule.weights.sum() <= DEGENERATE * size
