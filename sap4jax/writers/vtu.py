"""Models and results for ParaView. Points are the nodes and cells the elements, both in order."""

import functools
from collections.abc import Iterable, Mapping
from pathlib import Path

import jax
import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from legacy_io.files import StrPath
from sap4jax.analysis.results.base import Result, off_mesh, states_of
from sap4jax.analysis.results.mesh_fields import MeshField, user_fields
from sap4jax.analysis.results.states import States
from sap4jax.analysis.stresses.maps import (
    COLUMNS,
    PRINCIPALS,
    VON_MISES,
    StressMaps,
    worst,
    worst_choice,
)
from sap4jax.errors import ModelError
from sap4jax.model import DIRECTIONS, Model
from sap4jax.writers.vtk_xml import Data, Grid, write_collection, write_grid

FORMAT = 1

Arrays = dict[str, Data]

# By the kind of result, the arrays that docs/files.md lists as being in JSON alone. The times
# of a history are in its series.
_OMITTED = {"modal": ("participation", "effective_masses"), "history": ("times",)}


def write_vtu(
    path: StrPath,
    model: Model,
    result: Result | None = None,
    *,
    point_data: Mapping[str, ArrayLike] | None = None,
    cell_data: Mapping[str, Mapping[str, ArrayLike]] | None = None,
) -> list[Path]:
    """Write a model, and the result of any analysis of it, to a file that ParaView opens.

    The points of the grid are the nodes and its cells are the elements, both in order. Solids,
    planes and shells have their nodal stresses on the points, and an error estimate on the cells.
    A complex result gives each array for its real part and for its imaginary part.

    A history needs `fields=True`. Its peaks go to `path`, and its time series to a `.pvd` file
    of the same name, with one grid for each printed step in the folder `NAME-steps`.

    Args:
        path: The file to write, whose name should end in `.vtu`.
        model: The model that was analysed.
        result: Its result. Without one, only the mesh and the supports are written.
        point_data: Your own arrays by name, each of shape (nodes, ...).
        cell_data: Your own arrays by name and then by element group, each of shape
            (elements, ...). The other groups get NaN.

    Returns:
        The files to open in ParaView.

    Example:
        ```python
        model = sx.read_deck(sx.example("ten-bar"))[0].model
        areas = {"area": {"truss1": model.groups["truss1"].area}}
        sx.write_vtu("ten-bar.vtu", model, sx.static(model), cell_data=areas)
        ```
    """
    path, grid = Path(path), _grid(model)
    points, cells = _model_arrays(model)
    user_points, user_cells = _of_fields(model, user_fields(model, point_data, cell_data))
    states = states_of(model, result)
    parts = {ending: StressMaps(part) for ending, part in states.parts().items()}
    constant = [(name, field) for name, field in states.fields.items() if not field.by_state]
    own_points, own_cells = _of_fields(model, constant)
    cells |= own_cells
    written = [path]
    if states.in_time:
        written.append(_write_series(path, grid, states, parts, own_points, cells))
        peak_points, peak_cells = _peaks(states, parts)
        points, cells = peak_points | points, cells | peak_cells
    else:
        for index in range(len(states)):
            on_points, on_cells = _of_state(states, parts, index)
            points |= _suffixed(on_points, _suffix(states, index))
            cells |= _suffixed(on_cells, _suffix(states, index))
    fields = {"sap4jax_format": Data(np.array([FORMAT]))}
    if result is not None:
        for name, (values, _) in off_mesh(model, result).items():
            if name not in _OMITTED.get(result.kind, ()):
                fields[name] = Data(np.atleast_1d(values))
    write_grid(path, grid, points | own_points | user_points, cells | user_cells, fields)
    return written


def _grid(model: Model) -> Grid:
    """Each element becomes the largest cell for which it has every node."""
    none = np.zeros(0, int)
    nodes, sizes, codes = [none], [none], [none]
    for group in model.elements:
        cells = group.cell_nodes()
        counts, vtk_codes = np.array([(cell.nodes, cell.vtk_code) for cell in group.cells]).T
        present = np.cumprod(cells >= 0, axis=1).sum(axis=1)
        choice = np.searchsorted(counts, present, side="right") - 1
        nodes.append(cells[np.arange(cells.shape[1]) < counts[choice, None]])
        sizes.append(counts[choice])
        codes.append(vtk_codes[choice])
    offsets, types = np.concatenate(sizes).cumsum(), np.concatenate(codes).astype(np.uint8)
    return Grid(np.asarray(model.coordinates), np.concatenate(nodes), offsets, types)


def _model_arrays(model: Model) -> tuple[Arrays, Arrays]:
    sizes, names = np.array([len(group) for group in model.elements], int), model.names
    elements = [names.element_numbers(name, len(group)) for name, group in model.groups.items()]
    points = {
        "node": Data(np.asarray(names.node_numbers(len(model.coordinates)), int)),
        "fixed": Data(model.fixed.value.astype(np.uint8), DIRECTIONS),
    }
    if model.constraints:
        flags = np.zeros(model.fixed.shape, np.uint8)
        flags.flat[np.concatenate([one.subjects() for one in model.constraints])] = 1
        points["constrained"] = Data(flags, DIRECTIONS)
    return points, {
        "group": Data(np.repeat(np.arange(len(sizes)) + 1, sizes)),
        "element": Data(np.concatenate([sizes[:0], *elements]).astype(int)),
    }


def _suffix(states: States, index: int) -> str:
    """What tells one state's arrays from another's: a load case's name, or else a number."""
    names = states.model.names.cases
    if states.axis == "case" and len(names) == len(states):
        return f"_case_{names[index]}"
    return f"_{states.axis}_{index + 1}" if states.axis else ""


def _over_all_cells(model: Model, by_group: Mapping[str, np.ndarray]) -> np.ndarray:
    """Rows for every cell, with NaN where a group has no value."""
    width = max((values[0].size for values in by_group.values()), default=1)
    rows, start = np.full((sum(map(len, model.elements)), width), np.nan), 0
    for name, group in model.groups.items():
        if name in by_group:
            values = by_group[name].reshape(len(group), -1)
            rows[start : start + len(group), : values.shape[1]] = values
        start += len(group)
    return rows[:, 0] if width == 1 else rows


def _suffixed(arrays: Arrays, suffix: str) -> Arrays:
    return {name + suffix: data for name, data in arrays.items()}


def _of_fields(
    model: Model, fields: Iterable[tuple[str, MeshField]], index: int = 0
) -> tuple[Arrays, Arrays]:
    """The arrays on the points and those on the cells, like the functions below."""
    points, cells = {}, {}
    for name, field in fields:
        if field.on_nodes:
            points[name] = Data(field.at(index), field.components)
        else:
            cells[name] = Data(_over_all_cells(model, field.at(index)), field.components)
    return points, cells


def _of_state(states: States, parts: Mapping[str, StressMaps], index: int) -> tuple[Arrays, Arrays]:
    points, cells = Arrays(), Arrays()
    for ending, maps in parts.items() if states.has_motion else ():
        points |= _suffixed(_on_points(maps, index), ending)
        cells |= _suffixed(_on_cells(maps, index), ending)
    varying = [(name, field) for name, field in states.fields.items() if field.by_state]
    own_points, own_cells = _of_fields(states.model, varying, index)
    return points | own_points, cells | own_cells


def _on_points(maps: StressMaps, index: int) -> Arrays:
    states = maps.states
    motion = states.displacements[index]
    arrays = {"displacement": Data(motion[:, :3]), "rotation": Data(motion[:, 3:])}
    if states.reactions is not None:
        forces = states.reactions[index]
        arrays |= {"reaction": Data(forces[:, :3]), "reaction_moment": Data(forces[:, 3:])}
    if tables := list(maps.tables(index).values()):
        arrays |= _nodal_stresses(np.concatenate(tables), "")
    if shells := [table for table in tables if len(table) > 1]:
        for row, face in enumerate(("_top", "_bottom")):
            arrays |= _nodal_stresses(np.stack([table[row] for table in shells]), face)
    return arrays


def _nodal_stresses(tables: Float[np.ndarray, "choices nodes columns"], face: str) -> Arrays:
    """A point has one value, so it takes the worst of the groups and faces that meet there."""
    rows = tables[worst_choice(tables[..., VON_MISES]), np.arange(tables.shape[1])]
    principals = [worst(tables[..., COLUMNS.index(name)], name) for name in PRINCIPALS]
    return {
        f"nodal_stress{face}": Data(rows[:, :6], COLUMNS[:6]),
        f"nodal_von_mises{face}": Data(rows[:, VON_MISES]),
        f"nodal_principal_stresses{face}": Data(np.column_stack(principals), PRINCIPALS),
    }


def _on_cells(maps: StressMaps, index: int) -> Arrays:
    states = maps.states
    if not states.stresses:
        return {}
    model, by_kind = states.model, dict[str, dict[str, np.ndarray]]()
    for name, group in model.groups.items():
        counts = group.stress_counts()
        if counts.any() and name in states.stresses:
            rows = states.stresses[name][index]
            reported = np.arange(rows.shape[1]) < counts[:, None]
            by_kind.setdefault(group.kind, {})[name] = np.where(reported, rows, np.nan)
    equivalent = {name: values[index] for name, values in states.von_mises.items()}
    arrays = {"von_mises": Data(_over_all_cells(model, equivalent))}
    for kind, by_group in by_kind.items():
        rows = _over_all_cells(model, by_group)
        names = list(model.groups[next(iter(by_group))].components)
        points = range(1, rows.shape[1] // len(names) + 1)
        labels = [f"{name} at point {point}" for point in points for name in names]
        arrays[f"{kind}_stresses"] = Data(rows, labels if len(points) > 1 else names)
    if errors := maps.errors(index):
        arrays["stress_error"] = Data(_over_all_cells(model, errors))
    return arrays


def _write_series(
    path: Path,
    grid: Grid,
    states: States,
    parts: Mapping[str, StressMaps],
    points: Arrays,
    cells: Arrays,
) -> Path:
    """`points` and `cells` are the arrays that are the same at all times."""
    collection, folder = path.with_suffix(".pvd"), path.with_name(f"{path.stem}-steps")
    if not len(states):
        raise ModelError("a time series needs whole fields: run the history with fields=True")
    if collection == path:
        raise ModelError(f"{path} is the name that the time series takes: end the name with .vtu")
    folder.mkdir(exist_ok=True)
    times = np.asarray(states.marks)
    files = {folder / f"{index + 1:05}.vtu": time for index, time in enumerate(times)}
    for index, file in enumerate(files):
        fields = {"TimeValue": Data(times[index : index + 1])}
        on_points, on_cells = _of_state(states, parts, index)
        write_grid(file, grid, on_points | points, cells | on_cells, fields)
    write_collection(collection, files)
    return collection


def _peaks(states: States, parts: Mapping[str, StressMaps]) -> tuple[Arrays, Arrays]:
    """The largest absolute values over all times."""
    fields = [
        (f"peak_{name}", MeshField(jax.tree.map(_peak, field.values), False, field.components))
        for name, field in states.fields.items()
        if field.by_state
    ]
    points, cells = Arrays(), Arrays()
    for ending, maps in parts.items() if states.has_motion else ():
        motion = _peak(maps.states.displacements)
        points[f"peak_displacement{ending}"] = Data(motion[:, :3])
        points[f"peak_rotation{ending}"] = Data(motion[:, 3:])
        if maps.groups:
            tables = (
                table for index in range(len(states)) for table in maps.tables(index).values()
            )
            faces = (face[:, VON_MISES] for table in tables for face in table)
            points[f"peak_nodal_von_mises{ending}"] = Data(functools.reduce(np.fmax, faces))
        stresses = jax.tree.map(_peak, maps.states.von_mises)
        cells[f"peak_von_mises{ending}"] = Data(_over_all_cells(states.model, stresses))
    own_points, own_cells = _of_fields(states.model, fields)
    return points | own_points, cells | own_cells


def _peak(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.abs(values).max(axis=0))
