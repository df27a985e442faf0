"""The input of a data set, with generated data and defaults filled in."""

import numpy as np

from legacy_io.data_set import DataSet
from legacy_io.history import History
from legacy_io.layout import Array, Table
from legacy_io.listing.tables import Lines, records, settings, table, title
from legacy_io.nodes import DIRECTIONS
from legacy_io.structure import DeckStructure


def echo(data_set: DataSet, number: int) -> Lines:
    yield from title(f"DATA SET {number}: {data_set.title}".rstrip(), "=")
    yield from _table(data_set.master)
    if data_set.structure is not None:
        yield from _structure(data_set.structure)
    if data_set.eigen_control is not None:
        yield from _table(data_set.eigen_control)
    if data_set.history is not None:
        yield from _history(data_set.history)
    if data_set.spectrum is not None:
        for source in data_set.spectrum.tables():
            yield from _table(source)


def equations(structure: DeckStructure, idle: Array) -> Lines:
    """Count the directions. `idle` marks those that are restrained for want of any stiffness."""
    fixed, slaved = structure.nodes.fixed, structure.nodes.slaved
    idle = idle & ~fixed & ~slaved
    yield from title("EQUATIONS")
    yield from settings(
        [
            ("number of equations", np.count_nonzero(~fixed & ~slaved & ~idle)),
            ("fixed directions", fixed.sum()),
            ("slaved directions", slaved.sum()),
            ("free directions without stiffness", idle.sum()),
        ]
    )
    if idle.any():
        yield from ("", " Note: no element stiffens these directions, so they are restrained.")
        nodes = np.flatnonzero(idle.any(axis=1))
        names = [" ".join(np.compress(idle[node], DIRECTIONS)) for node in nodes]
        yield from table([("node", nodes + 1), ("directions", np.array(names))])


def _structure(structure: DeckStructure) -> Lines:
    yield from _table(structure.nodes.cylindrical)
    yield from _table(structure.nodes.table)
    for name, group in structure.groups.items():
        yield from title(f"ELEMENT GROUP {name} (TYPE {group.code})", "=")
        for source in group.tables():
            yield from _table(source)
    yield from _table(structure.loads)
    yield from _table(structure.multipliers)


def _history(history: History) -> Lines:
    for source in (history.control, history.loads, history.ground):
        yield from _table(source)
    if count := len(history.arrival_times):
        yield from title("ARRIVAL TIMES")
        yield from table([("arrival", np.arange(1, count + 1)), ("time", history.arrival_times)])
    for function in history.functions:
        yield from _table(function.header)
        yield from table([("time", function.times), ("value", function.values)])
    yield from _table(history.displacement_output, "DISPLACEMENT OUTPUT")
    yield from _table(history.displacement_requests)
    yield from _table(history.stress_output, "STRESS OUTPUT")
    for position, requests in enumerate(history.stress_requests, start=1):
        yield from _table(requests, f"STRESS REQUESTS FOR GROUP {position}")


def _table(source: Table, heading: str = "") -> Lines:
    """A table of records or, for a control line, a list of its settings."""
    if not len(source):
        return
    layout = source.layout
    yield from title(heading or f"{layout.name} data".upper())
    if len(source) == 1 and not {"number", "node", "load"} & set(layout.columns):
        fields = [pair for pair in source.by_field() if pair[0].name != "unused"]
        yield from settings([(field.label, values.item()) for field, values in fields])
    else:
        yield from records(source)
