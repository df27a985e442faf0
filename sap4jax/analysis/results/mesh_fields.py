"""Arrays on the nodes or the elements, from a result or from the user, for files and pictures."""

import operator
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np

from sap4jax.arrays import Numbers, floats
from sap4jax.errors import ModelError
from sap4jax.model import DIRECTIONS, Model

WithAxes = dict[str, tuple[Any, tuple[str, ...]]]
"""Arrays by name, each with the names of its axes."""


class MeshField(NamedTuple):
    """Real values in a row for each node; or in a dict by group, with a row for each element."""

    values: Any
    by_state: bool = False
    """Whether an axis of states comes before the rows."""
    components: tuple[str, ...] = ()

    @property
    def on_nodes(self) -> bool:
        return not isinstance(self.values, dict)

    @property
    def is_scalar(self) -> bool:
        return all(x.ndim == 1 + self.by_state for x in jax.tree.leaves(self.values))

    def at(self, state: int) -> Any:
        return jax.tree.map(lambda x: x[state], self.values) if self.by_state else self.values

    def tables(
        self, name: str, model: Model, state: int
    ) -> Iterator[tuple[str, list[str], np.ndarray, np.ndarray]]:
        """For the nodes or for each group: a title, the headings, the numbers and their rows."""
        for group, rows in ({"": self.at(state)} if self.on_nodes else self.at(state)).items():
            rows, names = rows.reshape(len(rows), -1).astype(float), model.names
            numbered = [str(column + 1) for column in range(rows.shape[1])]
            columns = self.components or (numbered if len(numbered) > 1 else ["value"])
            if self.on_nodes:
                yield name, ["node", *columns], names.node_numbers(len(rows)), rows
            else:
                numbers = names.element_numbers(group, len(rows))
                yield f"{name} of {group}", ["element", *columns], numbers, rows


def real_parts(arrays: WithAxes) -> WithAxes:
    """The arrays in NumPy, with NAME_real and NAME_imag in the place of each complex one."""
    found: WithAxes = {}
    for name, (values, axes) in arrays.items():
        if not any(map(np.iscomplexobj, jax.tree.leaves(values))):
            found[name] = jax.device_get(values), axes
            continue
        for own, part in ((f"{name}_real", np.real), (f"{name}_imag", np.imag)):
            if own in arrays:
                raise ModelError(f"{own} is the name of a part of the complex {name}: rename it")
            found[own] = jax.tree.map(part, jax.device_get(values)), axes
    return found


def mesh_axis(model: Model, values: Any, axes: tuple[str, ...]) -> int | None:
    """Which axis of an array runs over all the nodes, or of a dict over the elements of groups."""
    noun, arrays = ("element", values) if isinstance(values, dict) else ("node", {"": values})
    if noun not in axes or not arrays:
        return None
    counts = {name: len(group) for name, group in model.groups.items()} | {"": len(model.fixed)}
    for name, array in arrays.items():
        shape = getattr(array, "shape", ())
        if len(shape) != len(axes) or shape[axes.index(noun)] != counts.get(name):
            return None
    return axes.index(noun)


def sorted_out(
    model: Model, arrays: WithAxes, axis: str = "", count: int = 0
) -> tuple[dict[str, MeshField], WithAxes]:
    """The fields on the mesh, and the other arrays. There are `count` states along `axis`.

    An array with any other axis in front of its rows makes several fields, such as NAME_mode_1.
    """
    fields, others = {}, {}
    for name, values, axes in _unnested(model, real_parts(arrays)):
        if (position := mesh_axis(model, values, axes)) is None:
            others[name] = np.asarray(values), axes
            continue
        shape = jax.tree.leaves(values)[0].shape
        leading, last = shape[:position], (axes[position + 1 :], shape[-1])
        components = DIRECTIONS if last == (("direction",), 6) else ()
        if (axes[:position], leading) == ((axis,), (count,)):
            fields[name] = MeshField(values, True, components)
            continue
        for index in np.ndindex(leading):
            suffix = "".join(f"_{noun}_{row + 1}" for noun, row in zip(axes, index, strict=False))
            rows = jax.tree.map(operator.itemgetter(index), values)
            fields[name + suffix] = MeshField(rows, False, components)
    return fields, others


def _unnested(model: Model, arrays: WithAxes) -> Iterator[tuple[str, Any, tuple[str, ...]]]:
    """The parts of a dict or a tuple are named like NAME.KEY, unless they are by element."""
    for name, (values, axes) in arrays.items():
        if mesh_axis(model, values, axes) is not None:
            yield name, values, axes
            continue
        for path, leaf in jax.tree.leaves_with_path(values):
            key = jax.tree_util.keystr(path, simple=True, separator=".")
            yield f"{name}.{key}" if path else name, leaf, axes


def user_fields(
    model: Model,
    point_data: Mapping[str, Numbers] | None,
    cell_data: Mapping[str, Mapping[str, Numbers]] | None,
) -> list[tuple[str, MeshField]]:
    """The checked point data and cell data, with each array in the shape (rows, columns)."""
    on_points: WithAxes = {
        name: (_rows(values, len(model.coordinates), f"point_data {name!r}"), ())
        for name, values in _named(point_data, "point_data").items()
    }
    on_cells: WithAxes = {}
    for name, by_group in _named(cell_data, "cell_data").items():
        if not isinstance(by_group, Mapping) or by_group.keys() - model.groups.keys():
            known = ", ".join(model.groups)
            raise ModelError(f"cell_data {name!r} must map groups to arrays; they are {known}")
        rows = {
            group: _rows(values, len(model.groups[group]), f"cell_data {name!r} of {group}")
            for group, values in by_group.items()
        }
        on_cells[name] = rows, ()
    found = [*real_parts(on_points).items(), *real_parts(on_cells).items()]
    return [(name, MeshField(values)) for name, (values, _) in found]


def _named(data: Mapping[str, Numbers] | None, label: str) -> Mapping[str, Numbers]:
    if data is not None and not isinstance(data, Mapping):
        raise ModelError(f'{label} must give each array a name, as in {{"density": values}}')
    for name in data or ():
        if not (isinstance(name, str) and name and name.isprintable()):
            raise ModelError(f"an array's name must be printable text, not {name!r}")
    return data or {}


def _rows(values: Numbers, count: int, label: str) -> np.ndarray:
    is_complex = hasattr(values, "dtype") and np.iscomplexobj(values)
    array = np.asarray(values) if is_complex else floats(values, label)
    if array.shape[:1] != (count,) or not array.size:
        raise ModelError(f"{label} has shape {array.shape}, but needs {count} rows")
    return array.reshape(count, -1)
