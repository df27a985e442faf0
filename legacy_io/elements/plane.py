"""Element type 4: plane strain, plane stress and axisymmetric solids in the Y-Z plane.

The membrane, type 3, has the same lines.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np

from legacy_io import geometry
from legacy_io.cards import Cards
from legacy_io.diagnostics import Report
from legacy_io.elements import base, materials
from legacy_io.layout import NEW_LINE, Array, CardLayout, Table, integer, real, text
from legacy_io.loads import CASES
from legacy_io.nodes import DeckNodes


class PlaneState(IntEnum):
    AXISYMMETRIC = 0
    PLANE_STRAIN = 1
    PLANE_STRESS = 2


# The number of output points that each stress option asks for.
POINTS_BY_OPTION = {1: 0, 0: 1, 4: 1, 8: 2, 12: 3, 16: 4, 20: 5}

CONTROL = base.control_layout(
    "plane element",
    integer("materials", "number of materials"),
    integer("points", "most temperature points"),
    integer("state", "analysis (0 axisymmetric, 1 strain, 2 stress)"),
    integer("compatible", "flag to suppress incompatible modes"),
)
MATERIAL = base.material_layout(
    "plane",
    integer("points", "temperature points"),
    real("weight_density"),
    real("mass_density"),
    real("angle", "angle beta"),
)
POINT = materials.point_layout(
    real("youngs_moduli", "En", "Es", "Et"),
    real("poissons_ratios", "nu ns", "nu nt", "nu st"),
    real("shear_modulus", "Gns"),
    NEW_LINE,
    real("thermal_expansion", "alpha n", "alpha s", "alpha t"),
)
FACTORS = CardLayout(
    "element load factor",
    text("case", width=0),
    real("thermal"),
    real("pressure"),
    real("gravity", *base.GRAVITY),
    optional=True,
)
ELEMENT = base.element_layout(
    "plane",
    integer("nodes", "node I", "node J", "node K", "node L"),
    integer("material"),
    real("reference_temperature"),
    real("pressure"),
    integer("output", "stress option"),
    integer("step", "increment"),
    real("thickness"),
)


@dataclass(frozen=True, eq=False)
class PlaneGroup(base.Group):
    code = 4
    kind = "plane"
    directions = (False, True, True, False, False, False)
    components = ("S11", "S22", "S33", "S12")

    materials: Table
    points: Table
    state: PlaneState
    incompatible_modes: bool

    @classmethod
    def read(cls, cards: Cards) -> Self:
        control = base.read_control(cards, CONTROL, "materials")
        state = cls._state(control, cards.report)
        tables = materials.read_materials(cards, MATERIAL, POINT, control.item("materials"))
        factors = cards.table(FACTORS, len(CASES))
        factors["case"] = CASES
        elements = base.generate(base.read_elements(cards, ELEMENT, control.item("elements")))
        k, l = elements["nodes"].T[2:]  # noqa: E741
        l[l == 0] = k[l == 0]
        elements["output"][(k == l) & (elements["output"] == 20)] = 16  # a triangle has a side less
        if state is not PlaneState.PLANE_STRESS:
            elements["thickness"] = 1.0
        return cls(elements, factors, *tables, state, not control.item("compatible"))

    @classmethod
    def _state(cls, control: Table, report: Report) -> PlaneState:
        cause = "{label} is {value}, but must be 0, 1 or 2"
        report.require(control, "state", control["state"] > 2, cause)
        return PlaneState(control.item("state"))

    def tables(self) -> list[Table]:
        points, compatible = self.materials["points"].max(), not self.incompatible_modes
        control = self.control(CONTROL, points=points, state=self.state, compatible=compatible)
        return [control, self.materials, self.points, self.factors, self.elements]

    def lines(self) -> list[str]:
        return materials.group_lines(*self.tables())

    def point_counts(self) -> Array:
        return np.array([POINTS_BY_OPTION.get(n, 0) for n in self.elements["output"].tolist()])

    def check(self, nodes: DeckNodes, report: Report) -> None:
        elements = self.elements
        report.refers(elements, "nodes", "node", len(nodes))
        report.refers(elements, "material", "material", len(self.materials))
        unknown = ~np.isin(elements["output"], list(POINTS_BY_OPTION))
        cause = "{label} is {value}, but must be 0, 1, 8, 16 or 20"
        report.reject(elements, "output", unknown, cause)
        report.positive(elements, "thickness")
        self._check_materials(nodes, report)
        self._check_shape(nodes.at(elements["nodes"]), report)

    def _check_materials(self, nodes: DeckNodes, report: Report) -> None:
        numbers, errors = self.elements["material"], len(report.errors)
        in_plane = self.state is PlaneState.PLANE_STRESS
        report.not_negative(base.used(self.materials, numbers), "weight_density", "mass_density")
        points = base.used(self.points, numbers)
        report.positive(points, "youngs_moduli", "shear_modulus")
        moduli, ratios = points["youngs_moduli"], points["poissons_ratios"]
        bad = materials.unstable(moduli, ratios, in_plane=in_plane)
        report.reject(points, "poissons_ratios", bad, materials.UNSTABLE)
        if len(report.errors) > errors:
            return
        temperatures = nodes.temperatures(self.elements["nodes"]).mean(axis=1)
        moduli, ratios, shear = (
            materials.interpolate(self.points, name, numbers, temperatures)
            for name in ("youngs_moduli", "poissons_ratios", "shear_modulus")
        )
        bad = (moduli <= 0).any(axis=1) | (shear <= 0)
        bad |= materials.unstable(moduli, ratios, in_plane=in_plane)
        cause = "material {value}, extrapolated to this element's temperature, is impossible"
        report.reject(self.elements, "material", bad, cause)

    def _check_shape(self, points: Array, report: Report) -> None:
        if self.state is PlaneState.AXISYMMETRIC:
            negative = points[..., 1] < -geometry.DEGENERATE * geometry.size(points)[:, None]
            report.reject(self.elements, "nodes", negative, "node {value} has a negative radius, Y")
        normal = np.broadcast_to([1.0, 0, 0], (len(points), 3))
        projected = points * [0, 1, 1]
        self._check_corners(projected, normal, "counter-clockwise in the Y-Z plane", report)

    def _check_corners(self, points: Array, normal: Array, order: str, report: Report) -> None:
        corners = geometry.corner_areas(points, normal)
        cause = f"it is inverted or degenerate: nodes I, J, K and L must run {order}"
        report.reject(self.elements, "nodes", geometry.folded_quads(corners), cause)
        collapsed = geometry.coincide(points[:, 0], points[:, 1])
        cause = "it is degenerate: side I-J has no length (a triangle repeats node K as L)"
        report.reject(self.elements, "nodes", collapsed, cause)
        cause = "its corner at node {value} is re-entrant, so its stresses will be poor"
        report.warn(self.elements, "nodes", corners < -geometry.DEGENERATE, cause)
