"""One design as a graph: tables with a row for each node, edge and element, and its other arrays.

An array of a table is named like "nodes/coordinates" or "beam1/area".
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sap4jax.elements.fields import inputs
from sap4jax.errors import ModelError
from sap4jax.model import Model
from sap4jax.studies.batches import Arrays
from sap4jax.studies.sampling.columns import NamedArrays

NODES, EDGES = "nodes", "edges"
NODE_INDEX = np.dtype(np.int32)
"""In a table, only the arrays that hold indices of nodes have this type."""

_RESERVED = ("offsets", "mask", "graph", "index", "parts")


class Solved(NamedTuple):
    model: Model
    results: NamedArrays

    def count(self, table: str) -> int:
        return len(self.model.fixed if table == NODES else self.model.groups.get(table, ()))


class TableAxis(NamedTuple):
    """The table that a result belongs to, and its axis that runs over the rows."""

    table: str
    axis: int


def inputs_of(model: Model) -> Arrays:
    arrays = {
        "load_multipliers": np.asarray(model.load_multipliers),
        f"{NODES}/coordinates": np.asarray(model.coordinates),
        f"{NODES}/fixed": model.fixed.value,
        f"{NODES}/masters": model.masters.value.astype(NODE_INDEX),
        f"{NODES}/nodal_loads": np.moveaxis(np.asarray(model.nodal_loads), 1, 0),
        f"{NODES}/nodal_masses": np.asarray(model.nodal_masses),
        f"{NODES}/temperatures": np.asarray(model.temperatures),
        f"{EDGES}/connectivity": _edges(model),
    }
    for label, group in model.groups.items():
        arrays[f"{label}/connectivity"] = np.asarray(group.connectivity, NODE_INDEX)
        for name, spec in inputs(group).items():
            if name.startswith("_"):
                continue
            values = np.asarray(getattr(group, name))
            values = values.astype(NODE_INDEX) if spec.role == "node" else _no_index(values)
            shape = values.shape if spec.per_element else (len(group), *values.shape)
            arrays[f"{label}/{name}"] = np.broadcast_to(values, shape)
    return arrays


def _edges(model: Model) -> np.ndarray:
    """Each pair of nodes that share an element, once, the lower first."""
    count, keys = len(model.fixed), [np.zeros(0, np.int64)]
    for group in model.elements:
        nodes = np.asarray(group.connectivity, np.int64)
        first, second = nodes[:, :, None], nodes[:, None, :]
        keys.append((first * count + second)[(first >= 0) & (first < second)])
    return np.column_stack(np.divmod(np.unique(np.concatenate(keys)), count)).astype(NODE_INDEX)


def _no_index(values: np.ndarray) -> np.ndarray:
    return values.astype(np.int64) if values.dtype == NODE_INDEX else values


def place_of(name: str, designs: Sequence[Solved]) -> TableAxis | None:
    """Where a result belongs, or None if to the whole design.

    Unless its axes are declared, that is the axis which is as long as a table in all these designs.
    """
    first, words = designs[0], name.split(".")
    named = [group for group in first.model.groups if group in words]
    shape = first.results[name].shape
    axes = first.results.axes.get(name, first.results.axes.get(words[0], ()))
    if len(axes) == len(shape):
        if "node" in axes:
            return TableAxis(NODES, axes.index("node"))
        if "element" in axes and named:
            return TableAxis(named[0], axes.index("element"))
        if all(axes):
            return None
    varying = [g for g in first.model.groups if len({one.count(g) for one in designs}) > 1]
    for table in (*named, NODES, *varying):
        fitting = [
            axis
            for axis in range(len(shape))
            if all(one.results[name].shape[axis:][:1] == (one.count(table),) for one in designs)
        ]
        if fitting:
            after_cases = 1 in fitting and shape[0] == len(first.model.load_multipliers)
            return TableAxis(table, 1 if after_cases else fitting[0])
    return None


def graph_of(design: Solved, places: dict[str, TableAxis | None]) -> Arrays:
    """The inputs and results of a design. `places` has those of the results that were foreseen."""
    arrays = inputs_of(design.model)
    for name, place in places.items():
        groups = {word for word in name.split(".") if word[-1:].isdigit()}
        optional = groups - {*design.model.groups} or (place and not design.count(place.table))
        if name not in design.results and not optional:
            raise ModelError(f"it has no result {name}, which other designs have")
    for name, values in design.results.items():
        place = places[name] if name in places else place_of(name, [design])
        key = name
        if place is not None:
            if values.shape[place.axis :][:1] != (design.count(place.table),):
                raise ModelError(
                    f"{name} has shape {values.shape}, but in the first designs its axis "
                    f"{place.axis} ran over {place.table}"
                )
            key = stored_name(name, place)
            values = _no_index(np.moveaxis(values, place.axis, 0))
        if key in arrays or key.rpartition("/")[2] in _RESERVED:
            raise ModelError(f"a result cannot be called {name!r} in a store of graphs: rename it")
        arrays[key] = values
    return arrays


def stored_name(name: str, place: TableAxis | None) -> str:
    """A result's name in the store, such as "beam1/stresses" for "stresses.beam1"."""
    if place is None:
        return name
    own = ".".join(word for word in name.split(".") if word != place.table)
    if (place.table, own) == (NODES, "temperatures"):  # which is also an input of the model
        own = "result.temperatures"
    return f"{place.table}/{own or 'response'}"


def blank(rows: int, shape: Sequence[int], dtype: np.dtype) -> np.ndarray:
    """Rows for an input that a design lacks."""
    return np.full((rows, *shape), -1 if dtype == NODE_INDEX else 0, dtype)
