"""The orthotropic, temperature-dependent material of all plane and solid types but the brick."""

from typing import ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.arrays import Numbers
from sap4jax.elements.base import Nodes
from sap4jax.elements.doubts import Doubts, Setting
from sap4jax.elements.fields import OptionalValues, Values, flag, inputs, per_element
from sap4jax.elements.kernels import temperature_tables
from sap4jax.elements.kernels.continuum import Continuum, Interior
from sap4jax.elements.kernels.jacobian import adjugate
from sap4jax.elements.kernels.points import Elasticity, Law, Points

Column = Float[Numbers, "elements points"]

_NAMES = (
    ("youngs_modulus", "youngs_modulus_2", "youngs_modulus_3"),
    ("poissons_ratio", "poissons_ratio_13", "poissons_ratio_23"),
    ("thermal_expansion", "thermal_expansion_2", "thermal_expansion_3"),
    ("shear_modulus", "shear_modulus_23", "shear_modulus_13"),
)


class Constants(NamedTuple):
    """A material at one temperature. A plane element has the first shear modulus alone."""

    moduli: Float[Array, "3"]
    ratios: Float[Array, "3"]
    expansions: Float[Array, "3"]
    shear_moduli: Float[Array, " shears"]

    def compliance(self, plane_stress: bool) -> Float[Array, "3 3"]:
        """Normal strains per normal stress. Plane stress cuts axis 3 loose from the others."""
        (e1, e2, e3), (nu12, nu13, nu23) = self.moduli, self.ratios
        across = 0.0 if plane_stress else 1 / e3
        s12, s13, s23 = -nu12 / e2, -nu13 * across, -nu23 * across
        return jnp.array([[1 / e1, s12, s13], [s12, 1 / e2, s23], [s13, s23, 1 / e3]])

    def elasticity(self, plane_stress: bool = False) -> Elasticity:
        compliance, shears = self.compliance(plane_stress), len(self.shear_moduli)
        cofactors = adjugate(compliance)
        normal = cofactors / jnp.sum(cofactors[0] * compliance[0])
        if plane_stress:
            normal *= np.array([1, 1, 0])
        shear = jnp.pad(self.shear_moduli, (3, 0)) * np.eye(3 + shears)
        thermal = -jnp.sum(normal * self.expansions, axis=1)
        return Elasticity(jnp.pad(normal, (0, shears)) + shear, jnp.pad(thermal, (0, shears)))

    def faults(self, plane_stress: bool = False) -> dict[str, Array]:
        compliance = self.compliance(plane_stress)
        cofactors = adjugate(compliance)
        # Sylvester's test of the leading minors. The moduli make the determinant a pure number.
        determinant = jnp.sum(cofactors[0] * compliance[0]) * self.moduli.prod()
        unstable = (cofactors[2, 2] <= 0) | (determinant <= 1e-14)
        return {
            "has a Young's modulus that is not positive": self.moduli.min() <= 0,
            "has Poisson's ratios with which some strain would store no energy": unstable,
            "has a shear modulus that is not positive": self.shear_moduli.min() <= 0,
        }


class Orthotropic(Continuum):
    """Material constants by temperature, on a last axis that a single temperature does without.

    A constant that is left out is no parameter: it follows the one without a suffix, or for
    `shear_modulus` E / (2 + 2 nu). So an isotropic material stays so when it is updated.
    """

    youngs_modulus: Values = per_element("points")
    youngs_modulus_2: OptionalValues = per_element("points", default=None)
    youngs_modulus_3: OptionalValues = per_element("points", default=None)
    poissons_ratio: Values = per_element("points")
    poissons_ratio_13: OptionalValues = per_element("points", default=None)
    poissons_ratio_23: OptionalValues = per_element("points", default=None)
    shear_modulus: OptionalValues = per_element("points", default=None)
    thermal_expansion: Values = per_element("points", default=0.0)
    thermal_expansion_2: OptionalValues = per_element("points", default=None)
    thermal_expansion_3: OptionalValues = per_element("points", default=None)
    table_temperatures: Values = per_element("points", default=0.0)
    table_length: Values = flag(default=0)

    _outside_table: ClassVar[str] = "are extrapolated"

    def __post_init__(self) -> None:
        super().__post_init__()
        temperature_tables.check_length(self)

    def material_constants(self) -> dict[str, Column]:
        """All twelve material constants by name, with those that were left out filled in."""
        stated = self.parameters()
        stated.setdefault("shear_modulus", self.youngs_modulus / (2 + 2 * self.poissons_ratio))
        return {name: stated.get(name, stated[names[0]]) for names in _NAMES for name in names}

    def doubts(self, setting: Setting) -> Doubts:
        table = temperature_tables.doubts(self, setting, self._outside_table)
        return super().doubts(setting) | table

    def _axes_doubts(self, axes: str, are_given: Numbers) -> Doubts:
        return {
            f"has {axes} but an isotropic material: give youngs_modulus_2 and the other "
            "constants that differ": are_given & self._is_isotropic()
        }

    def _is_isotropic(self) -> bool:
        """Whether every constant that could depend on direction was left out."""
        optional = {name for names in _NAMES for name in names[1:]} | {"shear_modulus"}
        return optional.isdisjoint(inputs(self))

    def _in_plane_stress(self) -> bool:
        return False

    def _constants(self, nodes: Nodes) -> Constants:
        """At the mean temperature of the nodes."""
        temperature = nodes.temperatures[self.connectivity].mean(where=self.connectivity >= 0)
        weights = temperature_tables.weights(self, temperature)
        values = jnp.sum(jnp.stack(list(self.material_constants().values())) * weights, axis=1)
        return Constants(*jnp.split(values[: 6 + len(self.components)], [3, 6, 9]))

    def _elasticity(self, nodes: Nodes) -> Elasticity:
        """The law in the element's axes, for a rise of one degree."""
        return self._constants(nodes).elasticity(self._in_plane_stress())

    def _warming(self, nodes: Nodes, points: Points) -> Float[Array, "points 1"]:
        temperatures = points.values @ nodes.temperatures[self.connectivity]
        return temperatures[:, None] - self.reference_temperature

    def _laws(self, nodes: Nodes, points: Points) -> Law:
        stiffness, thermal = self._elasticity(nodes)
        return Elasticity(stiffness, self._warming(nodes, points) * thermal)

    def _reporting_at(self, nodes: Nodes, outputs: Points, points: Points) -> Interior:
        stiffness, thermal = self._elasticity(nodes)
        law = Elasticity(stiffness, self._warming(nodes, points) * thermal)
        initial = self._warming(nodes, outputs) * thermal
        return Interior(points, law, law.stress_matrix(outputs.with_modes().strains()), initial)

    def _material_faults(self, nodes: Nodes) -> dict[str, Array]:
        return {
            **temperature_tables.faults(self),
            **self._constants(nodes).faults(self._in_plane_stress()),
            "has a negative mass density": self.mass_density < 0,
        }
