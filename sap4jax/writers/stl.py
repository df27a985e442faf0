"""The surface of a model, or of the solid part of a topology, for CAD programs and printers."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from legacy_io.files import StrPath, atomic_path
from sap4jax import cells
from sap4jax.arrays import ArrayLike, floats
from sap4jax.elements.kernels.extents import (
    depths,
    extents,
    is_ring,
    side_corners,
    summed,
    unit_rows,
)
from sap4jax.elements.kernels.mesh_cells import blocks_of
from sap4jax.errors import ModelError
from sap4jax.model import Model
from sap4jax.writers.isosurface import Cells, surface

_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


class _Part(NamedTuple):
    """Elements with the same cell."""

    cell: cells.Cell
    nodes: np.ndarray
    sizes: np.ndarray
    senses: np.ndarray
    thicknesses: np.ndarray
    densities: np.ndarray

    def spread(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each node of each element, and that element's value."""
        return self.nodes[self.nodes >= 0], values[np.nonzero(self.nodes >= 0)[0]]


def write_stl(
    path: StrPath,
    model: Model,
    densities: ArrayLike | Mapping[str, ArrayLike] | None = None,
    *,
    level: float = 0.5,
    thickness: float | None = None,
) -> None:
    """Write the surface of a model's solids, planes and shells as a binary STL file.

    The surface is closed and faces outwards. Planes and shells get half their thickness on each
    side of their nodes. Bars, beams and springs are left out.

    Args:
        path: The file to write, whose name should end in `.stl`.
        model: The structure.
        densities: Those of a topology: (elements,) through all such groups, or an array for each
            group by its name, where the others are solid. They are averaged at the nodes, and the
            surface runs through the elements where they pass `level`.
        level: The least density that counts as solid.
        thickness: For all planes and shells, in place of their own.

    Raises:
        ModelError: Nothing is solid, the elements are axisymmetric, or three shells share a side.

    Example:
        ```python
        model = sx.read_deck(sx.example("bricks"))[0].model
        sx.write_stl("bricks.stl", model)
        ```
    """
    if not isinstance(model, Model):
        raise ModelError(f"write_stl takes a Model, not a {type(model).__name__}")
    for name, value, most in (("level", level, 1), ("thickness", thickness, np.inf)):
        if value is not None and not (np.ndim(value) == 0 and 0 < floats(value, name) < most):
            raise ModelError(f"{name} must be one number between 0 and {most}, not {value}")
    coordinates = np.asarray(model.coordinates)
    parts = list(_parts(model, _by_group(model, densities), thickness))
    solids, sheets = ([one for one in parts if one.cell.dimension == size] for size in (3, 2))
    # A node between solid and void is at one half exactly, but for round-off. It counts as solid.
    least, found = level * (1 - 1e-9), [np.zeros((0, 3, 3))]
    if solids:
        field = _at_nodes(solids, [one.densities for one in solids], len(coordinates))
        found.append(surface(_cells(coordinates, solids), field - least))
    if sheets:
        field = _at_nodes(sheets, [one.densities for one in sheets], len(coordinates))
        found.append(surface(_extruded(coordinates, sheets), np.repeat(field - least, 2)))
    if not len(triangles := np.concatenate(found)):
        raise ModelError(f"no density at a node reaches {level}, so there is no surface to write")
    records = np.zeros(len(triangles), _RECORD)
    records["corners"] = triangles
    records["normal"] = unit_rows(np.cross(*(triangles[:, 1:] - triangles[:, :1]).swapaxes(0, 1)))
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        file.write(b"sap4jax".ljust(80) + len(records).to_bytes(4, "little") + records.tobytes())


def _by_group(model: Model, densities: Any) -> dict[str, np.ndarray]:
    counts = {name: len(one) for name, one in model.groups.items() if one.cells[0].dimension > 1}
    if not counts:
        raise ModelError("an STL file needs solids, planes or shells, and the model has none")
    if densities is not None and not isinstance(densities, Mapping):
        flat, ends = floats(densities, "densities"), np.cumsum(list(counts.values()))
        if flat.shape != (ends[-1],):
            raise ModelError(
                f"densities has shape {flat.shape}, but the model has {ends[-1]} solids, planes "
                "and shells: for some groups only, give topology.by_group(densities)"
            )
        densities = dict(zip(counts, np.split(flat, ends[:-1]), strict=True))
    found = {name: np.ones(count) for name, count in counts.items()}
    for name, values in (densities or {}).items():
        if name not in counts:
            raise ModelError(f"densities has {name!r}, but the groups are {', '.join(counts)}")
        found[name] = floats(values, f"the densities of {name}")
        if found[name].shape != (counts[name],) or not np.isfinite(found[name]).all():
            raise ModelError(f"the densities of {name} must be {counts[name]} finite numbers")
    return found


def _parts(model: Model, densities: Mapping[str, np.ndarray], thickness: Any) -> Iterator[_Part]:
    for name, own in densities.items():
        group = model.groups[name]
        if is_ring(group) and thickness is None:
            raise ModelError(f"{name} is axisymmetric: give a thickness, to write its section")
        sizes, centres, senses = extents(group, np.asarray(model.coordinates))
        deep = depths(group, centres) if thickness is None else np.full(len(group), thickness)
        for cell, rows, nodes in blocks_of(group):
            yield _Part(cell, nodes, sizes[rows], senses[rows], deep[rows], own[rows])


def _at_nodes(parts: list[_Part], values: list[np.ndarray], count: int) -> np.ndarray:
    """The mean over the elements at each node, weighted by their sizes."""
    totals = weights = np.zeros(count)
    for part, own in zip(parts, values, strict=True):
        totals = totals + np.bincount(*part.spread(part.sizes * own), count)
        weights = weights + np.bincount(*part.spread(part.sizes), count)
    return totals / np.where(weights > 0, weights, 1.0)


def _cells(points: np.ndarray, parts: list[_Part]) -> Cells:
    faces, sides, middles = [], [], [np.zeros((0, 3), int)]
    for cell, nodes, _, senses, *_ in parts:
        own = nodes[:, side_corners(cell)]
        faces.append(np.where(senses[:, None] < 0, own[..., ::-1], own).reshape(-1, 4))
        sides.append(np.full(len(nodes), len(cell.faces)))
        middles += [nodes[:, [*ends, at]] for at, ends in enumerate(cell.edges, len(cell.corners))]
    counts, edges = np.concatenate(sides), np.vstack(middles)
    edges = edges[(edges[:, 2] >= 0) & (edges[:, 0] != edges[:, 1])]
    return Cells(points, np.vstack(faces), np.repeat(np.arange(len(counts)), counts), edges)


def _extruded(coordinates: np.ndarray, sheets: list[_Part]) -> Cells:
    """Node i becomes points 2i and 2i + 1. Neighbours need not agree on which face is the top."""
    count = len(coordinates)
    nodes, normals = map(
        np.concatenate, zip(*(one.spread(one.senses) for one in sheets), strict=True)
    )
    first = np.zeros((count, 3))
    first[nodes] = normals
    agreeing = np.where(np.sum(normals * first[nodes], axis=1, keepdims=True) < -0.5, -1, 1)
    across = unit_rows(summed(nodes, agreeing * normals, count))
    halves = across * _at_nodes(sheets, [one.thicknesses for one in sheets], count)[:, None] / 2
    points = np.stack([coordinates - halves, coordinates + halves], axis=1).reshape(-1, 3)

    solids = []
    for sheet in sheets:
        corners = len(sheet.cell.corners)
        is_up = np.sum(across[sheet.nodes] * sheet.senses[:, None], axis=2) > 0
        low, high = (np.where(sheet.nodes >= 0, 2 * sheet.nodes + up, -1) for up in (~is_up, is_up))
        cell = cells.WEDGE15 if corners == 3 else cells.HEXAHEDRON20
        own = np.hstack([low[:, :corners], high[:, :corners], low[:, corners:], high[:, corners:]])
        own = np.pad(own, ((0, 0), (0, cell.nodes - own.shape[1])), constant_values=-1)
        solids.append(sheet._replace(cell=cell, nodes=own, senses=np.ones((len(own), 1))))
    return _cells(points, solids)
