"""A user's own arrays on the nodes and elements of a model, for files and pictures."""

from collections.abc import Mapping

import numpy as np

from sap4jax.analysis.results.states import ByGroup
from sap4jax.arrays import Numbers, floats
from sap4jax.errors import ModelError
from sap4jax.model import Model


def own_data(
    model: Model,
    point_data: Mapping[str, Numbers] | None,
    cell_data: Mapping[str, Mapping[str, Numbers]] | None,
) -> tuple[dict[str, np.ndarray], dict[str, ByGroup]]:
    """The checked point data and cell data, with each array in the shape (rows, columns)."""
    on_points, on_cells = _named(point_data, "point_data"), _named(cell_data, "cell_data")
    points = {
        name: _rows(values, len(model.coordinates), f"point_data {name!r}")
        for name, values in on_points.items()
    }
    cells = {}
    for name, by_group in on_cells.items():
        if not isinstance(by_group, Mapping) or by_group.keys() - model.groups.keys():
            known = ", ".join(model.groups)
            raise ModelError(f"cell_data {name!r} must map groups to arrays; they are {known}")
        cells[name] = {
            group: _rows(values, len(model.groups[group]), f"cell_data {name!r} of {group}")
            for group, values in by_group.items()
        }
    return points, cells


def _named(data: Mapping[str, Numbers] | None, label: str) -> Mapping[str, Numbers]:
    if data is not None and not isinstance(data, Mapping):
        raise ModelError(f'{label} must give each array a name, as in {{"density": values}}')
    for name in data or ():
        if not (isinstance(name, str) and name and name.isprintable()):
            raise ModelError(f"an array's name must be printable text, not {name!r}")
    return data or {}


def _rows(values: Numbers, count: int, label: str) -> np.ndarray:
    array = floats(values, label)
    if array.shape[:1] != (count,) or not array.size:
        raise ModelError(f"{label} has shape {array.shape}, but needs {count} rows")
    return array.reshape(count, -1)
