"""Static condensation of the unknowns that belong to one element alone."""

from typing import NamedTuple

from jax import Array
from jaxtyping import Float

from sap4jax.elements.base import Matrices
from sap4jax.numerics import invert, product_across


class Inner(NamedTuple):
    """The parts of an element's matrices that belong to its own unknowns."""

    stiffness: Float[Array, "inner inner"]
    coupling: Float[Array, "inner kept"]
    loads: Float[Array, "sets inner"]
    stress_matrix: Float[Array, "components inner"]


def condensed(full: Matrices, kept: int) -> Matrices:
    """The element with only its first `kept` unknowns, and the others in equilibrium with them."""
    stiffness, loads, stresses, initial = full
    held = Matrices(stiffness[:kept, :kept], loads[:, :kept], stresses[:, :kept], initial)
    inner = Inner(
        stiffness[kept:, kept:], stiffness[kept:, :kept], loads[:, kept:], stresses[:, kept:]
    )
    return released(held, inner)


def released(held: Matrices, inner: Inner) -> Matrices:
    """The element whose `inner` unknowns are free, from that in which they are `held`.

    The loads on them reach the kept unknowns, and strain the element even when those are held, so
    they add to the initial stresses too.
    """
    flexibility = invert(inner.stiffness)
    follows = -flexibility @ inner.coupling
    return Matrices(
        stiffness=held.stiffness + product_across(inner.coupling, follows),
        loads=held.loads + inner.loads @ follows,
        stress_matrix=held.stress_matrix + inner.stress_matrix @ follows,
        initial_stresses=held.initial_stresses + inner.loads @ flexibility @ inner.stress_matrix.T,
    )
