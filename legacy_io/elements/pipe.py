"""Element type 12: pipe tangents and bends."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from legacy_io import geometry
from legacy_io.cards import Cards
from legacy_io.diagnostics import Report
from legacy_io.elements import base, materials
from legacy_io.layout import Array, CardLayout, Table, gap, integer, real, text
from legacy_io.nodes import DeckNodes

DUMPS = ("tangent matrix dump flag", "bend matrix dump flag", "parameter dump flag")

CONTROL = base.control_layout(
    "pipe",
    integer("materials", "number of materials"),
    integer("points", "most temperature points (MAXTP)"),
    integer("sections", "number of sections"),
    integer("branch_points", "number of branch points (NBRP)"),
    integer("tangents", "most tangents at a branch (MAXTAN)"),
    integer("unused", "unused field"),
    integer("dumps", *DUMPS),
)
MATERIAL = base.material_layout(
    "pipe",
    integer("points", "temperature points"),
    text("title", "description", width=36),
)
POINT = materials.point_layout(
    real("youngs_modulus", "Young's modulus"),
    real("poissons_ratio", "Poisson's ratio"),
    real("thermal_expansion"),
)
SECTION = CardLayout(
    "pipe section",
    integer("number", "section"),
    real("outer_diameter"),
    real("wall_thickness"),
    real("shear_factor", "shape factor"),
    real("weight_per_length"),
    real("mass_per_length"),
    text("title", "description", width=18),
    subject="{group} section {number}",
)
BRANCH_POINTS = CardLayout("branch point", integer("nodes", *["branch point"] * 10))
FACTORS = base.Factors(*base.GRAVITY, "thermal", "pressure")
ELEMENT = base.element_layout(
    "pipe",
    text("shape", width=1),
    integer("nodes", "node I", "node J"),
    integer("material"),
    integer("section"),
    real("reference_temperature"),
    real("pressure"),
    real("y_axis", "y axis X", "y axis Y", "y axis Z"),
    integer("step", "increment"),
    width=4,
)
BEND = CardLayout(
    "pipe bend",
    integer("number", "element", width=0),
    real("radius"),
    gap(3),
    text("point_type", "third point", width=2),
    real("point", "X", "Y", "Z"),
    real("tolerance"),
    subject=base.ELEMENT_SUBJECT,
)


@dataclass(frozen=True, eq=False)
class PipeGroup(base.Group):
    """An element's shape is T or B. `bends` has a record for each B, with TI or CC."""

    code = 12
    kind = "pipe"
    components = ("PX", "VY", "VZ", "TX", "MY", "MZ")

    materials: Table
    points: Table
    sections: Table
    bends: Table
    branch_points: Table = BRANCH_POINTS.table(0)  # noqa: RUF009
    dumps: tuple[bool, ...] = (False,) * len(DUMPS)

    @classmethod
    def read(cls, cards: Cards) -> Self:
        control = base.read_control(cards, CONTROL, "materials", "sections")
        tables = materials.read_materials(cards, MATERIAL, POINT, control.item("materials"))
        sections = base.read_numbered(cards, SECTION, control.item("sections"))
        sections.default("mass_per_length", sections["weight_per_length"] / base.STANDARD_GRAVITY)
        branch_points = cards.packed(BRANCH_POINTS, control.item("branch_points"))
        factors = FACTORS.read(cards)
        elements, bends = _read_elements(cards, control.item("elements"))
        dumps = tuple(map(bool, control.item("dumps")))
        return cls(elements, factors, *tables, sections, bends, branch_points, dumps)

    @property
    def is_bend(self) -> Array:
        return self.elements["shape"] == "B"

    def branch_nodes(self) -> Array:
        return self.branch_points["nodes"][self.branch_points["nodes"] != 0]

    def tables(self) -> list[Table]:
        points, branches = self.materials["points"].max(), len(self.branch_nodes())
        control = self.control(CONTROL, points=points, branch_points=branches, dumps=self.dumps)
        properties = [self.materials, self.points, self.sections, self.branch_points]
        return [control, *properties, self.factors, self.elements, self.bends]

    def lines(self) -> list[str]:
        lines = materials.group_lines(self.tables()[0], self.materials, self.points, self.sections)
        lines += BRANCH_POINTS.packed_lines(self.branch_nodes()) + self.factors.lines()
        bend_lines = iter(self.bends.lines())
        for line, is_bend in zip(self.elements.lines(), self.is_bend, strict=True):
            lines += [line, next(bend_lines)] if is_bend else [line]
        return lines

    def point_counts(self) -> Array:
        return 2 + self.is_bend

    def check(self, nodes: DeckNodes, report: Report) -> None:
        elements = self.elements
        self._check_properties(report)
        report.refers(self.branch_points, "nodes", "node", len(nodes), optional=True)
        report.refers(elements, "material", "material", len(self.materials))
        report.refers(elements, "section", "section", len(self.sections))
        base.check_ends(elements, nodes, report)
        start, end = nodes.at(elements["nodes"].T)
        given = ~self.is_bend & elements["y_axis"].any(axis=1)
        along = given & geometry.parallel(end - start, elements["y_axis"])
        report.reject(elements, "y_axis", along, "its y vector lies along the pipe")
        mean = nodes.temperatures(elements["nodes"]).mean(axis=1)
        materials.check_span(elements, mean, self.points, report)
        self._check_bends(start[self.is_bend], end[self.is_bend], report)

    def _check_properties(self, report: Report) -> None:
        points = base.used(self.points, self.elements["material"])
        report.positive(points, "youngs_modulus")
        materials.check_poisson(points, report, incompressible=True)
        sections = base.used(self.sections, self.elements["section"])
        report.positive(sections, "outer_diameter", "wall_thickness")
        report.not_negative(sections, "shear_factor", "weight_per_length", "mass_per_length")
        thick = 2 * sections["wall_thickness"] > sections["outer_diameter"]
        cause = "{label} is {value:g}, more than half the outer diameter"
        report.reject(sections, "wall_thickness", thick, cause)

    def _check_bends(self, start: Array, end: Array, report: Report) -> None:
        bends = self.bends
        unknown = ~np.isin(bends["point_type"], ("TI", "CC"))
        report.reject(bends, "point_type", unknown, "{label} is '{value}', but must be TI or CC")
        report.positive(bends, "radius", "tolerance")
        to_start, to_end = start - bends["point"], end - bends["point"]
        cause = "its third point is in line with its nodes (split a bend of 180 degrees in two)"
        report.reject(bends, "point", geometry.parallel(to_start, to_end), cause)
        walls = self.sections.lookup("wall_thickness", self.elements["section"][self.is_bend])
        tolerance = bends["tolerance"] * np.where(walls > 0, walls, np.nan)
        uneven, radii = bend_measures(bends, start, end)
        cause = "its tangents, from each node to the third point, differ by more than the tolerance"
        report.reject(bends, "point", uneven > tolerance, cause)
        for row in np.flatnonzero(np.abs(radii - bends["radius"]) > tolerance):
            cause = (
                f"the bend's radius is {{value:g}}, but its nodes and third point give "
                f"{radii[row]:g}; the tolerance is {tolerance[row]:g}"
            )
            report.reject(bends.take(slice(row, row + 1)), "radius", np.array([True]), cause)
        short = 2 * bends["radius"] <= geometry.norm(end - start)
        report.reject(bends, "radius", short, "a radius of {value:g} cannot join its nodes")


def bend_measures(bends: Table, start: Array, end: Array) -> tuple[Array, Array]:
    """By how much each bend's two tangents differ, and the radius that its third point implies."""
    to_start, to_end = start - bends["point"], end - bends["point"]
    first, second = geometry.norm(to_start), geometry.norm(to_end)
    corner = np.arctan2(geometry.norm(np.cross(to_start, to_end)), geometry.dot(to_start, to_end))
    is_centre = bends["point_type"] == "CC"
    worse = np.where(abs(first - bends["radius"]) > abs(second - bends["radius"]), first, second)
    # Tangents of length t that meet at an angle a touch a circle of radius t tan(a / 2).
    radii = np.where(is_centre, worse, (first + second) / 2 * np.tan(corner / 2))
    return np.where(is_centre, 0, np.abs(first - second)), radii


def _read_elements(cards: Cards, count: int) -> tuple[Table, Table]:
    rows = []

    def read_bend(element: tuple) -> None:
        number, shape = element[0], element[1].upper()
        if shape not in ("", "T", "B"):
            cards.stop(
                f"pipe element {number} has shape '{shape}', but needs T, B or a blank", (4, 5)
            )
        if shape == "B":
            rows.append((number, *cards.read(BEND)[1:]))

    given = base.read_elements(cards, ELEMENT, count, read_bend)
    is_bend = np.isin(given["shape"], ("B", "b"))
    given["shape"] = np.where(is_bend, "B", "T")
    gaps = np.diff(given["number"], prepend=0) > 1
    cause = "elements are omitted between it and the bend above, but bends cannot be generated"
    cards.report.require(given, "number", gaps & np.roll(is_bend, 1), cause)
    cause = "the element just before a bend needs its own line"
    cards.report.reject(given, "number", gaps & is_bend, cause)
    bends = BEND.from_rows(rows)
    bends["point_type"] = [code.upper() or "TI" for code in bends["point_type"]]
    bends.default("tolerance", 0.1)
    return base.generate(given), bends
