"""The report's tables. Those too long to read keep their largest rows; the listing has them all."""

from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

import numpy as np

from sap4jax.analysis.results.base import Result
from sap4jax.analysis.results.charts import largest
from sap4jax.analysis.seismic.tables import building_tables
from sap4jax.analysis.stresses.maps import COLUMNS, SHELL_FACES, VON_MISES, StressMaps
from sap4jax.model import DIRECTIONS, Model
from sap4jax.view.responses import Responses

MOST_ROWS = 500  # of one table
ALL_ROWS = 20_000  # roughly, of one run


def summary(result: Result | None, responses: Responses) -> str:
    maps, states, model = responses.maps, responses.states, responses.states.model
    facts = {
        "Analysis": "Not solved",
        "Nodes": f"{len(model.coordinates):,}",
        "Elements": f"{sum(map(len, model.elements)):,}",
    }
    if result is not None:
        facts["Analysis"] = result.heading or f"{result.kind.capitalize()} analysis"
        if (active := result.arrays().get("active")) is not None:
            facts["Equations"] = f"{np.count_nonzero(np.asarray(active)):,}"
        facts |= result.facts()
    if states and states.has_motion and not states.arbitrary_size:
        searched = [states.of_largest_motion()] if states.in_time else range(len(states))
        motion = max(responses.largest_motion(index).size for index in searched)
        scope = ", of printed steps" if states.in_time else ""
        facts[f"Largest displacement{scope}"] = f"{motion:.6g}"
        if maps.names():
            scope = ", at the phases shown" if states.is_phased else scope
            peaks = [maps.map("von_mises", index).peak(model)[0] for index in range(len(states))]
            facts[f"Largest von Mises stress{scope}"] = f"{max(peaks):.6g}"
        if maps.groups:
            error = maps.map("error", int(np.argmax(peaks))).peak(model)[0]
            facts["Largest estimated error, of peak stress"] = f"{error:.2g}%"
    return "".join(
        f"<div><dt>{escape(name)}</dt><dd>{escape(value)}</dd></div>"
        for name, value in facts.items()
    )


def tables_of(result: Result | None, maps: StressMaps, indices: list[int]) -> Iterator[str]:
    """`indices` are the states on show. The script displays the tables of the chosen one."""
    states, model = maps.states, maps.states.model
    if result is not None:
        for heading, columns in (result.tables(model) | building_tables(model, result)).items():
            yield _table(heading, columns, opened=True)
    if states and not states.in_time:
        count = len(indices) * (2 + len(model.elements) + len(maps.groups) + len(states.fields))
        room = min(max(ALL_ROWS // count, 10), MOST_ROWS)
        for place, index in enumerate(indices):
            yield f'<div data-state="{place}">{"".join(_of_state(maps, index, room))}</div>'
    groups = {"group": list(model.groups), "elements": list(map(len, model.elements))}
    yield _table("Element groups", groups)


def _of_state(maps: StressMaps, index: int, room: int) -> Iterator[str]:
    states = maps.states
    label, model = states.labels[index], states.model
    everywhere = np.arange(len(model.coordinates))
    if states.has_motion:
        motion = states.displacements[index]
        yield _by_node(f"{label}: displacements", model, motion, everywhere, room)
    if states.reactions is not None:
        held = np.flatnonzero(states.reactions[index].any(axis=1))
        yield _by_node(f"{label}: reactions", model, states.reactions[index], held, room)
    for name, table in maps.tables(index).items():
        yield _of_nodal_stresses(f"{label}: nodal stresses of {name}", model, table, room)
    for name in model.groups:
        if name in states.stresses:
            yield _by_element(f"{label}: forces and stresses of {name}", maps, name, index, room)
    for name, field in states.fields.items():
        for title, headings, numbers, rows in field.tables(name, model, index):
            kept = largest(np.nan_to_num(np.abs(rows)).max(axis=1), room)
            columns = dict(zip(headings, [numbers[kept], *rows[kept].T], strict=True))
            heading = f"{states.field_label(index)}: {title}" if field.by_state else title
            yield _table(heading + _cut(len(kept), len(rows), f"{headings[0]}s"), columns)


def _by_node(heading: str, model: Model, values: np.ndarray, nodes: np.ndarray, room: int) -> str:
    kept = nodes[largest(np.linalg.norm(values[nodes, :3], axis=1), room)]
    numbers = model.names.node_numbers(len(values))[kept]
    columns = {"node": numbers, **dict(zip(DIRECTIONS, values[kept].T, strict=True))}
    return _table(heading + _cut(len(kept), len(nodes), "nodes"), columns)


def _of_nodal_stresses(heading: str, model: Model, table: np.ndarray, room: int) -> str:
    """The nodes with the largest von Mises stress come first. A shell has a row for each face."""
    table = table[:2]
    sizes = table[..., VON_MISES].max(axis=0)
    own = np.flatnonzero(~np.isnan(sizes))
    kept = own[np.argsort(-sizes[own], kind="stable")[: max(room // len(table), 1)]]
    nodes, faces = np.repeat(kept, len(table)), np.tile(np.arange(len(table)), len(kept))
    columns: dict[str, Any] = {"node": model.names.node_numbers(len(sizes))[nodes]}
    if len(table) > 1:
        columns["face"] = np.array(SHELL_FACES)[faces]
    headings = (name.replace("von_mises", "von Mises").replace("_", " ") for name in COLUMNS)
    columns |= dict(zip(headings, table[faces, nodes].T, strict=True))
    return _table(heading + _cut(len(kept), len(own), "nodes"), columns)


def _by_element(heading: str, maps: StressMaps, name: str, index: int, room: int) -> str:
    states = maps.states
    group, values = states.model.groups[name], states.stresses[name][index]
    names = group.components
    points = group.stress_counts() // len(names)
    if not points.any():
        return ""
    equivalent = states.von_mises[name][index] if name in states.von_mises else None
    sizes = np.abs(values).max(axis=1) if equivalent is None else np.nan_to_num(equivalent)
    kept = largest(sizes, max(room // points.max(), 1))
    row, point = np.nonzero(np.arange(points.max()) < points[kept, None])
    element = kept[row]
    columns: dict[str, Any] = {
        "element": states.model.names.element_numbers(name, len(group))[element]
    }
    if points.max() > 1:
        columns["at"] = list(map(group.point_name, point.tolist(), points[element].tolist()))
    columns |= {word: values[element, point * len(names) + n] for n, word in enumerate(names)}
    if equivalent is not None:
        columns["element's von Mises"] = np.where(point == 0, equivalent[element], np.nan)
    if name in maps.groups:
        errors = (100 * maps.errors(index)[name][element]).round(2)
        columns["estimated error, %"] = np.where(point == 0, errors, np.nan)
    return _table(heading + _cut(len(kept), len(group), "elements"), columns)


def _cut(kept: int, count: int, noun: str) -> str:
    return f" (the {kept:,} largest of {count:,} {noun})" if kept < count else ""


def _table(heading: str, columns: Mapping[str, Any], opened: bool = False) -> str:
    cells = [map(_cell, np.asarray(column).tolist()) for column in columns.values()]
    rows = "".join(f"<tr><td>{'<td>'.join(row)}" for row in zip(*cells, strict=True))
    if not rows:
        return ""
    head = "".join(f"<th>{escape(label)}" for label in columns)
    return (
        f"<details{' open' * opened}><summary>{escape(heading)}</summary><div class=scroll>"
        f"<table><thead><tr>{head}<tbody>{rows}</table></div></details>\n"
    )


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return escape(str(value))
    return "" if np.isnan(value) else f"{value + 0.0:.6g}"
