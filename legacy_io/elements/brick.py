"""Element type 5: the eight-node brick with incompatible modes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from legacy_io import geometry
from legacy_io.cards import Cards
from legacy_io.diagnostics import Report
from legacy_io.elements import base, materials
from legacy_io.layout import Array, CardLayout, Table, integer, numbered, real
from legacy_io.loads import CASES
from legacy_io.nodes import DeckNodes

UNIFORM, HYDROSTATIC = 1, 2
STRESSES = ("SXX", "SYY", "SZZ", "SXY", "SYZ", "SZX")
INVERTED = "it is inverted or degenerate: check the order and the coordinates of its nodes"

_CORNERS = np.array(
    [(a, b, c) for c in (-1, 1) for a, b in ((1, -1), (1, 1), (-1, 1), (-1, -1))], float
)

CONTROL = base.control_layout(
    "brick",
    integer("materials", "number of materials"),
    integer("load_sets", "number of surface load sets"),
)
MATERIAL = base.material_layout(
    "brick",
    real("youngs_modulus", "Young's modulus"),
    real("poissons_ratio", "Poisson's ratio"),
    real("weight_density"),
    real("thermal_expansion"),
)
LOAD_SET = CardLayout(
    "surface load set",
    integer("number", "set"),
    integer("type", "load type"),
    real("intensity", "load or fluid weight", decimals=2),
    real("level", "fluid level", decimals=2),
    integer("face"),
    subject="{group} load set {number}",
)
GRAVITY = CardLayout(
    "gravity", real("gravity", "acceleration of gravity", decimals=2), optional=True
)
FACTORS = base.Factors("pressure", "thermal", *base.GRAVITY, decimals=2)
ELEMENT = base.element_layout(
    "brick",
    integer("nodes", *numbered("node", 8)),
    integer("order", "integration order"),
    integer("material"),
    integer("step", "increment"),
    integer("load_sets", *(f"load {case}" for case in CASES), width=2),
    integer("faces", "output 1", "output 2", width=1),
    real("reference_temperature", decimals=2),
)


@dataclass(frozen=True, eq=False)
class BrickGroup(base.Group):
    code = 5
    kind = "brick"
    directions = base.TRANSLATIONS
    components = STRESSES

    materials: Table
    load_sets: Table
    gravity: Table

    @classmethod
    def read(cls, cards: Cards) -> Self:
        control = base.read_control(cards, CONTROL, "materials")
        properties = base.read_numbered(cards, MATERIAL, control.item("materials"))
        load_sets = base.read_numbered(cards, LOAD_SET, control.item("load_sets"))
        gravity = cards.table(GRAVITY)
        factors = FACTORS.read(cards)
        elements = base.generate(base.read_elements(cards, ELEMENT, control.item("elements")))
        elements["order"] = _orders(elements["order"])
        sets = elements["load_sets"]
        not_inherited = (sets < 0) & (elements["generated"][:, None] == 1)
        elements["load_sets"] = np.where(not_inherited, 0, np.abs(sets))
        return cls(elements, factors, properties, load_sets, gravity)

    def tables(self) -> list[Table]:
        loads = [self.load_sets, self.gravity, self.factors]
        return [self.control(CONTROL), self.materials, *loads, self.elements]

    def point_counts(self) -> Array:
        return 1 + (self.elements["faces"][:, 1] != 0)

    def check(self, nodes: DeckNodes, report: Report) -> None:
        elements = self.elements
        properties = base.used(self.materials, elements["material"])
        report.positive(properties, "youngs_modulus")
        materials.check_poisson(properties, report, incompressible=False)
        report.not_negative(properties, "weight_density")
        report.not_negative(self.gravity, "gravity")
        sets = base.used(self.load_sets, elements["load_sets"])
        report.within(sets, "type", UNIFORM, HYDROSTATIC)
        report.within(sets, "face", 1, 6)
        fluids = sets.take(sets["type"] == HYDROSTATIC)
        cause = "a hydrostatic load is on face {value}, but may only be on face 2, 4 or 6"
        report.reject(fluids, "face", fluids["face"] % 2 == 1, cause)
        report.refers(elements, "nodes", "node", len(nodes))
        report.within(elements, "order", 2, 4)
        report.refers(elements, "material", "material", len(self.materials))
        report.refers(elements, "load_sets", "load set", len(self.load_sets), optional=True)
        report.within(elements, "faces", 0, 6)
        inverted = geometry.inverted_hexahedra(nodes.at(elements["nodes"]), _CORNERS)
        report.reject(elements, "nodes", inverted, INVERTED)

    def check_mass(self, report: Report) -> None:
        if base.used(self.materials, self.elements["material"])["weight_density"].any():
            cause = "{label} is blank or 0, but the mass density is the weight density over it"
            report.reject(self.gravity, "gravity", self.gravity["gravity"] == 0, cause)


def _orders(typed: Array) -> Array:
    """A negative order counts as its size, and 0 as that of the element before, or else 2."""
    latest = np.maximum.accumulate(np.where(typed != 0, np.arange(len(typed)), 0))
    return np.where(typed[latest] != 0, np.abs(typed[latest]), 2)
