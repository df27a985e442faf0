"""What steps give to nodes: supports, forces and temperatures."""

from typing import NamedTuple

import numpy as np

from sap4jax.readers.keywords.findings import Fault
from sap4jax.readers.keywords.mesh import Context, KeywordMesh
from sap4jax.readers.keywords.mesh.lookup import Lookup
from sap4jax.readers.keywords.model_data import ModelData
from sap4jax.readers.keywords.steps.amplitudes import Index, StepValues, Timing
from sap4jax.readers.keywords.syntax import numbers
from sap4jax.readers.keywords.syntax.blocks import DataLines, KeywordBlock

_KINDS = {
    "ENCASTRE": "123456",
    "PINNED": "123",
    "XSYMM": "156",
    "YSYMM": "246",
    "ZSYMM": "345",
    "XASYMM": "234",
    "YASYMM": "135",
    "ZASYMM": "126",
}
# A direction is *frozen* if *BOUNDARY, FIXED holds it where an earlier step left it.
NOT_FROZEN = -1


class Supports(NamedTuple):
    """Each array is (nodes, 6), in the nodes' own axes."""

    held: np.ndarray
    motions: np.ndarray
    frozen: np.ndarray
    """The step whose result gives the motion instead, or `NOT_FROZEN`."""

    @property
    def has_frozen(self) -> bool:
        return bool((self.frozen != NOT_FROZEN).any())


class ActiveSupports:
    """The supports in force, which last from step to step."""

    def __init__(self, count: int) -> None:
        self.motions = StepValues(count, 6)
        self.clear()

    def clear(self) -> None:
        self.held = np.zeros(self.motions.shape, bool)
        self.stop_moving()

    def stop_moving(self) -> None:
        self.motions.clear()
        self.frozen = np.full(self.motions.shape, NOT_FROZEN, np.int16)

    def at(self, total_time: float) -> Supports:
        return Supports(self.held.copy(), self.motions.at(total_time), self.frozen.copy())

    def read(
        self, block: KeywordBlock, timing: Timing, last_static: int | None, structure: ModelData
    ) -> None:
        block.choice("TYPE", "DISPLACEMENT")
        table = block.table(4)
        words = table.words(1)
        by_number = np.array([word not in _KINDS for word in words], bool)
        flags = [[digit in _KINDS.get(word, "") for digit in "123456"] for word in words]
        chosen, rest = np.array(flags, bool).reshape(-1, 6), table.where(by_number)
        chosen[by_number] = numbers.direction_flags(rest.reals(1), rest.reals(2), rest.places)
        rows, lines = structure.mesh.nodes.targets(table)
        entry, directions = np.nonzero(chosen[lines])
        rows, lines = rows[entry], lines[entry]
        places = table.places[lines]
        values = table.reals(3, default=0.0)[lines] * ("FIXED" not in block)
        acts = _acting(structure, (rows, directions), values, places)
        for at in np.flatnonzero(~acts & structure.turns_elsewhere[rows])[:1]:
            cause = "is not held against turning by this line: hold its rigid body's ROT NODE"
            structure.findings.warn(places[at], f"{structure.mesh.nodes.name(rows[at])} {cause}")
        index = rows[acts], directions[acts]
        self.held[index] = True
        self.motions.put(index, values[acts], timing)
        # Before the first static step nothing has moved, so FIXED is a plain support.
        frozen_at = last_static if "FIXED" in block else None
        self.frozen[index] = NOT_FROZEN if frozen_at is None else frozen_at


def read_forces(
    block: KeywordBlock, timing: Timing, forces: StepValues, structure: ModelData
) -> None:
    table = block.table(3)
    directions = numbers.directions(table.reals(1), table.places)
    rows, lines = loaded(table, structure.mesh.nodes, structure)
    directions, values = directions[lines], table.reals(2, "the force")[lines]
    acts = _acting(structure, (rows, directions), values, table.places[lines])
    forces.add((rows[acts], directions[acts]), values[acts], timing)


def loaded(table: DataLines, lookup: Lookup, structure: ModelData) -> tuple[np.ndarray, np.ndarray]:
    """The rows that a table loads, and their lines. CalculiX loads a set's members as listed."""
    rows, lines = lookup.targets(table, repeats=not structure.abaqus)
    keys, counts = np.unique(lines * len(lookup) + rows, return_counts=True)
    for line, row in (divmod(key, len(lookup)) for key in keys[counts > 1][:1]):
        cause = "is in this set more than once, and gets the load each time, as in CalculiX"
        structure.findings.warn(table.places[line], f"{lookup.name(row)} {cause}")
    for line in np.flatnonzero(np.bincount(lines, minlength=len(table.places)) == 0)[:1]:
        structure.findings.warn(table.places[line], "this set is empty, so the load acts nowhere")
    return rows, lines


def _acting(
    structure: ModelData, index: Index, values: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """Which entries are in a direction that their node has.

    A value in another direction would be lost. That is an error if nothing else on its line acts,
    and otherwise a warning.
    """
    rows, directions = index
    acts = structure.directions[index]
    lost = ~acts & (values != 0)
    whole = lost & ~np.isin(places, places[acts])
    for at in np.flatnonzero(whole if whole.any() else lost)[:1]:
        cause = (
            f"no element or constraint at {structure.mesh.nodes.name(rows[at])} has direction "
            f"{directions[at] + 1}, so this value would be lost there"
        )
        if structure.turns_elsewhere[rows[at]]:
            cause += "; give it to the ROT NODE of its rigid body"
        if whole.any():
            raise Fault(places[at], cause)
        structure.findings.warn(places[at], cause)
    return acts


class ActiveTemperatures:
    """Each node has a temperature, then its gradients along directions 2 and 1."""

    def __init__(self, initial: np.ndarray) -> None:
        self.initial, self.values = initial, StepValues(*initial.shape)
        self.clear()

    def clear(self) -> None:
        self.values.clear()
        self.given = np.zeros(len(self.initial), bool)

    def read(self, block: KeywordBlock, timing: Timing, structure: ModelData) -> None:
        rows, values = _temperature_lines(block, structure.mesh)
        for column, scaled in enumerate([timing, Timing(), Timing()]):
            self.values.put((rows, np.full(len(rows), column)), values[:, column], scaled)
        self.given[rows] = True

    def at(self, total_time: float) -> np.ndarray:
        if not self.given.any():
            return self.initial
        return np.where(self.given[:, None], self.values.at(total_time), self.initial)


def _temperature_lines(block: KeywordBlock, mesh: KeywordMesh) -> tuple[np.ndarray, np.ndarray]:
    table = block.table(4)
    rows, lines = mesh.nodes.targets(table)
    columns = [table.reals(column, default=0.0) for column in (1, 2, 3)]
    return rows, np.column_stack(columns)[lines]


def initial_temperatures(context: Context) -> tuple[np.ndarray, np.ndarray]:
    """(nodes, 3) values as in `ActiveTemperatures`, and which nodes were given them."""
    values, given = np.zeros((len(context.mesh.nodes), 3)), np.zeros(len(context.mesh.nodes), bool)
    for block in context.named("INITIALCONDITIONS"):
        with context.findings.guard():
            block.require("TYPE")
            block.choice("TYPE", "TEMPERATURE")
            rows, own = _temperature_lines(block, context.mesh)
            values[rows], given[rows] = own, True
    return values, given
