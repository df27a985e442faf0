"""Concentrated loads or masses, and the multipliers that build load cases from cases A to D."""

import numpy as np

from legacy_io.cards import Cards
from legacy_io.layout import Array, CardLayout, Table, integer, real
from legacy_io.nodes import DIRECTIONS

CASES = ("A", "B", "C", "D")


def _nodal(name: str, labels: list[str]) -> CardLayout:
    return CardLayout(
        name,
        integer("node"),
        integer("case", "load case"),
        real("values", *labels, decimals=4),
        subject="node {node}",
        optional=True,
    )


NODAL_LOAD = _nodal("concentrated load", [f"{d} load" for d in DIRECTIONS])
NODAL_MASS = _nodal("concentrated mass", [f"{d} mass" for d in DIRECTIONS])
MULTIPLIERS = CardLayout(
    "element load multiplier",
    integer("number", "load case", width=0),
    real("factors", *(f"case {case}" for case in CASES)),
    optional=True,
)


def read_loads(cards: Cards, node_count: int, case_count: int) -> Table:
    """The loads of a static analysis or, when there are no load cases, the masses."""
    report = cards.report
    table = cards.until_blank(NODAL_LOAD if case_count else NODAL_MASS)
    report.refers(table, "node", "node", node_count)
    if case_count:
        report.refers(table, "case", "load case", case_count)
    else:
        cause = "{label} is {value}, but a dynamic analysis takes masses here, with no load case"
        report.reject(table, "case", table["case"] != 0, cause)
        report.not_negative(table, "values")
    keys = table["node"] * 1_000_000 + table["case"]  # a case has at most five digits
    repeated = np.ones(len(table), bool)
    repeated[np.unique(keys, return_index=True)[1]] = False
    cause = "it already has a line" + " for this load case" * bool(case_count)
    report.reject(table, "node", repeated, cause)
    return table


def read_multipliers(cards: Cards, case_count: int) -> Table:
    """One line per load case. A dynamic analysis has one line, which should be blank."""
    table = cards.table(MULTIPLIERS, case_count or 1)
    table["number"] = np.arange(1, len(table) + 1)
    if not case_count:
        cause = (
            "a dynamic analysis expects a blank multiplier line here and ignores this one; "
            "a blank line above may be missing"
        )
        cards.report.warn(table, "factors", table["factors"] != 0, cause)
        return MULTIPLIERS.table(0)
    return table


def dense(table: Table, node_count: int, case_count: int) -> Array:
    """Loads as (cases, nodes, 6). Masses come out as a single case."""
    values = np.zeros((max(case_count, 1), node_count, 6))
    values[np.maximum(table["case"], 1) - 1, table["node"] - 1] = table["values"]
    return values


def sparse(layout: CardLayout, values: Array) -> Table:
    """The lines for (cases, nodes, 6) loads, in the order of node and then case."""
    node, case = np.nonzero(np.any(values != 0, axis=2).T)
    numbers = case + 1 if layout is NODAL_LOAD else 0
    return layout.table(len(node), node=node + 1, case=numbers, values=values[case, node])
