"""Reduced integration, and the hourglass modes that its few points do not feel."""

import itertools
from typing import Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax.arrays import Fixed, replaced
from sap4jax.cells import Cell
from sap4jax.elements.base import Matrices, Nodes
from sap4jax.elements.doubts import Doubts, Setting
from sap4jax.elements.fields import Values, variant
from sap4jax.elements.kernels.continuum import Interior
from sap4jax.elements.kernels.isoparametric.group import Isoparametric
from sap4jax.elements.kernels.isoparametric.schemes import IntegrationScheme, scheme
from sap4jax.elements.kernels.points import Points
from sap4jax.errors import check_choice

# The stiffness of the modes of a cell with corners alone, as a share of the element's own.
# It is the share that CalculiX has.
_CONTROL = 5e-4


class Reducible(Isoparametric):
    """Reduced integration, with each element's hourglass modes held in one of three ways.

    An element with one point gets a small stiffness against them. In any other they are stopped by
    its neighbours or its supports, and if it has none it is fully integrated after all.
    """

    integration: str = eqx.field(default="full", kw_only=True, static=True)
    _reduced: Values = variant(default=False, init=False)

    def __post_init__(self) -> None:
        check_choice(f"{self.kind} integration", self.integration, ("full", "reduced"))
        super().__post_init__()
        self._reduced = Fixed(self._asked_to_reduce())

    def supported(self, fixed: Bool[np.ndarray, "nodes 6"]) -> Self:
        if self.integration == "full":
            return self
        reduced = self._asked_to_reduce() & ~self._have_free_modes(self._bare_sides(fixed))
        return replaced(self, _reduced=Fixed(reduced))

    def doubts(self, setting: Setting) -> Doubts:
        doubts = super().doubts(setting)
        if self.integration == "full":
            return doubts
        bare = self._bare_sides(setting.fixed)
        free = self._have_free_modes(bare)
        return doubts | {
            "has no neighbour in its group to stop its hourglass modes, so it is fully "
            'integrated: use two elements across, or integration="full"': free,
            "has one integration point and is the only layer of its group, so it is far too soft "
            "in bending: use at least four layers, or mid-side nodes": (
                _in_one_layer(self.cells[0], bare) & self._have_one_point()
            ),
        }

    def _asked_to_reduce(self) -> Bool[np.ndarray, " elements"]:
        fewer = np.array([_count(cell, True) < _count(cell, False) for cell in self.cells])
        return fewer[self.kernel_keys()] & (self.integration == "reduced")

    def _have_one_point(self) -> Bool[np.ndarray, " elements"]:
        return np.array([_count(cell, True) == 1 for cell in self.cells])[self.kernel_keys()]

    def _have_free_modes(self, bare: np.ndarray) -> Bool[np.ndarray, " elements"]:
        alone = in_single_file(self.cells[0], bare)
        return self._asked_to_reduce() & ~self._have_one_point() & alone

    def _bare_sides(self, fixed: np.ndarray) -> Bool[np.ndarray, "elements sides"]:
        held = self._in_directions(fixed).any(axis=1)
        return bare_sides(self.cells[0], self.connectivity.value, held)

    def _scheme(self) -> IntegrationScheme:
        return scheme(self._cell(), self._reduced)

    def _takes_mean_strain(self) -> bool:
        return _count(self._cell(), self._reduced) == 1

    def _load_scheme(self) -> IntegrationScheme:
        """With corners alone, the reduced rule would miss the volume of a distorted element."""
        return scheme(self._cell(), self._reduced and bool(self._cell().edges))

    def _points(self, nodes: Nodes) -> Points:
        if self._takes_mean_strain():
            return self._load_points(nodes).mean()
        return super()._points(nodes)

    def _integrals(self, nodes: Nodes, interior: Interior) -> Matrices:
        matrices = super()._integrals(nodes, interior)
        if not self._takes_mean_strain():
            return matrices
        modulus = self._first_modulus(self._temperatures(nodes)[0][0])
        control = _hourglass_stiffness(self._cell(), interior.points, self._shape(nodes), modulus)
        return matrices._replace(stiffness=matrices.stiffness + control)


def _count(cell: Cell, reduced: bool) -> int:
    return len(scheme(cell, reduced).rule.points)


def _hourglass_stiffness(
    cell: Cell, mean: Points, corners: Float[Array, "width axes"], modulus: Float[Array, ""]
) -> Float[Array, "n n"]:
    """Flanagan and Belytschko's stiffness, which does no work in any uniform strain."""
    # The modes are the products xy, yz, zx and xyz at the corners, less their linear parts.
    axes = cell.natural.T
    patterns = np.prod([*itertools.combinations(axes, 2)], axis=1)
    if cell.dimension == 3:
        patterns = np.vstack([patterns, axes.prod(axis=0)])
    gradients = mean.gradients[0]
    modes = patterns - patterns @ corners @ gradients
    scale = _CONTROL * modulus * mean.volumes[0] * jnp.sum(gradients**2)
    scale *= 8 / cell.nodes  # a quadrilateral is as stiff as the hexahedron that it is a slice of
    return jnp.kron(scale * modes.T @ modes, np.eye(cell.dimension))


def bare_sides(
    cell: Cell, connectivity: Int[np.ndarray, "elements width"], held: Bool[np.ndarray, " nodes"]
) -> Bool[np.ndarray, "elements sides"]:
    """The sides that have neither another of these elements nor supports against them."""
    # A sum of random keys names a side, whatever the order of its nodes.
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


def _in_one_layer(cell: Cell, bare: Bool[np.ndarray, "elements sides"]) -> np.ndarray:
    """Which elements are bare on two opposite sides."""
    return np.any([bare[:, ends].all(axis=1) for ends in _ends(cell)], axis=0)


def _ends(cell: Cell) -> list[Bool[np.ndarray, " sides"]]:
    """For each natural axis that runs from -1 to 1, the two sides at its ends."""
    middles = np.array([cell.natural[list(side)].mean(axis=0) for side in cell.sides])
    return [np.abs(axis) == 1 for axis in middles.T if axis.min() == -1]
