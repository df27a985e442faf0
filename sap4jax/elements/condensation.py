"""Static condensation of the unknowns that belong to one element alone."""

from sap4jax.elements.base import Matrices
from sap4jax.numerics import invert


def condensed(full: Matrices, kept: int) -> Matrices:
    """The element with only its first `kept` unknowns, and the others in equilibrium with them.

    The loads on the others reach the kept unknowns, and strain the element even when those are
    held, so they add to the initial stresses too.
    """
    flexibility = invert(full.stiffness[kept:, kept:])
    coupling, inner_stresses = full.stiffness[kept:, :kept], full.stress_matrix[:, kept:]
    follows, inner_loads = -flexibility @ coupling, full.loads[:, kept:]
    return Matrices(
        stiffness=full.stiffness[:kept, :kept] + coupling.T @ follows,
        loads=full.loads[:, :kept] + inner_loads @ follows,
        stress_matrix=full.stress_matrix[:, :kept] + inner_stresses @ follows,
        initial_stresses=full.initial_stresses + inner_loads @ flexibility @ inner_stresses.T,
    )
