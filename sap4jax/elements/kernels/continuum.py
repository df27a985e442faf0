"""What the plane and solid elements share: integrals over a volume, and stresses at points."""

import abc
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax.arrays import Numbers
from sap4jax.elements.base import ElementGroup, Matrices, Nodes
from sap4jax.elements.fields import Values, per_element, per_set
from sap4jax.elements.kernels import stress_measures
from sap4jax.elements.kernels.input_warnings import (
    Doubts,
    Setting,
    given,
    gravity_doubts,
    thermal_doubts,
)
from sap4jax.errors import ModelError

# A length, area or volume this small beside its element's size counts as zero.
DEGENERATE = 1e-9


class Samples(NamedTuple):
    """The shape functions at the integration points, and the volume that each point stands for."""

    values: Float[Numbers, "points width"]
    volumes: Float[Array, " points"]


class Elasticity(NamedTuple):
    """Stress = `stiffness` @ strain + `thermal` * rise in temperature."""

    stiffness: Float[Array, "components components"]
    thermal: Float[Array, " components"]

    def turned(self, rotation: Float[Array, "components components"]) -> "Elasticity":
        """The same law in the axes to which `rotation` refers stresses."""
        return Elasticity(rotation @ self.stiffness @ rotation.T, rotation @ self.thermal)


class Continuum(ElementGroup):
    """Elements that fill a volume, and report the stress tensor at some points."""

    mass_density: Values = per_element(default=0.0)
    weight_density: Values = per_element(default=0.0)
    reference_temperature: Values = per_element(default=0.0)
    gravity: Values = per_set(3, default=0.0)
    thermal_factor: Values = per_set(default=1.0)
    pressure_factor: Values = per_set(default=1.0)

    def principal_stresses(
        self, stresses: Float[Array, "*batch components"]
    ) -> Float[Array, "*batch points 3"]:
        """The principal stresses at each output point, largest first, from a result's rows."""
        return stress_measures.principal_stresses(self._by_point(stresses))

    def doubts(self, setting: Setting) -> Doubts:
        return {
            **gravity_doubts(
                setting, self.gravity, self.weight_density, self.mass_density, "density"
            ),
            **thermal_doubts(
                setting,
                self.connectivity.value,
                self._expands(),
                self.reference_temperature,
                self.thermal_factor,
            ),
        }

    def lumped_mass(self, nodes: Nodes) -> Array:
        values, volumes = self._samples(nodes)
        return self.mass_density * (volumes @ values)

    def consistent_mass(self, nodes: Nodes) -> Array:
        values, volumes = self._samples(nodes, least_order=3)
        mass = (self.mass_density * volumes * values.T) @ values
        return jnp.kron(mass, np.eye(len(self.directions)))

    def weight(self, nodes: Nodes) -> Array:
        return self.weight_density * self._samples(nodes).volumes.sum()

    @abc.abstractmethod
    def _samples(self, nodes: Nodes, least_order: int = 2) -> Samples: ...

    @abc.abstractmethod
    def _expands(self) -> Bool[np.ndarray, " elements"]:
        """Which elements have a coefficient of thermal expansion."""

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

    def _gravity_loads(self, samples: Samples) -> Float[Array, "sets width directions"]:
        weights = self.weight_density * (samples.volumes @ samples.values)
        return (
            weights[:, None] * self.gravity[:, None, self.directions.start : self.directions.stop]
        )

    def _integrated(
        self, law: Elasticity, strains: Array, warming: Array, volumes: Array
    ) -> Matrices:
        """The matrices under thermal load, from the strains (points, components, n) and warming.

        The integration points come last. Those before them are the output points.
        """
        outputs, unknowns = len(strains) - len(volumes), strains.shape[2]
        stresses, locked = law.stiffness @ strains, warming[:, None] * law.thermal
        work = (volumes[:, None, None] * strains[outputs:]).reshape(-1, unknowns)
        return Matrices(
            stiffness=work.T @ stresses[outputs:].reshape(-1, unknowns),
            loads=jnp.outer(self.thermal_factor, -locked[outputs:].ravel() @ work),
            stress_matrix=stresses[:outputs].reshape(-1, unknowns),
            initial_stresses=jnp.outer(self.thermal_factor, locked[:outputs]),
        )

    def _output_list(self, name: str, allowed: range, meaning: str) -> Int[np.ndarray, "rows n"]:
        """One list of output points for all elements, or one for each, ended early by -1."""
        points = np.atleast_2d(self._checked(name, [-1, *allowed], meaning))
        if not points.size or np.any((points[:, :-1] < 0) & (points[:, 1:] >= 0)):
            raise ModelError(f"{self.kind} {name} needs a column, and may hold -1 only at the end")
        return points
