"""Element type 2: the beam."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from legacy_io import geometry
from legacy_io.cards import Cards
from legacy_io.diagnostics import Report
from legacy_io.elements import base
from legacy_io.layout import NEW_LINE, Array, CardLayout, Table, digits, integer, real
from legacy_io.line_reader import LOST_LINE
from legacy_io.loads import CASES
from legacy_io.nodes import DeckNodes

_FORCES = ("P1", "V2", "V3", "T1", "M2", "M3")
_PLACES = 10 ** np.arange(5, -1, -1)

CONTROL = base.control_layout(
    "beam",
    integer("sections", "number of sections"),
    integer("force_sets", "number of fixed-end force sets"),
    integer("materials", "number of materials"),
)
MATERIAL = base.material_layout(
    "beam",
    real("youngs_modulus", "Young's modulus"),
    real("poissons_ratio", "Poisson's ratio"),
    real("mass_density"),
    real("weight_density"),
)
SECTION = CardLayout(
    "beam section",
    integer("number", "section"),
    real("area"),
    real("shear_area_2"),
    real("shear_area_3"),
    real("torsion_constant", "torsional inertia"),
    real("inertia_2"),
    real("inertia_3"),
    subject="{group} section {number}",
)
FACTORS = base.Factors(*base.GRAVITY)
FORCE_SET = CardLayout(
    "fixed-end force set",
    integer("number", "set"),
    real("forces_i", *(f"{name} at I" for name in _FORCES)),
    NEW_LINE,
    integer("unused", "set"),
    real("forces_j", *(f"{name} at J" for name in _FORCES)),
    subject="{group} fixed-end force set {number}",
)
ELEMENT = base.element_layout(
    "beam",
    integer("nodes", "node I", "node J"),
    integer("orientation", "node K"),
    integer("material"),
    integer("section"),
    integer("force_sets", *(f"forces {case}" for case in CASES)),
    digits("releases", "release I", "release J", width=6),
    integer("step", "increment", width=8),
)


@dataclass(frozen=True, eq=False)
class BeamGroup(base.Group):
    code = 2
    kind = "beam"
    components = _FORCES

    materials: Table
    sections: Table
    force_sets: Table

    @classmethod
    def read(cls, cards: Cards) -> Self:
        control = base.read_control(cards, CONTROL, "sections", "materials")
        materials = base.read_numbered(cards, MATERIAL, control.item("materials"))
        sections = base.read_numbered(cards, SECTION, control.item("sections"))
        factors = FACTORS.read(cards)
        force_sets = base.read_numbered(cards, FORCE_SET, control.item("force_sets"))
        stray = (force_sets["unused"] != 0) & (force_sets["unused"] != force_sets["number"])
        cause = f"its second line must be blank in these columns; {LOST_LINE}"
        cards.report.warn(force_sets, "unused", stray, cause)
        given = base.read_elements(cards, ELEMENT, control.item("elements"))
        return cls(base.generate(given), factors, materials, sections, force_sets)

    def tables(self) -> list[Table]:
        properties = [self.materials, self.sections, self.factors, self.force_sets]
        return [self.control(CONTROL), *properties, self.elements]

    def check(self, nodes: DeckNodes, report: Report) -> None:
        elements = self.elements
        self._check_properties(report)
        report.refers(elements, "material", "material", len(self.materials))
        report.refers(elements, "section", "section", len(self.sections))
        sets = len(self.force_sets)
        report.refers(elements, "force_sets", "fixed-end force set", sets, optional=True)
        codes = elements["releases"]
        cause = "{label} is {value:06d}, but its six digits must each be 0 or 1"
        report.reject(elements, "releases", (codes < 0) | (_digits(codes) > 1).any(axis=2), cause)
        base.check_ends(elements, nodes, report)
        report.refers(elements, "orientation", "node", len(nodes))
        start, end = nodes.at(elements["nodes"].T)
        on_axis = geometry.parallel(end - start, nodes.at(elements["orientation"]) - start)
        cause = "node K ({value}) lies on the beam's axis, so it cannot orient the section"
        report.reject(elements, "orientation", on_axis, cause)

    def _check_properties(self, report: Report) -> None:
        materials = base.used(self.materials, self.elements["material"])
        report.positive(materials, "youngs_modulus")
        report.not_negative(materials, "mass_density", "weight_density")
        # The ratio only sets the shear modulus, so timber has one far above 0.5.
        cause = "{label} is {value:g}, but must be above -1"
        report.reject(materials, "poissons_ratio", materials["poissons_ratio"] <= -1, cause)
        sections = base.used(self.sections, self.elements["section"])
        report.positive(sections, "area")
        report.not_negative(sections, *list(SECTION.columns)[2:])

    def point_counts(self) -> Array:
        return np.full(len(self.elements), 2)

    def releases(self) -> Array:
        """Which of the twelve end forces of each element are released."""
        return _digits(self.elements["releases"]).reshape(-1, 12) == 1


def release_codes(releases: Array) -> Array:
    """The two six-digit codes for (elements, 12) flags."""
    return np.reshape(releases, (-1, 2, 6)).astype(int) @ _PLACES


def _digits(codes: Array) -> Array:
    return codes[..., None] // _PLACES % 10
