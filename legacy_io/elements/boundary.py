"""Element type 7: the boundary spring."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from legacy_io import geometry
from legacy_io.cards import Cards
from legacy_io.diagnostics import Report
from legacy_io.elements import base
from legacy_io.layout import Array, Table, integer, real
from legacy_io.line_reader import LOST_LINE
from legacy_io.nodes import DeckNodes

DEFAULT_STIFFNESS = 1e10

CONTROL = base.control_layout("boundary")
FACTORS = base.Factors("specified motion")
ELEMENT = base.element_layout(
    "boundary",
    integer("node", "node N"),
    integer("axis", "node I", "node J", "node K", "node L"),
    integer("springs", "displacement code", "rotation code"),
    integer("step", "increment"),
    real("displacement"),
    real("rotation"),
    real("stiffness"),
    width=0,
)
_NODE, _STEP = 1, 8  # places in a row as read


@dataclass(frozen=True, eq=False)
class BoundaryGroup(base.Group):
    """A generated element points the way the first of its series does, so it is written so too."""

    code = 7
    kind = "boundary"
    components = ("force", "moment")

    @classmethod
    def read(cls, cards: Cards) -> Self:
        control = base.read_control(cards, CONTROL)
        factors = FACTORS.read(cards)
        elements, offsets = base.repeat(*_read_lines(cards, control.item("elements")))
        elements["node"] += offsets * elements["step"]
        elements["step"] *= np.append(offsets[1:] == 1, False)
        elements.default("stiffness", DEFAULT_STIFFNESS)
        return cls(elements, factors)

    def tables(self) -> list[Table]:
        return [self.control(CONTROL), self.factors, self.elements]

    def lines(self) -> list[str]:
        typed = self.elements.take(self.elements["generated"] == 0)
        return self.tables()[0].lines() + self.factors.lines() + typed.lines()

    def connectivity(self) -> Array:
        return self.elements["node"][:, None]

    def origins(self) -> Array:
        """The node from which each element's line to node I starts."""
        rows = np.arange(len(self.elements))
        latest_typed = np.maximum.accumulate(rows * (self.elements["generated"] == 0))
        return self.elements["node"][latest_typed]

    def axes(self, nodes: DeckNodes) -> Array:
        """A vector along each element."""
        axis = self.elements["axis"]
        i, j, k, l = nodes.at(axis.T)  # noqa: E741
        return np.where(axis[:, 1:2] == 0, i - nodes.at(self.origins()), np.cross(j - i, l - k))

    def stiffened(self, nodes: DeckNodes) -> Array:
        along = self.axes(nodes) != 0
        return ((self.elements["springs"] == 1)[:, :, None] & along[:, None]).reshape(-1, 6)

    def check(self, nodes: DeckNodes, report: Report) -> None:
        elements, axis = self.elements, self.elements["axis"]
        report.refers(elements, "node", "node", len(nodes))
        report.within(elements, "springs", 0, 1)
        report.positive(elements, "stiffness")
        active = np.count_nonzero(elements["springs"], axis=1) > 0
        two_nodes = ~axis[:, 1:].any(axis=1)
        optional = np.stack([~active, two_nodes, two_nodes, two_nodes], axis=1)
        report.refers(elements, "axis", "node", len(nodes), optional=optional)
        i, j, k, l = nodes.at(axis.T)  # noqa: E741
        same = active & two_nodes & geometry.coincide(i, nodes.at(self.origins()))
        cause = "it has no direction: node I is at the same place as node N"
        report.reject(elements, "axis", same, cause)
        cause = "it has no direction: I-J and K-L are parallel, or one has zero length"
        report.reject(elements, "axis", active & geometry.parallel(j - i, l - k), cause)
        report.warn(elements, "springs", ~active, "both codes are 0, so it has no spring")
        for name, code in zip(("displacement", "rotation"), elements["springs"].T, strict=True):
            cause = "its {label} of {value:g} is ignored, because the {label} code is 0"
            report.warn(elements, name, (code == 0) & (np.abs(elements[name]) > 0), cause)


def _read_lines(cards: Cards, count: int) -> tuple[Table, Array]:
    """The lines as typed, and how many elements each stands for."""
    rows: list[tuple] = []
    counts: list[int] = []
    total = 0
    while total < count:
        row = cards.read(ELEMENT, f"the group has {total} of {count} elements, and {LOST_LINE}")
        if rows and (step := rows[-1][_STEP]):
            first, last = rows[-1][_NODE], row[_NODE]
            steps, rest = divmod(last - first, step)
            if rest and steps >= 0:
                cause = f"node {last} cannot be reached from node {first} in steps of {step}"
                cards.stop(cause, (0, 5))
            counts[-1] = max(steps, 1)
            total += counts[-1] - 1
        rows.append(row)
        counts.append(1)
        total += 1
    if total > count:
        cause = f"with those generated, this is element {total}, but the control line gives {count}"
        cards.stop(cause, (0, 5))
    return ELEMENT.from_rows(rows), np.array(counts)
