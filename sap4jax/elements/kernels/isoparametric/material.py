"""An elastic material of any symmetry and direction, taken at each point of an element."""

from collections import OrderedDict

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax import loops
from sap4jax.elements.doubts import Doubts, Setting, known
from sap4jax.elements.fields import OptionalValues, inputs, per_element
from sap4jax.elements.kernels import temperature_tables
from sap4jax.elements.kernels.jacobian import adjugate
from sap4jax.elements.kernels.orthotropic import Constants, Orthotropic
from sap4jax.elements.kernels.points import Elasticity
from sap4jax.elements.kernels.tensors import rotation
from sap4jax.errors import ModelError
from sap4jax.numerics import are_parallel, frame

_ELASTIC = ("youngs_modulus", "poissons_ratio", "shear_modulus")
_NORMAL_EXPANSIONS = ("thermal_expansion", "thermal_expansion_2", "thermal_expansion_3")
_SHEAR_EXPANSIONS = ("thermal_expansion_12", "thermal_expansion_23", "thermal_expansion_13")
_ACROSS = np.array([2, 4, 5])  # the stresses that plane stress sets to zero


class Anisotropic(Orthotropic):
    """Engineering constants or a whole matrix, in straight or cylindrical axes.

    The methods for one element are for one point of it. They work in the element's own axes,
    which are the global ones unless it lies in the Y-Z plane.
    """

    youngs_modulus: OptionalValues = per_element("points", default=None)  # type: ignore[assignment]
    poissons_ratio: OptionalValues = per_element("points", default=None)  # type: ignore[assignment]
    shear_modulus_13: OptionalValues = per_element("points", default=None)
    shear_modulus_23: OptionalValues = per_element("points", default=None)
    major_ratios: bool = eqx.field(default=False, kw_only=True, static=True)
    elasticity: OptionalValues = per_element("points", 6, 6, default=None)
    thermal_expansion_12: OptionalValues = per_element("points", default=None)
    thermal_expansion_23: OptionalValues = per_element("points", default=None)
    thermal_expansion_13: OptionalValues = per_element("points", default=None)
    expansion_origin: OptionalValues = per_element(default=None)
    material_axes: OptionalValues = per_element(2, 3, default=None)
    cylinder_axis: OptionalValues = per_element(2, 3, default=None)

    _outside_table = "keep their values at its end"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.elasticity is None:
            if self.youngs_modulus is None or self.poissons_ratio is None:
                raise ModelError(
                    f"{self.kind} needs a youngs_modulus and a poissons_ratio, or an elasticity"
                )
            return
        for name in inputs(self):
            if name.startswith(_ELASTIC):
                raise ModelError(f"{self.kind} has both an elasticity and a {name}: give one")
        matrices = known(self.elasticity)
        if np.any(np.abs(matrices - matrices.mT) > 1e-6 * np.abs(matrices).max()):
            raise ModelError(f"{self.kind} elasticity is not symmetric: give both of its halves")

    def doubts(self, setting: Setting) -> Doubts:
        return super().doubts(setting) | self._axes_doubts("material axes", self._is_turned())

    def _is_isotropic(self) -> bool:
        others = {"elasticity", *_SHEAR_EXPANSIONS}
        return super()._is_isotropic() and others.isdisjoint(inputs(self))

    def _is_turned(self) -> bool:
        return self.material_axes is not None or self.cylinder_axis is not None

    def _has_table(self) -> bool:
        return self.table_temperatures.shape[-1] > 1

    def _law(self, place: Float[Array, "3"], temperature: Array, initial: Array) -> Elasticity:
        """Its `thermal` is the stress of the whole change from the `initial` temperature."""
        if self.elasticity is None:
            stiffness = self._constants_at(temperature).elasticity(self._is_cut_loose()).stiffness
        else:
            stiffness = self._matrix_at(temperature)
        origin = initial if self.expansion_origin is None else self.expansion_origin
        # A table holds secant coefficients, each measured from the origin.
        strain = self._expansions_at(temperature) * (temperature - origin)
        strain -= self._expansions_at(initial) * (initial - origin)
        law = Elasticity(stiffness, -jnp.sum(stiffness * strain, axis=1))
        if self._is_turned():
            law = law.turned(rotation(self._own_axes() @ self._material_frame(place).T))
        return _plane_stress(law) if self._in_plane_stress() and not self._is_cut_loose() else law

    def _law_faults(self, place: Float[Array, "3"], temperature: Array) -> dict[str, Array]:
        """The faults at one point. They are in an `OrderedDict`, since `vmap` sorts a plain one."""
        if self.elasticity is None:
            faults = self._constants_at(temperature).faults(self._is_cut_loose())
        else:
            unstable = ~_is_positive_definite(self._matrix_at(temperature))
            faults = {"has an elasticity with which some strain would store no energy": unstable}
        if self.material_axes is not None:
            faults["has material axes that span no plane"] = are_parallel(*self.material_axes)
        if self.cylinder_axis is not None:
            start, end = self.cylinder_axis
            cause = "has a cylinder_axis without length, or through one of its integration points"
            faults[cause] = are_parallel(end - start, place - start)
        return OrderedDict(faults)

    def _is_cut_loose(self) -> bool:
        """Whether plane stress can ignore axis 3, which allows a Poisson's ratio of one half."""
        return self._in_plane_stress() and self.elasticity is None and not self._is_turned()

    def _at(self, table: Float[Array, "points *shape"], temperature: Array) -> Array:
        if not self._has_table():
            return table[0]
        weights = temperature_tables.weights(self, temperature_tables.within(self, temperature))
        return jnp.tensordot(weights, table, 1)

    def _constants_at(self, temperature: Array) -> Constants:
        table = jnp.stack(list(self.material_constants().values()), axis=1)
        moduli, ratios, *others = jnp.split(self._at(table, temperature), 4)
        if self.major_ratios:
            # The compliance is symmetric, so minor nu_ij / E_j = major nu_ij / E_i.
            ratios *= moduli[np.array([1, 2, 2])] / moduli[np.array([0, 0, 1])]
        return Constants(moduli, ratios, *others)

    def _matrix_at(self, temperature: Array) -> Float[Array, "6 6"]:
        matrix = self._at(self.elasticity, temperature)
        return (matrix + matrix.T) / 2

    def _first_modulus(self, temperature: Array) -> Float[Array, ""]:
        """A measure of the material's stiffness: E1, or the first entry of its matrix."""
        table = self.youngs_modulus if self.elasticity is None else self.elasticity[:, 0, 0]
        return self._at(table, temperature)

    def _expansions_at(self, temperature: Array) -> Float[Array, "6"]:
        """Strains per degree, whose shears are engineering ones."""
        stated, first = self.parameters(), self.thermal_expansion
        columns = [stated.get(name, first) for name in _NORMAL_EXPANSIONS]
        columns += [2 * stated.get(name, jnp.zeros_like(first)) for name in _SHEAR_EXPANSIONS]
        return self._at(jnp.stack(columns, axis=1), temperature)

    def _material_frame(self, place: Float[Array, "3"]) -> Float[Array, "3 3"]:
        """The material's unit axes as rows, in global components."""
        axes = jnp.eye(3)
        if self.cylinder_axis is not None:
            start, end = self.cylinder_axis
            axes = jnp.roll(frame(end - start, place - start), -1, axis=0)
        return axes if self.material_axes is None else frame(*self.material_axes) @ axes


def _plane_stress(law: Elasticity) -> Elasticity:
    """The law of a sheet that is free to strain across its plane: those strains are condensed."""
    coupling = law.stiffness[:, _ACROSS]
    across = coupling[_ACROSS]
    cofactors = adjugate(across)
    relief = coupling @ cofactors / jnp.sum(across[0] * cofactors[:, 0])
    kept = ~np.isin(range(6), _ACROSS)
    stiffness = (law.stiffness - relief @ coupling.T) * np.outer(kept, kept)
    return Elasticity(stiffness, (law.thermal - relief @ law.thermal[_ACROSS]) * kept)


def _is_positive_definite(matrix: Float[Array, "n n"]) -> Bool[Array, ""]:
    """Whether Gauss elimination leaves every pivot clear of round-off."""

    def eliminate(rest: Array, k: Array) -> tuple[Array, Array]:
        return rest - jnp.outer(rest[k], rest[k]) / rest[k, k], rest[k, k]

    matrix = jax.lax.stop_gradient(matrix)
    pivots = loops.scan(eliminate, matrix, jnp.arange(len(matrix)))[1]
    return jnp.all(pivots > 1e-14 * jnp.abs(jnp.diag(matrix)))
