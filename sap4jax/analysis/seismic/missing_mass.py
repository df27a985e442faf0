"""The static response of the mass that a set of modes leaves out."""

from typing import NamedTuple, Self

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from sap4jax.analysis.dynamics.matrices import Dynamics
from sap4jax.analysis.modal import ModalResult
from sap4jax.assembly.equations import Shifted
from sap4jax.linalg.backend import Backend
from sap4jax.linalg.system import Verdict

# The solution is corrected if round-off in the factor might have cost more than this share.
_ALLOWED_ERROR = 1e-8


class MissingMass(NamedTuple):
    """The loads and the static response for a unit acceleration along each of X, Y and Z."""

    loads: Float[Array, "3 nodes 6"]
    """They include the inertia of the mass on the supports, which no mode moves."""
    displacements: Float[Array, "3 nodes 6"]
    verdict: Verdict

    @classmethod
    def of(
        cls,
        dynamics: Dynamics,
        modes: ModalResult,
        momenta: Float[Array, "modes nodes 6"],
        backend: Backend,
        corrects: bool,
    ) -> Self:
        """`momenta` are the mass matrix times the modes' shapes."""
        equations = dynamics.equations
        carried = jnp.tensordot(modes.participation.T * modes.retained, momenta, 1)
        loads = dynamics.mass.rigid_inertia() - carried
        system = equations.factorise(backend, Shifted(dynamics.structure.stiffness))
        solved = system.checked_solve(equations.from_nodes(loads), _ALLOWED_ERROR, corrects)
        return cls(loads, equations.to_nodes(solved.solution), solved.verdict)
