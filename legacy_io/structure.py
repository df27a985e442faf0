"""The part of a data set that describes the structure: nodes, elements, and loads or masses."""

from dataclasses import dataclass

import numpy as np

from legacy_io import limits, loads
from legacy_io.cards import Cards
from legacy_io.elements import GROUP_TYPES, Group
from legacy_io.layout import Array, DoesNotFit, Table
from legacy_io.line_reader import LOST_LINE
from legacy_io.nodes import DeckNodes, read_nodes
from legacy_io.numbers import parse_integer


@dataclass(frozen=True, eq=False)
class DeckStructure:
    nodes: DeckNodes
    groups: dict[str, Group]  # by type and position in the deck: truss1, beam2, ...
    loads: Table  # the masses, in a dynamic analysis
    multipliers: Table  # one record per load case

    @classmethod
    def read(cls, cards: Cards, master: Table) -> "DeckStructure":
        case_count = master.item("load_cases")
        nodes = read_nodes(cards, master.item("nodes"))
        groups = dict(
            _read_group(cards, nodes, position + 1, dynamic=not case_count)
            for position in range(master.item("groups"))
        )
        structure = cls(
            nodes,
            groups,
            loads.read_loads(cards, len(nodes), case_count),
            loads.read_multipliers(cards, case_count),
        )
        for name in ("load_cases", "modes"):
            large = master[name] * (len(nodes) + structure.element_count) > limits.RESULT_ROWS
            cause = (
                "{label} is {value}; times the nodes and elements, that exceeds the limit of "
                f"{limits.RESULT_ROWS:,} rows of results"
            )
            cards.report.reject(master, name, large, cause)
        return structure

    @property
    def element_count(self) -> int:
        return sum(len(group.elements) for group in self.groups.values())

    def lines(self) -> list[str]:
        lines = self.nodes.table.lines()
        for name, group in self.groups.items():
            try:
                lines += group.lines()
            except DoesNotFit as error:
                raise DoesNotFit(f"{name} {error}") from None
        return [*lines, *self.loads.lines(), "", *(self.multipliers.lines() or [""])]

    def connected(self) -> Array:
        """Whether an element joins each node."""
        joined = np.zeros(len(self.nodes) + 1, bool)
        for group in self.groups.values():
            joined[group.connectivity()] = True
        return joined[1:]

    def stiffened(self) -> Array:
        """The directions, (nodes, 6), that an element may resist, directly or through a link."""
        resisted = np.zeros((len(self.nodes) + 1, 6), bool)
        for group in self.groups.values():
            joined, directions = group.connectivity(), group.stiffened(self.nodes)
            for direction in range(6):
                resisted[joined[directions[:, direction]], direction] = True
        return resisted[1:] | self.linked()[:, None]

    def linked(self) -> Array:
        """Whether each node is a slave or a master."""
        linked = np.count_nonzero(self.nodes.slaved, axis=1) > 0
        linked[self.nodes.table["codes"][self.nodes.slaved] - 1] = True
        return linked


def _read_group(
    cards: Cards, nodes: DeckNodes, position: int, *, dynamic: bool
) -> tuple[str, Group]:
    typed = cards.peek()[:5].partition(",")[0]
    group_type = GROUP_TYPES.get(parse_integer(typed) or 0)
    if group_type is None:
        due = f"the control line of element group {position}"
        if cards.ended:
            cards.stop(f"the deck ends here, but {due} must follow", line=len(cards.lines))
        found = "holds a tab" if "\t" in typed else f"is '{typed.strip()}'"
        cause = (
            f"{due} is due, with an element type from 1 to 8 or 12, but that field "
            f"{found if typed.strip(' ') else 'is blank'}; {LOST_LINE}"
        )
        cards.stop(cause, (0, 5), line=cards.position + 1)
    name = cards.report.group = f"{group_type.kind}{position}"
    group = group_type.read(cards)
    group.check(nodes, cards.report)
    if dynamic:
        group.check_mass(cards.report)
    cards.report.group = ""
    return name, group
