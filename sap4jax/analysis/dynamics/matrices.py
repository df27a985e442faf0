"""What the dynamic analyses share: stiffness and mass on the same equations, and their checks."""

import functools
import operator
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import Partial
from jaxtyping import Float

from sap4jax.analysis.runtime.health import Health
from sap4jax.assembly import blocks as block_matrix
from sap4jax.assembly.equations import Equations, Shifted, Vectors
from sap4jax.assembly.geometry import squared_up
from sap4jax.assembly.layout import Layout
from sap4jax.assembly.mass import Mass, assemble_mass
from sap4jax.assembly.structure import Structure, assemble
from sap4jax.linalg.backend import Backend
from sap4jax.linalg.eigen.pencil import Pencil
from sap4jax.linalg.system import EPSILON, Operator, System, Verdict
from sap4jax.model import Model
from sap4jax.numerics import norm, safe_divide

# Solves are corrected if round-off might cost an eigenvalue more than this share.
_ALLOWED_ERROR = 1e-6


class Dynamics(NamedTuple):
    model: Model
    structure: Structure
    mass: Mass
    equations: Equations

    @classmethod
    def of(cls, model: Model, layout: Layout, mass: str) -> Self:
        return cls(*_assembled(model, layout, mass))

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

    def factorise(self, backend: Backend, shift: Any) -> System:
        """K + shift M."""
        return self.equations.factorise(
            backend, Shifted(self.structure.stiffness, self.mass, shift)
        )

    def pencil(self, backend: Backend, shift: Any, corrects: bool = True) -> tuple[Pencil, Verdict]:
        system, verdict = self.factorise(backend, shift).checked(_ALLOWED_ERROR, corrects)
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
        health = Health.of(self.structure, equations, verdict, loads)
        return health._replace(negative_masses=nodal < 0, dropped_masses=dropped)


# Under `jit`, it is traced once for the modes and the response that follows them.
@functools.partial(jax.jit, static_argnames="mass", inline=True)
def _assembled(model: Model, layout: Layout, mass: str) -> tuple[Model, Structure, Mass, Equations]:
    model = squared_up(model, layout.joined)
    structure = assemble(model, layout)
    equations = Equations.of(layout, model, structure.stiffness.blocks())
    masses = assemble_mass(model, layout, mass)
    return model, structure, masses, equations.carrying(model.nodal_masses)
