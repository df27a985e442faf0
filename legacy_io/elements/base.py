"""What all element groups share: numbered property lines, load factors and generation."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from legacy_io import geometry
from legacy_io.cards import Cards
from legacy_io.diagnostics import Report
from legacy_io.layout import Array, CardLayout, Field, Table, integer, real, text
from legacy_io.line_reader import LOST_LINE
from legacy_io.loads import CASES
from legacy_io.nodes import DeckNodes

ELEMENT_SUBJECT = "{group} element {number}"
MATERIAL_SUBJECT = "{group} material {number}"
GENERATED = integer("generated", width=0)
GRAVITY = ("X gravity", "Y gravity", "Z gravity")
TRANSLATIONS = (True, True, True, False, False, False)
# Inches per second squared: what types 8 and 12 divide a weight by when no mass is given.
STANDARD_GRAVITY = 386.4


@dataclass(frozen=True, eq=False)
class Group(ABC):
    """The records of one element group, with generated elements and defaults filled in.

    Node, material and other numbers count from 1, as in the deck.
    """

    code: ClassVar[int]
    kind: ClassVar[str]
    directions: ClassVar[tuple[bool, ...]] = (True,) * 6
    # The names of the stress components at one output point.
    components: ClassVar[tuple[str, ...]]

    elements: Table
    factors: Table

    @classmethod
    @abstractmethod
    def read(cls, cards: Cards) -> Self:
        """Read the group, from its control line on."""

    @abstractmethod
    def tables(self) -> list[Table]:
        """The control line and every other table, in the order of the deck."""

    @abstractmethod
    def check(self, nodes: DeckNodes, report: Report) -> None:
        """Report references to nothing, impossible properties and degenerate shapes."""

    def check_mass(self, report: Report) -> None:  # noqa: B027
        """Report what only a dynamic analysis needs."""

    def control(self, layout: CardLayout, **others: Any) -> Table:
        """The control line. A field that has the name of one of the group's tables counts it."""
        own = vars(self).items()
        counts = {
            name: len(x) for name, x in own if isinstance(x, Table) and name in layout.columns
        }
        return layout.table(type=self.code, **counts | others)

    def lines(self) -> list[str]:
        return [line for table in self.tables() for line in table.lines()]

    def connectivity(self) -> Array:
        """The nodes that each element joins, with 0 for none."""
        return self.elements["nodes"]

    def stiffened(self, nodes: DeckNodes) -> Array:
        """The global directions, (elements, 6), in which each element may resist at its nodes."""
        return np.broadcast_to(self.directions, (len(self.elements), 6))

    def point_counts(self) -> Array:
        """The number of output points of each element."""
        return np.ones(len(self.elements), int)

    def component_counts(self) -> Array:
        return self.point_counts() * len(self.components)


def control_layout(kind: str, *counts: list[Field]) -> CardLayout:
    return CardLayout(
        f"{kind} control",
        integer("type", "element type"),
        integer("elements", "number of elements"),
        *counts,
    )


def material_layout(kind: str, *fields: list[Field], width: int = 5) -> CardLayout:
    number = integer("number", "material", width=width)
    return CardLayout(f"{kind} material", number, *fields, subject=MATERIAL_SUBJECT)


def element_layout(kind: str, *fields: list[Field], width: int = 5) -> CardLayout:
    number = integer("number", "element", width=width)
    return CardLayout(f"{kind} element", number, *fields, GENERATED, subject=ELEMENT_SUBJECT)


def read_control(cards: Cards, layout: CardLayout, *needed: str) -> Table:
    """Read a control line. No field may be negative, and the `needed` counts not zero."""
    control = cards.table(layout)
    for name in layout.columns:
        least = int(name == "elements" or name in needed)
        cause = f"{{label}} is {{value}}, but must be at least {least}"
        cards.report.require(control, name, control[name] < least, cause)
    cards.spend(control.item("elements"))
    return control


class Factors:
    """Lines that each give the share of one kind of load in element load cases A to D."""

    def __init__(self, *loads: str, decimals: int = 0) -> None:
        self.loads = loads
        self.layout = CardLayout(
            "element load factor",
            text("load", width=0),
            real("factors", *(f"case {case}" for case in CASES), decimals=decimals),
            optional=True,
        )

    def read(self, cards: Cards) -> Table:
        table = cards.table(self.layout, len(self.loads))
        table["load"] = self.loads
        return table

    def table(self, factors: Array) -> Table:
        return self.layout.table(len(self.loads), load=self.loads, factors=factors)


def read_numbered(
    cards: Cards, layout: CardLayout, count: int, after: Callable[[tuple], None] | None = None
) -> Table:
    """Records numbered 1 to `count` in any order, sorted. `after` reads lines that follow one."""
    rows: dict[int, tuple] = {}
    for _ in range(count):
        row = cards.read(layout)
        number, first = row[0], layout.fields[0]
        if number in rows or not 1 <= number <= count:
            fault = "is given twice" if number in rows else f"is outside 1 to {count}"
            cause = f"{layout.name} {number} {fault}; check the count, or {LOST_LINE}"
            cards.stop(cause, (first.start, first.stop), line=row[-1])
        rows[number] = row
        if after:
            after(row)
    return layout.from_rows([rows[number] for number in sorted(rows)])


def read_elements(
    cards: Cards, layout: CardLayout, count: int, after: Callable[[tuple], None] | None = None
) -> Table:
    """The element lines as typed: ascending from the first element to the last."""
    rows, last = [], 0
    hint = f"the last element, {count}, needs its own line, or {LOST_LINE}"
    while last < count:
        row = cards.read(layout, hint)
        number = row[0]
        if not last < number <= (count if last else 1):
            due = f"one from {last + 1} to {count}" if last else "element 1"
            cause = (
                f"this is {layout.name} {number}, but {due} is due; {hint if last else LOST_LINE}"
            )
            cards.stop(cause, (0, layout.fields[0].stop), line=row[-1])
        rows.append(row)
        last = number
        if after:
            after(row)
    return layout.from_rows(rows)


def repeat(given: Table, counts: Array) -> tuple[Table, Array]:
    """Each record `counts` times, numbered afresh, and how far each is into its series."""
    table = given.take(np.repeat(np.arange(len(given)), counts))
    offsets = np.arange(len(table)) - np.repeat(np.cumsum(counts) - counts, counts)
    table["number"], table["generated"] = np.arange(1, len(table) + 1), offsets > 0
    return table, offsets


def generate(given: Table, moving: Sequence[str] = ("nodes",)) -> Table:
    """Fill in omitted elements from the line before them, stepping the nodes that are not blank."""
    table, offsets = repeat(given, np.diff(given["number"], append=given["number"][-1] + 1))
    table.default("step", 1)
    for name in moving:
        stepped = (table[name].T + offsets * table["step"]).T
        # A node that is stepped down to 0 must not pass for a blank one.
        table[name] = np.where(table[name] == 0, 0, np.where(stepped == 0, -1, stepped))
    table["step"] = 0
    return table


def used(table: Table, numbers: Array) -> Table:
    """The property lines that some element refers to. The others may be placeholders."""
    return table.take(np.isin(table["number"], numbers))


def check_ends(elements: Table, nodes: DeckNodes, report: Report) -> None:
    """The two nodes of a line element must exist and lie apart."""
    report.refers(elements, "nodes", "node", len(nodes))
    ends = nodes.at(elements["nodes"])
    cause = "it has zero length: nodes {value[0]} and {value[1]} are at the same place"
    report.reject(elements, "nodes", geometry.coincide(ends[:, 0], ends[:, 1]), cause)
