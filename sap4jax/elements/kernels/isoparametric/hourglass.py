"""Hourglass modes: the motions that strain an element, but not at its few integration points."""

import itertools

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax.cells import Cell
from sap4jax.elements.kernels.points import Points

# The stiffness of the modes of a cell with corners alone, as a share of the element's own.
# It is the share that CalculiX has.
_CONTROL = 5e-4


def control(
    cell: Cell, mean: Points, corners: Float[Array, "width axes"], modulus: Float[Array, ""]
) -> Float[Array, "n n"]:
    """Flanagan and Belytschko's stiffness, which does no work in any uniform strain."""
    axes = cell.natural.T
    sets = (itertools.combinations(axes, size) for size in range(2, cell.dimension + 1))
    patterns = np.array([np.prod(some, axis=0) for some in itertools.chain(*sets)])
    gradients = mean.gradients[0]
    modes = patterns - patterns @ corners @ gradients
    scale = _CONTROL * modulus * mean.volumes[0] * jnp.sum(gradients**2)
    scale *= 8 / cell.nodes  # a quadrilateral is as stiff as the hexahedron that it is a slice of
    return jnp.kron(scale * modes.T @ modes, np.eye(cell.dimension))


def bare_sides(
    cell: Cell, connectivity: Int[np.ndarray, "elements width"], held: Bool[np.ndarray, " nodes"]
) -> Bool[np.ndarray, "elements sides"]:
    """The sides that have neither another of these elements nor supports against them."""
    keys = np.random.default_rng(0).integers(2**60, size=len(held))
    corners = [connectivity[:, side] for side in cell.sides]
    sums = np.column_stack([keys[nodes].sum(axis=1) for nodes in corners])
    _, kinds, counts = np.unique(sums, return_inverse=True, return_counts=True)
    supported = np.column_stack([held[nodes].all(axis=1) for nodes in corners])
    return (counts[kinds].reshape(sums.shape) == 1) & ~supported


def in_single_file(cell: Cell, bare: Bool[np.ndarray, "elements sides"]) -> np.ndarray:
    """Which elements are bare all round some axis. Only a neighbour there stops their modes."""
    if cell.dimension == 2:
        return np.asarray(bare.all(axis=1))
    return np.any([bare[:, ~ends].all(axis=1) for ends in _ends(cell)], axis=0)


def in_one_layer(cell: Cell, bare: Bool[np.ndarray, "elements sides"]) -> np.ndarray:
    """Which elements are bare on two opposite sides."""
    return np.any([bare[:, ends].all(axis=1) for ends in _ends(cell)], axis=0)


def _ends(cell: Cell) -> list[Bool[np.ndarray, " sides"]]:
    """For each natural axis that runs from -1 to 1, the two sides at its ends."""
    middles = np.array([cell.natural[list(side)].mean(axis=0) for side in cell.sides])
    return [np.abs(axis) == 1 for axis in middles.T if axis.min() == -1]
