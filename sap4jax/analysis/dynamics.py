"""What the dynamic analyses share: stiffness and mass on the same equations, and their checks."""

import operator
import warnings
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial
from jaxtyping import Bool, Float

from sap4jax.analysis.health import Health, place
from sap4jax.arrays import Numbers, floats, is_traced
from sap4jax.assembly.equations import Equations, Vectors
from sap4jax.assembly.layout import Layout
from sap4jax.assembly.mass import Mass, assemble_mass
from sap4jax.assembly.structure import Structure, assemble
from sap4jax.errors import AnalysisWarning, ModelError
from sap4jax.linalg.system import Operator
from sap4jax.model import Model


class Dynamics(NamedTuple):
    structure: Structure
    mass: Mass
    equations: Equations

    @classmethod
    def of(cls, model: Model, layout: Layout, mass: str) -> Self:
        structure = assemble(model, layout)
        equations = Equations.of(layout, model.coordinates, structure.stiffness)
        return cls(structure, assemble_mass(model, layout, mass), equations)

    @property
    def mass_is_diagonal(self) -> bool:
        return self.mass.coupled is None and not len(self.equations.layout.links)

    def mass_diagonal(self) -> Float[Array, " equations"]:
        """The mass of each equation; without derivatives unless the matrix is diagonal."""
        if self.mass_is_diagonal:
            return self.equations.pick(self.mass.diagonal[None])[0]
        return self.equations.magnitudes(self.mass.blocks()) * self.equations.active

    def mass_operator(self) -> Operator:
        if self.mass_is_diagonal:
            return Partial(operator.mul, self.mass_diagonal())
        return Partial(_mass_product, self.equations, self.mass)

    def health(self, regular: Array | bool, loads: Array | None = None) -> Health:
        equations = self.equations
        unheld = equations.layout.fixed & False if loads is None else equations.unheld(loads)
        negative = self.mass.diagonal < 0
        return Health(self.structure.faults, unheld, jnp.asarray(regular), negative)

    def dropped_masses(self) -> Bool[Array, "nodes 6"]:
        size = self.equations.layout.block_size
        own = jnp.diagonal(self.mass.blocks()[: len(self.mass.diagonal)], axis1=1, axis2=2)
        return self.equations.unheld(self.mass.diagonal.at[:, :size].set(own)[None])


def _mass_product(equations: Equations, mass: Mass, vectors: Vectors) -> Vectors:
    return equations.from_nodes(mass.multiply(equations.to_nodes(vectors)))


def warn_of_dropped_masses(dropped: Bool[Array, "nodes 6"]) -> None:
    if not is_traced(dropped) and (count := np.count_nonzero(dropped)):
        others = f", as is that in {count - 1} more such directions" if count > 1 else ""
        message = f"no element stiffens {place(dropped)} so its mass is dropped{others}"
        warnings.warn(message, AnalysisWarning, stacklevel=3)


def whole_number(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, jax.core.Tracer) or not hasattr(value, "__index__") or value < least:
        raise ModelError(f"{name} must be an untraced integer of at least {least}, not {value!r}")
    return operator.index(value)


def shaped(name: str, value: Numbers, *shape: int | None) -> Any:
    """`value` in float64, if it is finite and has `shape`, where None allows any length."""
    array = floats(value, name)
    if array.ndim != len(shape) or any(
        wanted not in (None, size) for wanted, size in zip(shape, array.shape, strict=True)
    ):
        wanted = ", ".join("any" if size is None else str(size) for size in shape)
        raise ModelError(f"{name} must have shape ({wanted}), not {array.shape}")
    if not is_traced(array) and not np.isfinite(array).all():
        raise ModelError(f"{name} must be finite")
    return array


def require(conditions: dict[str, Any]) -> Any:
    """Raise for a rule known to be broken. Returns whether the traced ones hold, for `ok`."""
    holds: Any = True
    for rule, condition in conditions.items():
        if is_traced(condition):
            holds = holds & jnp.all(condition)
        elif not np.all(condition):
            raise ModelError(rule)
    return holds
