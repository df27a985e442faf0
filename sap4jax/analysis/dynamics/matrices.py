"""What the dynamic analyses share: stiffness and mass on the same equations, and their checks."""

import functools
import operator
from typing import Any, Self

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import Partial
from jaxtyping import Float

from sap4jax.analysis.runtime.assembly import Assembly
from sap4jax.analysis.runtime.health import Health
from sap4jax.analysis.runtime.staging import Stage
from sap4jax.assembly import blocks as block_matrix
from sap4jax.assembly.blocks import Field
from sap4jax.assembly.equations import Equations, Shifted, Vectors
from sap4jax.assembly.layout import Layout
from sap4jax.assembly.mass import Mass, assemble_mass
from sap4jax.assembly.structure import Structure
from sap4jax.linalg.eigen.pencil import Pencil
from sap4jax.linalg.system import EPSILON, Operator, System, Verdict
from sap4jax.model import Model
from sap4jax.numerics import norm, safe_divide

# Solves are corrected if round-off might cost an eigenvalue more than this share.
_ALLOWED_ERROR = 1e-6


class Dynamics(Assembly):
    """An `Assembly` with the mass of the model."""

    mass: Mass

    @classmethod
    def of(cls, stage: Stage, mass: str = "lumped") -> Self:
        """Assemble the model of a core, with a "lumped" or a "consistent" mass."""
        return cls(stage, *_assembled(stage.model, stage.layout, mass))

    def inertia(self, accelerations: Field) -> Field:
        """The mass matrix times `accelerations`."""
        return self.mass.multiply(accelerations)

    def solve(self, forces: Field, shift: Any = None) -> tuple[Field, Health]:
        """As `Assembly.solve`, with the matrix K + `shift` M. That must be positive definite."""
        if shift is None:
            return super().solve(forces)
        return self._solve(Shifted(self.structure.stiffness, self.mass, shift), forces)

    @property
    def mass_is_diagonal(self) -> bool:
        return self.mass.coupled is None and self.equations.layout.linked is None

    def mass_diagonal(self) -> Float[Array, " equations"]:
        """The mass of each equation; without derivatives unless the matrix is diagonal."""
        if self.mass_is_diagonal:
            return self.equations.pick(self.mass.diagonal[None])[0]
        return self.equations.magnitudes(self.mass.blocks()) * self.equations.active

    def stiffness_diagonal(self) -> Float[Array, " equations"]:
        return self.equations.magnitudes(self.structure.stiffness.blocks())

    def mass_operator(self) -> Operator:
        if self.mass_is_diagonal:
            return Partial(operator.mul, self.mass_diagonal())
        return Partial(Equations.product, self.equations, self.mass)

    def elastic_forces(self, motions: Vectors) -> Vectors:
        return self.equations.product(self.structure.stiffness, motions)

    def factorise(self, shift: Any) -> System:
        """K + shift M."""
        matrix = Shifted(self.structure.stiffness, self.mass, shift)
        return self.equations.factorise(self.stage.backend, matrix)

    def pencil(self, shift: Any) -> tuple[Pencil, Verdict]:
        system, verdict = self.factorise(shift).checked(_ALLOWED_ERROR, self.stage.corrects)
        masses = self.mass_diagonal()
        rank = jnp.sum(masses > 0) if self.mass_is_diagonal else None
        return Pencil(system, self.mass_operator(), masses, rank=rank), verdict

    def stress_error(self, motions: Vectors, forces: Vectors) -> Float[Array, ""]:
        """What rounding `motions` does to the stiffest element's forces, as a share of `forces`."""
        lengths = self.equations.lengths[self.equations.layout.directions % 6]
        blur = jnp.abs(self.stiffness_diagonal() * motions / lengths).max(axis=1, initial=0.0)
        shares = safe_divide(EPSILON * blur, norm(forces / lengths))
        return jax.lax.stop_gradient(shares).max(initial=0.0)

    def health(self, verdict: Verdict, loads: Array | None = None) -> Health:
        equations, nodal = self.equations, self.mass.diagonal
        masses = block_matrix.diagonal(self.mass.blocks(), len(nodal))
        masses = jnp.where(jnp.arange(6) < equations.layout.block_size, masses, nodal)
        dropped = equations.unheld(masses[None] / equations.lengths)
        health = super().health(verdict, loads)
        return health._replace(negative_masses=nodal < 0, dropped_masses=dropped)


# Under `jit`, it is traced once for the modes and the response that follows them.
@functools.partial(jax.jit, static_argnames="mass", inline=True)
def _assembled(model: Model, layout: Layout, mass: str) -> tuple[Model, Structure, Equations, Mass]:
    elastic = Assembly.of(Stage(model, layout, None, None, None))
    equations = elastic.equations.carrying(model.nodal_masses)
    return elastic.model, elastic.structure, equations, assemble_mass(elastic.model, layout, mass)
