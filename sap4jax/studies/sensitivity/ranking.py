"""The sensitivities of one response as a table, a CSV file and fields on the mesh."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from jax import Array

from legacy_io.files import StrPath
from sap4jax.cells.surface_map import surface_map
from sap4jax.elements.kernels.mesh_cells import blocks_of
from sap4jax.model import Model
from sap4jax.studies.design.parameters import Design, axes, elements, index_of, labeller, named
from sap4jax.writers.csv_file import Cell, write_rows

_CSV_COLUMNS = ("parameter", "element", "node", "entry", "value", "derivative", "elasticity")


class ParameterSlopes(NamedTuple):
    """One parameter. The three arrays have its shape."""

    name: str
    axes: tuple[str, ...]
    values: np.ndarray
    derivatives: np.ndarray
    elasticities: np.ndarray
    label: Callable[[str, int], int | str]
    """An index along one of the axes, as the user knows it."""


class Row(NamedTuple):
    parameter: str
    place: list[tuple[str, int | str]]
    numbers: tuple[float, ...]
    """The value, the derivative and the elasticity."""


def entries(
    model: Design,
    derivatives: Mapping[str, Array],
    elasticities: Mapping[str, Array],
    *,
    by_element: bool = False,
) -> list[ParameterSlopes]:
    """A file's name has one entry, the sum over its elements, unless it is wanted `by_element`."""
    known = index_of(model)

    def one(name: str) -> ParameterSlopes:
        spread = by_element and derivatives[name].size == known.values(name).size
        values = np.asarray(named(model, [name], by_element=spread)[name])
        own = axes(model, name, by_element=spread)
        stacked = (-1 if values.size else 1, *values.shape)  # a layer for each element summed over
        slopes = np.asarray(derivatives[name]).reshape(stacked).sum(axis=0)
        shares = np.asarray(elasticities[name]).reshape(stacked).sum(axis=0)
        return ParameterSlopes(
            known.spelled(name), own, values, slopes, shares, labeller(model, name, own)
        )

    order = {name: place for place, name in enumerate([*known.own, *known.covers])}
    names = sorted(derivatives, key=lambda name: order.get(known.spelled(name), len(order)))
    return [one(name) for name in names]


def table(parameters: Sequence[ParameterSlopes], top: int) -> str:
    acting = [one for one in parameters if np.any(one.derivatives)]
    if not acting:
        return "The response depends on none of these parameters."
    acting.sort(key=lambda one: -abs(one.elasticities.sum()))
    sections = {"By parameter": [_total(one) for one in acting[:top]]}
    for axis in ("element", "node"):
        rows = islice(_ranked([one for one in acting if {axis, f"at {axis}"} & {*one.axes}]), top)
        sections[f"By {axis}"] = [_cells(row) for row in rows]
    if not (sections["By element"] or sections["By node"]):
        rows = islice(_ranked([one for one in acting if {*one.axes} == {"entry"}]), top)
        sections["By entry"] = [_cells(row) for row in rows]
    lines = [
        line
        for heading, rows in sections.items()
        if rows
        for line in [(heading, "", "value", "derivative", "elasticity"), *rows, ("",) * 5]
    ]
    first, second = (max(len(line[column]) for line in lines) for column in range(2))
    layout = f"{{:<{first}}}  {{:<{second}}}  {{:>12}}  {{:>12}}  {{:>10}}"
    return "\n".join(layout.format(*line).rstrip() for line in lines[:-1])


def write_csv(path: StrPath, parameters: Sequence[ParameterSlopes]) -> None:
    rows = ([name, *_columns(place), *numbers] for name, place, numbers in _ranked(parameters))
    write_rows(path, _CSV_COLUMNS, rows)


def write_values(path: StrPath, model: Model, names: Sequence[str]) -> None:
    """Every entry of these parameters, in the first columns of a sensitivity's CSV file."""

    def rows() -> Iterator[list[Cell]]:
        for name, values in named(model, names).items():
            own = axes(model, name)
            label = labeller(model, name, own)
            for index, value in np.ndenumerate(np.asarray(values)):
                place = [(axis, label(axis, i)) for axis, i in zip(own, index, strict=True)]
                yield [name, *_columns(place), float(value)]

    write_rows(path, _CSV_COLUMNS[:5], rows())


def _columns(place: Sequence[tuple[str, int | str]]) -> list[int | str]:
    owners = {axis: dict(place).get(axis, "") for axis in ("element", "node")}
    return [*owners.values(), _words([pair for pair in place if pair[0] not in owners])]


def on_surface(model: Model, slopes: np.ndarray) -> np.ndarray | None:
    """The effect of each unit of volume that is added to the solids, if there are any."""
    blocks = [block for group in model.elements for block in blocks_of(group)]
    solids = [
        (cell if (nodes >= 0).all() else cell.linear(), nodes)
        for cell, _, nodes in blocks
        if cell.dimension == 3
    ]
    solids = [(cell, nodes[:, : cell.nodes]) for cell, nodes in solids]
    return surface_map(np.asarray(model.coordinates), solids, slopes) if solids else None


def write_fields(path: StrPath, model: Model, parameters: Sequence[ParameterSlopes]) -> None:
    """A parameter that several groups have, such as the area, is one field over all of them."""
    from sap4jax.writers.vtu import write_vtu

    point_data: dict[str, np.ndarray] = {}
    cell_data: dict[str, dict[str, np.ndarray]] = {}
    for one in parameters:
        field = one.name.rpartition(".")[2]
        if not np.any(one.derivatives):
            continue
        if "node" in one.axes:
            for kind, array in [("derivative", one.derivatives), ("elasticity", one.elasticities)]:
                by_node = np.moveaxis(array, one.axes.index("node"), 0)
                point_data[f"{kind} {field}"] = by_node.reshape(len(by_node), -1)
        if one.name == "coordinates" and (found := on_surface(model, one.derivatives)) is not None:
            point_data["surface map"] = found
        if "element" in one.axes:
            rows_of = {"elasticity": one.elasticities.reshape(len(one.values), -1).sum(axis=1)}
            if one.values.size == len(one.values):
                rows_of["derivative"] = one.derivatives.ravel()
            for kind, values in rows_of.items():
                by_group = cell_data.setdefault(f"{kind} {field}", {})
                for group, rows in elements(model, one.name):
                    by_group.setdefault(group, np.zeros(len(model.groups[group])))
                    by_group[group][rows] += values[: len(rows)]
                    values = values[len(rows) :]
    write_vtu(path, model, point_data=point_data, cell_data=cell_data)


def _ranked(parameters: Sequence[ParameterSlopes]) -> Iterator[Row]:
    """The entries that have an effect, by the size of the elasticity, then of the derivative."""
    if not parameters:
        return
    derivatives = np.concatenate([one.derivatives.ravel() for one in parameters])
    elasticities = np.concatenate([one.elasticities.ravel() for one in parameters])
    starts = np.cumsum([0, *(one.values.size for one in parameters)])
    order = np.lexsort((-np.abs(derivatives), -np.abs(elasticities)))
    order = order[derivatives[order] != 0]
    for position, owner in zip(order, np.searchsorted(starts, order, "right") - 1, strict=True):
        one = parameters[owner]
        index = np.unravel_index(position - starts[owner], one.values.shape) if one.axes else ()
        place = [(axis, one.label(axis, int(i))) for axis, i in zip(one.axes, index, strict=True)]
        arrays = (one.values, one.derivatives, one.elasticities)
        yield Row(one.name, place, tuple(float(array[index]) for array in arrays))


def _words(place: Sequence[tuple[str, int | str]]) -> str:
    return ", ".join(f"{axis} {label}" for axis, label in place)


def _total(one: ParameterSlopes) -> tuple[str, str, str, str, str]:
    if one.axes:
        return (one.name, "all entries", "", "", f"{one.elasticities.sum():z.4f}")
    return _cells(next(_ranked([one])))


def _cells(row: Row) -> tuple[str, str, str, str, str]:
    value, derivative, elasticity = row.numbers
    numbers = f"{value:.6g}", f"{derivative:.5g}", f"{elasticity:z.4f}"
    return row.parameter, _words(row.place), *numbers
