"""Element type 6: the thin plate or shell."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from legacy_io import geometry
from legacy_io.cards import Cards
from legacy_io.diagnostics import Report
from legacy_io.elements import base, materials
from legacy_io.layout import NEW_LINE, Array, Table, gap, integer, real
from legacy_io.nodes import DeckNodes

CONTROL = base.control_layout("shell", integer("materials", "number of materials"))
MATERIAL = base.material_layout(
    "shell",
    gap(20),
    real("mass_density"),
    real("thermal_expansion", "alpha x", "alpha y", "alpha xy"),
    NEW_LINE,
    real("elasticity", "Cxx", "Cxy", "Cxs", "Cyy", "Cys", "Gxy"),
    width=10,
)
FACTORS = base.Factors("pressure", "thermal", *(f"{axis} acceleration" for axis in "XYZ"))
ELEMENT = base.element_layout(
    "shell",
    integer("nodes", "node I", "node J", "node K", "node L"),
    integer("centre", "node O"),
    integer("material"),
    integer("step", "increment"),
    real("thickness"),
    real("pressure"),
    real("temperature_change"),
    real("temperature_gradient"),
)


@dataclass(frozen=True, eq=False)
class ShellGroup(base.Group):
    """A triangle repeats node K as node L."""

    code = 6
    kind = "shell"
    components = ("SXX", "SYY", "SXY", "MXX", "MYY", "MXY")

    materials: Table

    @classmethod
    def read(cls, cards: Cards) -> Self:
        control = base.read_control(cards, CONTROL, "materials")
        properties = base.read_numbered(cards, MATERIAL, control.item("materials"))
        factors = FACTORS.read(cards)
        given = base.read_elements(cards, ELEMENT, control.item("elements"))
        elements = base.generate(given, moving=("nodes", "centre"))
        elements.default("material", 1)
        corners = elements["nodes"]
        corners[:, 3] = np.where(corners[:, 3] == 0, corners[:, 2], corners[:, 3])
        return cls(elements, factors, properties)

    def tables(self) -> list[Table]:
        return [self.control(CONTROL), self.materials, self.factors, self.elements]

    def check(self, nodes: DeckNodes, report: Report) -> None:
        elements = self.elements
        self._check_materials(report)
        report.refers(elements, "nodes", "node", len(nodes))
        report.refers(elements, "centre", "node", len(nodes), optional=True)
        report.refers(elements, "material", "material", len(self.materials))
        report.positive(elements, "thickness")
        points = nodes.at(elements["nodes"])
        cause = "it is inverted or degenerate: nodes I, J, K and L must run around it"
        report.reject(elements, "nodes", self._folded(points, points.mean(axis=1)), cause)
        is_quad = elements["nodes"][:, 2] != elements["nodes"][:, 3]
        outside = is_quad & self._folded(points, nodes.at(elements["centre"]))
        report.reject(elements, "centre", outside, "its centre, node {value}, is not inside it")

    def _folded(self, points: Array, centre: Array) -> Array:
        """Whether one of the triangles between a side and the centre has no positive area."""
        normal, spokes = geometry.quad_normal(points), points - centre[:, None]
        areas = geometry.dot(np.cross(spokes, np.roll(spokes, -1, axis=1)), normal[:, None])
        least = geometry.DEGENERATE * geometry.norm(normal) * geometry.size(points) ** 2
        sides = self.elements["nodes"]
        areas[sides[:, 2] == sides[:, 3], 2] = np.inf
        return (areas <= least[:, None]).any(axis=1)

    def _check_materials(self, report: Report) -> None:
        properties = base.used(self.materials, self.elements["material"])
        report.not_negative(properties, "mass_density")
        on_diagonal = np.array([1, 0, 0, 1, 0, 1], bool)
        weak = on_diagonal & (properties["elasticity"] <= 0)
        report.reject(properties, "elasticity", weak, "{label} is {value:g}, but must be positive")
        xx, xy, xs, yy, ys, ss = properties["elasticity"].T
        scaled = xy / np.sqrt(xx * yy), xs / np.sqrt(xx * ss), ys / np.sqrt(yy * ss)
        bad = materials.indefinite(*scaled)
        cause = "these constants are impossible: some strain would store no energy"
        report.reject(properties, "elasticity", bad, cause)
