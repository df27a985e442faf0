"""What follows from a set of natural modes, whether `modal` has found them or they were given."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from sap4jax.analysis.dynamics.matrices import Dynamics
from sap4jax.analysis.runtime.staging import Stage
from sap4jax.assembly.equations import Vectors
from sap4jax.numerics import norm, safe_divide, safe_sqrt

SPARE_VECTORS = 8


def preference(stage: Stage) -> Float[Array, " equations"]:
    """Repeated modes line up with X, then Y, then Z; and then with the lowest node numbers."""
    directions = stage.layout.directions
    return directions % 6 + 0.01 * directions / (6 * stage.nodes)


def mode_fields(
    dynamics: Dynamics, matrix: Array, vectors: Vectors, estimates: Array, shift: Array
) -> dict[str, Any]:
    """The differentiable fields of a result. `estimates` stand in for modes that are not known."""
    eigenvalues = jnp.where(vectors.any(axis=1), jnp.diag(matrix), estimates) - shift
    inertia = dynamics.mass.rigid_inertia()
    participation = jnp.inner(vectors, dynamics.equations.from_nodes(inertia))
    return {
        "frequencies": safe_sqrt(eigenvalues) / (2 * jnp.pi),
        "shapes": dynamics.equations.to_nodes(vectors),
        "eigenvalues": eigenvalues,
        "participation": participation,
        "effective_masses": participation**2,
        "total_mass": jnp.diag(inertia.sum(axis=1)),
        "coupling": matrix * (1 - jnp.eye(len(matrix))),
    }


def residuals(
    dynamics: Dynamics, vectors: Vectors, eigenvalues: Array, shift: Array
) -> tuple[Float[Array, " modes"], Vectors]:
    """What share of each mode's forces (K + shift M) x is out of balance; and those forces."""
    dynamics, vectors, eigenvalues, shift = jax.lax.stop_gradient(
        (dynamics, vectors, eigenvalues, shift)
    )
    # One mode at a time, since a product needs several arrays as long as the matrix has blocks.
    elastic = jax.lax.map(dynamics.elastic_forces, vectors[:, None])[:, 0]
    momenta = dynamics.mass_operator()(vectors)
    forces = elastic + shift * momenta
    return safe_divide(norm(elastic - eigenvalues[:, None] * momenta), norm(forces)), forces
