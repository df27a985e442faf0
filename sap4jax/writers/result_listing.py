"""The listing of any result, from what the result says of itself, with the file's own numbers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from legacy_io.layout import printable
from legacy_io.listing.tables import Lines, labelled, settings, table, title
from sap4jax.analysis.results.base import Result, states_of
from sap4jax.analysis.results.mesh_fields import MeshField
from sap4jax.analysis.results.states import States
from sap4jax.analysis.stresses.maps import COLUMNS, VON_MISES
from sap4jax.analysis.stresses.nodal import nodal_stresses
from sap4jax.elements.base import ElementGroup
from sap4jax.model import DIRECTIONS, Model
from sap4jax.names import Rows
from sap4jax.writers import numerals

_DIGITS = 7
_ROWS_AT_ONCE = 2048
_TENSOR = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])

Facts = Sequence[tuple[str, object]]
AtNodes = Mapping[str, tuple[Rows, Float[np.ndarray, "states nodes columns"]]]
"""For each group or face of a group, its nodes and their stresses."""


class Described(NamedTuple):
    lines: Lines
    """They are made only as they are read."""
    summary: list[str]
    """For the terminal."""


def described(model: Model, result: Result, facts: Facts = (), name: str = "") -> Described:
    """`facts` stand under the heading. `name` takes the place of "load case 1", if that is all."""
    states = states_of(model, result)
    is_static = states.axis == "case"
    if name and is_static and len(states) == 1:
        states = replace(states, labels=[name])
    recoverable = is_static and states.signed and states.stresses and not states.is_complex
    at_nodes = _at_nodes(model, result) if recoverable else {}
    summary = [result.summary(model)]
    if at_nodes:
        place = max(at_nodes, key=lambda place: at_nodes[place][1][..., VON_MISES].max())
        nodes, values = at_nodes[place]
        sizes = values[..., VON_MISES].max(axis=0)
        node = model.names.label("node", nodes[sizes.argmax()])
        summary.append(f"largest von Mises stress {sizes.max():.6g} at node {node} of {place}")
    return Described(_lines(result, states, facts, summary, at_nodes), summary)


def _at_nodes(model: Model, result: Result) -> AtNodes:
    groups = {name: group for name, group in model.groups.items() if group.layers}
    faces = {layer or "top" for group in groups.values() for layer in group.layers}
    stresses = {face: nodal_stresses(model, result, face=face) for face in faces}
    found = {}
    for name, group in groups.items():
        nodes = _in_order(model, np.isin(np.arange(len(model.fixed)), group.connectivity.value))
        for layer in group.layers:
            values = np.asarray(stresses[layer or "top"][name])[:, nodes]
            found[f"{name}, {layer} face" if layer else name] = nodes, _with_measures(values)
    return found


def _with_measures(stresses: Float[np.ndarray, "*batch 6"]) -> Float[np.ndarray, "*batch columns"]:
    """The `COLUMNS`. NumPy finds them sooner than JAX could compile the formulas."""
    principal = np.linalg.eigvalsh(stresses[..., _TENSOR])[..., ::-1]
    differences = principal - np.roll(principal, 1, axis=-1)
    von_mises = np.sqrt(np.sum(differences**2, axis=-1) / 2)
    return np.concatenate([stresses, von_mises[..., None], principal], axis=-1)


def _lines(
    result: Result, states: States, facts: Facts, summary: list[str], at_nodes: AtNodes
) -> Lines:
    model = states.model
    yield from title((result.heading or f"{result.kind} analysis").upper(), "=")
    yield from settings([*facts, *result.facts().items()])
    if not result.facts():
        yield from (f" {printable(line)}" for line in summary)
    for heading, columns in result.tables(model).items():
        yield from title(heading.upper())
        yield from table([(label, np.asarray(column)) for label, column in columns.items()])
    parts = states.parts().values() if states.has_motion else ()
    for index, label in enumerate(states.labels):
        for part in parts:
            yield from _of_state(part, index, at_nodes)
        for name, field in states.fields.items():
            if field.by_state:
                yield from _of_field(model, f"{label.upper()}: {name}", field, index)
    for name, field in states.fields.items():
        if not field.by_state:
            yield from _of_field(model, name, field, 0)


def _of_state(states: States, index: int, at_nodes: AtNodes) -> Lines:
    model, heading = states.model, states.labels[index].upper()
    stresses = {name: (nodes, values[index]) for name, (nodes, values) in at_nodes.items()}
    if stresses:
        yield from title(f"{heading}: PEAK STRESSES AT THE NODES")
        yield from _peaks(model, stresses)
    if states.reactions is not None:
        yield from _reactions(states, index, heading)
    yield from title(f"{heading}: {'SHAPE' if states.arbitrary_size else 'DISPLACEMENTS'}")
    everywhere = _in_order(model, np.ones(len(model.fixed), bool))
    yield from _by_node(model, everywhere, states.displacements[index])
    for name, (nodes, values) in stresses.items():
        yield from title(f"{heading}: STRESSES AT THE NODES OF {name}, IN GLOBAL AXES")
        listed = values[:, : VON_MISES + 1]
        yield from _rows(["node", *COLUMNS[: VON_MISES + 1]], _numbers(model)[nodes], listed)
    for name, group in model.groups.items():
        if name in states.stresses and group.components and not (group.layers and stresses):
            yield from _of_elements(model, name, group, states.stresses[name][index], heading)


def _of_field(model: Model, name: str, field: MeshField, index: int) -> Lines:
    for heading, labels, numbers, rows in field.tables(name, model, index):
        order = numbers.argsort(kind="stable")
        yield from title(heading)
        yield from _rows(labels, numbers[order], rows[order])


def _peaks(model: Model, stresses: Mapping[str, tuple[Rows, np.ndarray]]) -> Lines:
    rows = []
    for name, (nodes, values) in stresses.items():
        for measure, column in labelled(COLUMNS, values):
            low, high = column.argmin(), column.argmax()
            places = _numbers(model)[nodes[[low, high]]]
            rows.append((name, measure, column[low], places[0], column[high], places[1]))
    labels = ("group", "stress", "least", "at node", "greatest", "at node")
    return table(list(zip(labels, map(np.array, zip(*rows, strict=True)), strict=True)))


def _reactions(states: States, index: int, heading: str) -> Lines:
    assert states.reactions is not None
    model, reactions = states.model, states.reactions[index]
    held = np.asarray(model.fixed.value.any(axis=1) | states.reactions.any(axis=(0, 2)))
    if states.signed:
        yield from title(f"{heading}: TOTAL FORCES, AND MOMENTS ABOUT THE ORIGIN")
        parts: dict[str, tuple[np.ndarray, Rows | slice]] = {}
        if states.loads is not None:
            parts["applied loads"] = states.loads[index], slice(None)
        if (springs := states.spring_reactions) is not None and springs.any():
            parts["springs to the ground"] = springs[index], slice(None)
        parts["reactions"] = reactions, slice(None)
        for name, nodes in model.names.node_sets.items():
            if len(nodes) and held[nodes].all():
                parts[f"reactions on {name}"] = reactions, np.unique(nodes)
        points = np.asarray(model.coordinates)
        totals = np.array([_total(field[rows], points[rows]) for field, rows in parts.values()])
        yield from table([("", np.array(list(parts))), *labelled(DIRECTIONS, totals)])
    yield from title(f"{heading}: REACTIONS")
    yield from _by_node(model, _in_order(model, held), reactions)


def _total(forces: np.ndarray, points: np.ndarray) -> np.ndarray:
    moments = forces[:, 3:] + np.cross(points, forces[:, :3])
    return np.concatenate([forces[:, :3].sum(axis=0), moments.sum(axis=0)])


def _of_elements(
    model: Model, name: str, group: ElementGroup, values: np.ndarray, heading: str
) -> Lines:
    """One table for each output point."""
    numbers, width = model.names.element_numbers(name, len(group)), len(group.components)
    order, points = numbers.argsort(kind="stable"), values.shape[1] // width
    for point in range(points):
        rows = order[group.stress_counts()[order] > point * width]
        where = f", {group.point_name(point, points)}" if points > 1 else ""
        yield from title(f"{heading}: FORCES AND STRESSES OF {name}{where}")
        own = values[rows, point * width : (point + 1) * width]
        yield from _rows(["element", *group.components], numbers[rows], own)


def _by_node(model: Model, nodes: Rows, field: Float[np.ndarray, "nodes 6"]) -> Lines:
    """Rotations are left out where there are none, as in a model of solids."""
    width = 6 if field[:, 3:].any() else 3
    return _rows(["node", *DIRECTIONS[:width]], _numbers(model)[nodes], field[nodes, :width])


def _rows(labels: Sequence[str], numbers: Rows, values: np.ndarray) -> Iterator[str]:
    """A table whose first column is whole numbers. Each item holds many lines."""
    first = max(len(labels[0]), len(str(numbers.max(initial=0)))) + 1
    yield labels[0].rjust(first) + "".join(f" {label:>{_DIGITS + 6}}" for label in labels[1:])
    for start in range(0, len(numbers), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        leading = numerals.whole_numbers(numbers[rows], first)
        reals = numerals.scientific(values[rows], _DIGITS).reshape(len(leading), -1)
        ends = np.full((len(leading), 1), ord("\n"), np.uint8)
        yield np.hstack([leading, reals, ends]).tobytes()[:-1].decode()


def _numbers(model: Model) -> Rows:
    return model.names.node_numbers(len(model.fixed))


def _in_order(model: Model, chosen: np.ndarray) -> Rows:
    """The flagged nodes, by ascending number."""
    order = _numbers(model).argsort(kind="stable")
    return order[chosen[order]]
