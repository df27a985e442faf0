"""Element type 8: the solid of 8 to 21 nodes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from legacy_io import geometry
from legacy_io.cards import Cards
from legacy_io.diagnostics import Report
from legacy_io.elements import base, materials
from legacy_io.elements.brick import HYDROSTATIC, INVERTED, STRESSES, UNIFORM
from legacy_io.layout import (
    NEW_LINE,
    Array,
    CardLayout,
    Field,
    Table,
    integer,
    numbered,
    real,
    text,
)
from legacy_io.loads import CASES
from legacy_io.nodes import DeckNodes

CENTROID = 21  # as an output location

_CORNERS = np.array(
    [(r, s, t) for t in (1, -1) for r, s in ((1, 1), (-1, 1), (-1, -1), (1, -1))], float
)

CONTROL = base.control_layout(
    "solid",
    integer("materials", "number of materials"),
    integer("points", "most temperature points (MAXTP)"),
    integer("axes", "number of axis sets (NORTHO)"),
    integer("load_sets", "number of load sets (NDLS)"),
    integer("most_nodes", "most nodes of an element (MAXNOD)"),
    integer("output_sets", "number of output sets (NOPSET)"),
    integer("orders", "order in r and s (INTRS)", "order in t (INTT)"),
)
MATERIAL = base.material_layout(
    "solid",
    integer("points", "temperature points"),
    real("weight_density"),
    real("mass_density"),
    text("title", "description", width=36),
)
POINT = materials.point_layout(
    real("youngs_moduli", "E11", "E22", "E33"),
    real("poissons_ratios", "nu12", "nu13", "nu23"),
    NEW_LINE,
    real("shear_moduli", "G12", "G13", "G23"),
    real("thermal_expansion", "alpha 1", "alpha 2", "alpha 3"),
)
AXES = CardLayout(
    "material axis set",
    integer("number", "set"),
    integer("nodes", "node I", "node J", "node K"),
    subject="{group} axis set {number}",
)
# The values are four corner pressures, or a fluid's weight density and two points.
LOAD_SET = CardLayout(
    "surface load set",
    integer("number", "set"),
    integer("face"),
    integer("type", "load type"),
    NEW_LINE,
    real("values", "P1 or weight", "P2 or XS", "P3 or YS", "P4 or ZS", "XN", "YN", "ZN"),
    subject="{group} load set {number}",
)
OUTPUT_SET = CardLayout(
    "stress output set",
    integer("number", "set", width=0),
    integer("locations", *numbered("location", 7)),
    subject="{group} output set {number}",
)
FACTORS = base.Factors(*base.GRAVITY, "thermal", "pressure")


def _element(*node_lines: list[Field]) -> CardLayout:
    return CardLayout(
        "solid element",
        integer("number", "element"),
        integer("node_count", "NDIS"),
        integer("geometry_nodes", "NXYZ"),
        integer("material"),
        integer("axes", "axis set"),
        integer("output", "output set"),
        real("reference_temperature"),
        integer("step", "increment"),
        integer("orders", "order rs", "order t"),
        integer("reuse"),
        integer("load_sets", *(f"load {case}" for case in CASES), width=2),
        base.GENERATED,
        NEW_LINE,
        *node_lines,
        subject=base.ELEMENT_SUBJECT,
    )


ELEMENT = _element(
    integer("nodes", *numbered("node", 16)), NEW_LINE, integer("nodes", *numbered("node", 21, 17))
)
# With MAXNOD = 8 there is no third line.
CORNER_ELEMENT = _element(
    integer("nodes", *numbered("node", 8)), integer("nodes", *numbered("node", 21, 9), width=0)
)


@dataclass(frozen=True, eq=False)
class SolidGroup(base.Group):
    code = 8
    kind = "solid"
    directions = base.TRANSLATIONS
    components = STRESSES

    materials: Table
    points: Table
    axes: Table
    load_sets: Table
    output_sets: Table

    @classmethod
    def read(cls, cards: Cards) -> Self:
        control = base.read_control(cards, CONTROL, "materials")
        control.default("most_nodes", 21)
        control.default("orders", 2)
        most = control["most_nodes"]
        cause = "{label} is {value}, but must be from 8 to 21"
        cards.report.require(control, "most_nodes", (most < 8) | (most > 21), cause)
        cards.report.within(control, "orders", 2, 4)
        tables = materials.read_materials(cards, MATERIAL, POINT, control.item("materials"))
        tables[0].default("mass_density", tables[0]["weight_density"] / base.STANDARD_GRAVITY)
        axes = base.read_numbered(cards, AXES, control.item("axes"))
        load_sets = _read_load_sets(cards, control.item("load_sets"))
        output_sets = cards.table(OUTPUT_SET, control.item("output_sets"))
        output_sets["number"] = np.arange(1, len(output_sets) + 1)
        output_sets["locations"] *= np.cumprod(output_sets["locations"] != 0, axis=1)
        factors = FACTORS.read(cards)
        return cls(_read_elements(cards, control), factors, *tables, axes, load_sets, output_sets)

    def tables(self) -> list[Table]:
        points = self.materials["points"].max()
        most_nodes = 8 if self.elements.layout is CORNER_ELEMENT else 21
        control = self.control(CONTROL, points=points, most_nodes=most_nodes, orders=2)
        sets = [self.axes, self.load_sets, self.output_sets]
        return [control, self.materials, self.points, *sets, self.factors, self.elements]

    def lines(self) -> list[str]:
        return materials.group_lines(*self.tables())

    def locations(self) -> Array:
        """The output locations of each element, (elements, 7), padded with zeros."""
        sets = np.concatenate([[[CENTROID, 0, 0, 0, 0, 0, 0]], self.output_sets["locations"]])
        return sets[np.clip(self.elements["output"], 0, len(self.output_sets))]

    def point_counts(self) -> Array:
        return np.count_nonzero(self.locations(), axis=1)

    def check(self, nodes: DeckNodes, report: Report) -> None:
        self._check_materials(report)
        self._check_sets(nodes, report)
        elements, numbers = self.elements, self.elements["nodes"]
        present = numbers != 0
        report.refers(elements, "nodes", "node", len(nodes), optional=np.arange(21) >= 8)
        cause = "NDIS is {value}, which is not the number of nodes on its node lines"
        report.reject(elements, "node_count", elements["node_count"] != present.sum(axis=1), cause)
        shaping = elements["geometry_nodes"]
        bad = (shaping < 8) | (shaping > elements["node_count"])
        cause = "NXYZ is {value}, but must be from 8 to NDIS"
        report.reject(elements, "geometry_nodes", bad, cause)
        report.refers(elements, "material", "material", len(self.materials))
        report.refers(elements, "axes", "axis set", len(self.axes), optional=True)
        report.refers(elements, "output", "output set", len(self.output_sets), optional=True)
        report.refers(elements, "load_sets", "load set", len(self.load_sets), optional=True)
        report.within(elements, "orders", 2, 4)
        shapes = present & (np.cumsum(present, axis=1) <= shaping[:, None])
        points = nodes.at(numbers if shapes[:, 8:].any() else numbers[:, :8])
        inverted = geometry.inverted_hexahedra(points, _CORNERS, shapes)
        report.reject(elements, "nodes", inverted, INVERTED)
        mean = np.sum(nodes.temperatures(numbers), axis=1, where=present) / present.sum(axis=1)
        materials.check_span(elements, mean, self.points, report)

    def _check_materials(self, report: Report) -> None:
        numbers = self.elements["material"]
        report.not_negative(base.used(self.materials, numbers), "weight_density", "mass_density")
        points = base.used(self.points, numbers)
        report.positive(points, "youngs_moduli", "shear_moduli")
        bad = materials.unstable(points["youngs_moduli"], points["poissons_ratios"])
        report.reject(points, "poissons_ratios", bad, materials.UNSTABLE)

    def _check_sets(self, nodes: DeckNodes, report: Report) -> None:
        report.refers(self.axes, "nodes", "node", len(nodes))
        i, j, k = nodes.at(self.axes["nodes"].T)
        in_line = geometry.parallel(j - i, k - i)
        report.reject(self.axes, "nodes", in_line, "its three nodes lie on one line")
        sets = self.load_sets
        report.within(sets, "face", 1, 6)
        report.within(sets, "type", UNIFORM, HYDROSTATIC)
        fluids = sets.take(sets["type"] == HYDROSTATIC)
        values = fluids["values"]
        cause = "the fluid's weight density is {value:g}, but must be positive"
        report.reject(fluids, "values", (values <= 0) & (np.arange(7) == 0), cause)
        cause = "points s and n are the same, so the fluid surface has no normal"
        report.reject(fluids, "values", geometry.coincide(values[:, 1:4], values[:, 4:]), cause)
        report.within(self.output_sets, "locations", 0, 27)


def _read_load_sets(cards: Cards, count: int) -> Table:
    sets = base.read_numbered(cards, LOAD_SET, count)
    sets.default("type", UNIFORM)
    values = sets["values"]
    blank = (values[:, :4] == 0) & (sets["type"] == UNIFORM)[:, None]
    values[:, :4] = np.where(blank, values[:, :1], values[:, :4])
    return sets


def _read_elements(cards: Cards, control: Table) -> Table:
    most = control.item("most_nodes")
    layout = CORNER_ELEMENT if most == 8 else ELEMENT
    elements = base.generate(base.read_elements(cards, layout, control.item("elements")))
    counted = np.cumsum(elements["nodes"] != 0, axis=1)
    surplus = (elements["nodes"] != 0) & (counted > most)
    cause = f"{{label}} is not used, because the control line allows {most} nodes (MAXNOD)"
    cards.report.warn(elements, "nodes", surplus, cause)
    elements["nodes"][surplus] = 0
    elements.default("node_count", np.minimum(counted[:, -1], most))
    elements.default("geometry_nodes", elements["node_count"])
    elements.default("orders", np.clip(control["orders"], 2, 4))
    return elements
