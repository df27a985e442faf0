"""Element type 1: the truss bar."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from legacy_io.cards import Cards
from legacy_io.diagnostics import Report
from legacy_io.elements import base
from legacy_io.layout import Array, Table, integer, real
from legacy_io.nodes import DeckNodes

CONTROL = base.control_layout("truss", integer("materials", "number of materials"))
MATERIAL = base.material_layout(
    "truss",
    real("youngs_modulus", "Young's modulus"),
    real("thermal_expansion"),
    real("mass_density"),
    real("area"),
    real("weight_density"),
)
FACTORS = base.Factors(*base.GRAVITY, "thermal")
ELEMENT = base.element_layout(
    "truss",
    integer("nodes", "node I", "node J"),
    integer("material"),
    real("reference_temperature"),
    integer("step", "increment"),
)


@dataclass(frozen=True, eq=False)
class TrussGroup(base.Group):
    code = 1
    kind = "truss"
    components = ("stress", "force")

    materials: Table

    @classmethod
    def read(cls, cards: Cards) -> Self:
        control = base.read_control(cards, CONTROL, "materials")
        materials = base.read_numbered(cards, MATERIAL, control.item("materials"))
        factors = FACTORS.read(cards)
        given = base.read_elements(cards, ELEMENT, control.item("elements"))
        return cls(base.generate(given), factors, materials)

    def tables(self) -> list[Table]:
        return [self.control(CONTROL), self.materials, self.factors, self.elements]

    def check(self, nodes: DeckNodes, report: Report) -> None:
        materials = base.used(self.materials, self.elements["material"])
        report.positive(materials, "youngs_modulus", "area")
        report.not_negative(materials, "mass_density", "weight_density")
        report.refers(self.elements, "material", "material", len(self.materials))
        base.check_ends(self.elements, nodes, report)

    def stiffened(self, nodes: DeckNodes) -> Array:
        ends = nodes.at(self.elements["nodes"])
        return np.pad(ends[:, 0] != ends[:, 1], ((0, 0), (0, 3)))
