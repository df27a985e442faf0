"""The types that may be integrated at fewer points."""

from typing import Self

import equinox as eqx
import numpy as np
from jaxtyping import Bool

from sap4jax.arrays import Fixed, replaced
from sap4jax.cells import Cell
from sap4jax.elements.base import Matrices, Nodes
from sap4jax.elements.fields import Values, variant
from sap4jax.elements.kernels.continuum import Interior
from sap4jax.elements.kernels.input_warnings import Doubts, Setting
from sap4jax.elements.kernels.isoparametric import hourglass
from sap4jax.elements.kernels.isoparametric.group import Isoparametric
from sap4jax.elements.kernels.isoparametric.schemes import IntegrationScheme, scheme
from sap4jax.elements.kernels.points import Points
from sap4jax.errors import check_choice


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
                hourglass.in_one_layer(self.cells[0], bare) & self._have_one_point()
            ),
        }

    def _asked_to_reduce(self) -> Bool[np.ndarray, " elements"]:
        fewer = np.array([_count(cell, True) < _count(cell, False) for cell in self.cells])
        return fewer[self.kernel_keys()] & (self.integration == "reduced")

    def _have_one_point(self) -> Bool[np.ndarray, " elements"]:
        return np.array([_count(cell, True) == 1 for cell in self.cells])[self.kernel_keys()]

    def _have_free_modes(self, bare: np.ndarray) -> Bool[np.ndarray, " elements"]:
        alone = hourglass.in_single_file(self.cells[0], bare)
        return self._asked_to_reduce() & ~self._have_one_point() & alone

    def _bare_sides(self, fixed: np.ndarray) -> Bool[np.ndarray, "elements sides"]:
        held = self._in_directions(fixed).any(axis=1)
        return hourglass.bare_sides(self.cells[0], self.connectivity.value, held)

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
        control = hourglass.control(self._cell(), interior.points, self._shape(nodes), modulus)
        return matrices._replace(stiffness=matrices.stiffness + control)


def _count(cell: Cell, reduced: bool) -> int:
    return len(scheme(cell, reduced).rule.points)
