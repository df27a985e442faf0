"""The sensitivities of one response as a table, a CSV file and fields on the mesh."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from jax import Array

from legacy_io.files import StrPath, atomic_path
from sap4jax.model import DIRECTIONS, Model
from sap4jax.studies.parameters import axes

_CSV_COLUMNS = ("parameter", "element", "node", "entry", "value", "derivative", "elasticity")


class Entries(NamedTuple):
    """One parameter. The three arrays have its shape."""

    name: str
    axes: tuple[str, ...]
    values: np.ndarray
    derivatives: np.ndarray
    elasticities: np.ndarray


class Row(NamedTuple):
    parameter: str
    place: dict[str, int | str]
    numbers: tuple[float, ...]
    """The value, the derivative and the elasticity."""


def entries(
    model: Model, derivatives: Mapping[str, Array], elasticities: Mapping[str, Array]
) -> list[Entries]:
    def one(name: str, values: Array) -> Entries:
        arrays = (values, derivatives[name], elasticities[name])
        return Entries(name, axes(model, name), *(np.reshape(a, values.shape) for a in arrays))

    return [one(*item) for item in model.parameters().items() if item[0] in derivatives]


def numbered(axis: str, index: int) -> int | str:
    """An index as a deck has it: a direction's letters, or a number from 1."""
    return DIRECTIONS[index] if axis in ("direction", "axis") else int(index) + 1


def table(parameters: Sequence[Entries], top: int) -> str:
    acting = [one for one in parameters if np.any(one.derivatives)]
    if not acting:
        return "The response depends on none of these parameters."
    acting.sort(key=lambda one: -abs(one.elasticities.sum()))
    totals = [
        (one.name, "all entries", "", "", f"{one.elasticities.sum():z.4f}") for one in acting[:top]
    ]
    sections = {"By parameter": totals}
    for axis in ("element", "node"):
        rows = islice(_ranked([one for one in acting if axis in one.axes]), top)
        sections[f"By {axis}"] = [_cells(row) for row in rows]
    lines = [
        line
        for heading, rows in sections.items()
        if rows
        for line in [(heading, "", "value", "derivative", "elasticity"), *rows, ("",) * 5]
    ]
    first, second = (max(len(line[column]) for line in lines) for column in range(2))
    layout = f"{{:<{first}}}  {{:<{second}}}  {{:>12}}  {{:>12}}  {{:>10}}"
    return "\n".join(layout.format(*line).rstrip() for line in lines[:-1])


def write_csv(path: StrPath, parameters: Sequence[Entries]) -> None:
    with atomic_path(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(_CSV_COLUMNS)
        for name, place, numbers in _ranked(parameters):
            owners = [place.pop("element", ""), place.pop("node", "")]
            writer.writerow([name, *owners, _words(place), *numbers])


def write_fields(path: StrPath, model: Model, parameters: Sequence[Entries]) -> None:
    """A parameter that several groups have, such as the area, is one field over all of them."""
    from sap4jax.writers.vtu import write_vtu

    point_data: dict[str, np.ndarray] = {}
    cell_data: dict[str, dict[str, np.ndarray]] = {}
    for one in parameters:
        group, _, field = one.name.rpartition(".")
        if not np.any(one.derivatives):
            continue
        if "node" in one.axes:
            for kind, array in {
                "derivative": one.derivatives,
                "elasticity": one.elasticities,
            }.items():
                by_node = np.moveaxis(array, one.axes.index("node"), 0)
                point_data[f"{kind} {field}"] = by_node.reshape(len(by_node), -1)
        if "element" in one.axes:
            total = one.elasticities.reshape(len(one.values), -1).sum(axis=1)
            cell_data.setdefault(f"elasticity {field}", {})[group] = total
            if one.values.size == len(one.values):
                cell_data.setdefault(f"derivative {field}", {})[group] = one.derivatives.ravel()
    write_vtu(path, model, point_data=point_data, cell_data=cell_data)


def _ranked(parameters: Sequence[Entries]) -> Iterator[Row]:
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
        index = np.unravel_index(position - starts[owner], one.values.shape)
        place = {axis: numbered(axis, int(i)) for axis, i in zip(one.axes, index, strict=True)}
        arrays = (one.values, one.derivatives, one.elasticities)
        yield Row(one.name, place, tuple(float(array[index]) for array in arrays))


def _words(place: Mapping[str, int | str]) -> str:
    return ", ".join(f"{axis} {number}" for axis, number in place.items())


def _cells(row: Row) -> tuple[str, str, str, str, str]:
    value, derivative, elasticity = row.numbers
    return (
        row.parameter,
        _words(row.place),
        f"{value:.6g}",
        f"{derivative:.5g}",
        f"{elasticity:z.4f}",
    )
