"""Triangles and quadrilaterals in plane stress, in plane strain, or as sections of rings."""

import equinox as eqx
import numpy as np
from jax import Array

from sap4jax.arrays import Numbers
from sap4jax.cells.quadrature import Rule
from sap4jax.elements.base import STRESSES_IN_PLANE, Nodes
from sap4jax.elements.doubts import Doubts, Setting, absent, given, length
from sap4jax.elements.fields import OptionalValues, per_element
from sap4jax.elements.kernels.isoparametric.group import Isoparametric
from sap4jax.elements.kernels.points import DEGENERATE, Points
from sap4jax.errors import ModelError, check_choice
from sap4jax.numerics import norm, safe_divide

_STATES = ("plane_stress", "plane_strain", "axisymmetric")
_PLANES = {"xy": range(2), "yz": range(1, 3)}


class Planar(Isoparametric):
    """Elements whose own axes 1 and 2 are the global ones of their plane, and 3 is across it."""

    state: str = eqx.field(default="plane_stress", kw_only=True, static=True)
    plane: str = eqx.field(default="xy", kw_only=True, static=True)
    thickness: OptionalValues = per_element(default=None)

    components = STRESSES_IN_PLANE
    floats_freely = False

    def __post_init__(self) -> None:
        check_choice(f"{self.kind} state", self.state, _STATES)
        check_choice(f"{self.kind} plane", self.plane, tuple(_PLANES))
        if self._is_ring() and self.thickness is not None:
            raise ModelError(
                f"an axisymmetric {self.kind} is a whole ring and has no thickness: leave it out"
            )
        if not self._is_ring() and self.thickness is None:
            self.thickness = 1.0
        super().__post_init__()

    @property
    def directions(self) -> range:  # type: ignore[override]
        return _PLANES[self.plane]

    @property
    def up_axis(self) -> int:  # type: ignore[override]
        return self.directions[1]

    @classmethod
    def connectivity_of(cls, cells: np.ndarray, coordinates: np.ndarray) -> np.ndarray:
        """A mesher follows the direction of the outline, but these run counter-clockwise only."""
        count = cls.cells[0].nodes
        corners = coordinates[cells[:, :count]] - coordinates[cells[:, :1]]
        normals = np.cross(corners[:, 1:-1], corners[:, 2:]).sum(axis=1)
        across = np.abs(normals).sum(axis=0).argmax()
        corners_back, middles_back = range(count - 1, 0, -1), range(2 * count - 1, count - 1, -1)
        backwards = [0, *corners_back, *middles_back]
        return np.where(normals[:, [across]] < 0, cells[:, backwards[: cells.shape[1]]], cells)

    def doubts(self, setting: Setting) -> Doubts:
        axes = self._own_axes()
        corners = setting.coordinates[self.connectivity[:, : self.cells[0].nodes]] @ axes.T
        sizes = length(corners - corners[:, :1]).max(axis=1)
        askew = np.ptp(corners[..., 2], axis=1) > 1e-3 * sizes
        first, second, across = ("XYZ"[axis] for axis in axes.argmax(axis=1))
        pulls = self._pulls(setting) @ axes.T
        return {
            **super().doubts(setting),
            f"is not parallel to the {first}-{second} plane, and is projected onto it: give its "
            f"nodes one {across}, or give another plane": askew,
            f"has its weight along {across}, out of its plane, where it has no effect: give it "
            f"along {second}": np.any(given(pulls[:, 2:], axis=1) & absent(pulls[:, :2], axis=1)),
            f"is a ring with its weight along {first}, which pulls outwards all round: give it "
            f"along the axis, {second}": self._is_ring() and given(pulls[:, 0]),
        }

    def _is_ring(self) -> bool:
        return self.state == "axisymmetric"

    def _in_plane_stress(self) -> bool:
        return self.state == "plane_stress"

    def _depths(self, nodes: Nodes, values: Numbers) -> Numbers:
        return 2 * np.pi * (values @ self._radii(nodes)) if self._is_ring() else self.thickness

    def _sampled(self, nodes: Nodes, rule: Rule, modes: bool = False) -> Points:
        points = super()._sampled(nodes, rule)
        if not self._is_ring():
            return points
        radii = points.values @ self._radii(nodes)
        return points._replace(hoops=points.values * safe_divide(1.0, radii)[:, None])

    def _shape_faults(self, nodes: Nodes) -> dict[str, Array]:
        faults = super()._shape_faults(nodes)
        if not self._is_ring():
            return faults | {"has a thickness that is not positive": self.thickness <= 0}
        size = norm(self._shape(nodes)).max()
        faults["has a node at a negative radius"] = self._radii(nodes).min() < -DEGENERATE * size
        askew = self.spins_off(self.directions[1], size)
        return faults | {"is a ring that spins about another axis than its own": askew}

    def _inversion_cure(self) -> str:
        other = next(plane for plane in _PLANES if plane != self.plane)
        return (
            f"its nodes must run counter-clockwise in the {'-'.join(self.plane.upper())} plane, "
            f'unless you give plane="{other}"'
        )
