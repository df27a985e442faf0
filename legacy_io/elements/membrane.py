"""Element type 3: the plane stress membrane, in any plane."""

from dataclasses import dataclass

import numpy as np

from legacy_io import geometry
from legacy_io.diagnostics import Report
from legacy_io.elements.plane import PlaneGroup, PlaneState
from legacy_io.layout import Array, Table
from legacy_io.nodes import DeckNodes

_WARP = 1e-3  # of the element's size


@dataclass(frozen=True, eq=False)
class MembraneGroup(PlaneGroup):
    code = 3
    kind = "membrane"

    @classmethod
    def _state(cls, control: Table, report: Report) -> PlaneState:
        return PlaneState.PLANE_STRESS

    def stiffened(self, nodes: DeckNodes) -> Array:
        points = nodes.at(self.elements["nodes"])
        return np.pad(np.ptp(points, axis=1) != 0, ((0, 0), (0, 3)))

    def _check_shape(self, points: Array, report: Report) -> None:
        to_j, to_k, to_l = (points[:, corner] - points[:, 0] for corner in (1, 2, 3))
        normal = np.cross(to_j, to_l)
        self._check_corners(points, normal, "around it, with I, J and L not in line", report)
        offset = np.abs(geometry.dot(to_k, normal))
        warped = offset > _WARP * geometry.norm(normal) * geometry.size(points)
        cause = "node K is not in the plane of nodes I, J and L, onto which it is projected"
        report.warn(self.elements, "nodes", warped, cause)
