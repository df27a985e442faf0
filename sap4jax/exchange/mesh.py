"""Element groups, supports and loads from the named sets of a mesh."""

import contextlib
import errno
import io
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from jaxtyping import Bool, Float, Int

from legacy_io.files import StrPath
from sap4jax.arrays import Numbers, floats
from sap4jax.elements.base import ElementGroup
from sap4jax.errors import ModelError
from sap4jax.exchange import mesh_loads
from sap4jax.exchange.cells import SHAPES, connectivity
from sap4jax.extras import require
from sap4jax.model import DIRECTIONS

if TYPE_CHECKING:
    import meshio

Group = TypeVar("Group", bound=ElementGroup)
Cells = dict[str, np.ndarray]  # the nodes of cells, by meshio's name for their type

_REMEDIES = {
    "tetra": "mesh with hexahedra, as SAP IV has no tetrahedron",
    "hexahedron20": "only Solid has mid-side nodes",
    "hexahedron27": "in Gmsh, set Mesh.SecondOrderIncomplete = 1",
}


def read_mesh(source: "StrPath | meshio.Mesh", *, to_yz: bool = False) -> "Mesh":
    """Read any file that meshio reads, or take a `meshio.Mesh`.

    `to_yz` turns the mesh's x, y, z into Y, Z, X, which lays a flat mesh where `Plane` needs it.
    """
    require("meshio", "read_mesh")
    import meshio

    return Mesh(source if isinstance(source, meshio.Mesh) else _read(Path(source)), to_yz=to_yz)


class Mesh:
    """The nodes and named sets of a mesh, from which the arguments of a `Model` are made.

    Attributes:
        coordinates: (nodes, 3), in the order of the file.
    """

    def __init__(self, source: "meshio.Mesh", *, to_yz: bool = False) -> None:
        points = np.asarray(source.points, float)
        points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
        self.coordinates = points[:, [2, 0, 1]] if to_yz else points
        self._blocks = source.cells
        self._cell_sets = _cell_sets(source)
        self._node_sets = source.point_sets

    @property
    def sets(self) -> list[str]:
        """The names of the sets of cells and of nodes."""
        return list(self._cell_sets | self._node_sets)

    def nodes(self, name: str) -> Int[np.ndarray, " members"]:
        """The indices of the nodes in a set, in rising order."""
        if name in self._node_sets:
            return np.unique(self._node_sets[name]).astype(int)
        return np.unique(np.concatenate([cells.ravel() for cells in self._cells(name).values()]))

    def elements(
        self, make: Callable[..., Group], name: str | None = None, /, **inputs: Any
    ) -> Group:
        """A group on the cells of a set, or of the whole mesh: `make(connectivity, **inputs)`.

        `make` is an element class such as `Solid`, or a class method such as `Shell.isotropic`.
        Cells of another dimension than the element's are passed over. The rest keep their order
        within each type of cell, and the types follow in the order of the file.
        """
        kind: Any = getattr(make, "__self__", make)
        if getattr(kind, "kind", None) not in SHAPES:
            raise TypeError(f"the first argument must be an element class, not {make!r}")
        shape = SHAPES[kind.kind]
        if not shape.dimension and name is not None:
            return make(self.nodes(name), **inputs)
        found = self._cells(name)
        dimensions = {block.type: block.dim for block in self._blocks}
        cells = {key: rows for key, rows in found.items() if dimensions[key] == shape.dimension}
        unfit = [key for key in cells or found if key not in shape.cell_types]
        if unfit or not cells:
            remedy = "".join(f"; {_REMEDIES[key]}" for key in unfit if key in _REMEDIES)
            raise ModelError(
                f"{kind.__name__} needs {' or '.join(shape.cell_types)} cells, but "
                f"{'the mesh' if name is None else f'set {name!r}'} has "
                f"{', '.join(unfit) or 'no'} cells{remedy}"
            )
        nodes = _stacked(cells.values(), shape.dimension)
        if kind.kind == "plane":
            nodes = _counter_clockwise(nodes, self.coordinates)
        return make(connectivity(kind.kind, nodes), **inputs)

    def fixed(
        self, name: str, directions: str | Sequence[str] = DIRECTIONS
    ) -> Bool[np.ndarray, "nodes 6"]:
        """Flags that fix `directions`, such as "X Y RZ", on a set. Join several with `|`."""
        words = directions.split() if isinstance(directions, str) else list(directions)
        unknown = [word for word in words if str(word).upper() not in DIRECTIONS]
        if unknown:
            raise ModelError(f"{unknown[0]!r} is not one of {', '.join(DIRECTIONS)}")
        flags = np.zeros((len(self.coordinates), 6), bool)
        flags[self.nodes(name)] = np.isin(DIRECTIONS, [word.upper() for word in words])
        return flags

    def force(self, name: str, total: Numbers) -> Float[np.ndarray, "nodes 6"]:
        """Nodal loads for a `total` force (3,), or force and moment (6,), spread evenly on a set.

        Faces take it per area, lines per length, and points or a set of nodes in equal shares.
        """
        vector = floats(total, "the total force")
        if vector.shape not in ((3,), (6,)):
            raise ModelError(f"the total force has shape {vector.shape}, not (3,) or (6,)")
        if name in self._node_sets and name not in self._cell_sets:
            cells = {"vertex": self.nodes(name)[:, None]}
        else:
            cells = self._cells(name)
        shares = mesh_loads.shares(self.coordinates, cells, name)
        return shares[:, None] * np.pad(vector, (0, 6 - len(vector)))

    def pressure(self, name: str, value: float) -> Float[np.ndarray, "nodes 6"]:
        """Nodal loads for a uniform pressure on the faces of a set.

        It pushes into the hexahedron behind a face. With none, it acts along the face's normal.
        """
        solids = [block.data[:, :8] for block in self._blocks if "hexahedron" in block.type]
        areas = mesh_loads.inward_areas(self.coordinates, self._cells(name), solids, name)
        return value * np.pad(areas, ((0, 0), (0, 3)))

    def __repr__(self) -> str:
        cells = "".join(f", {key}: {len(rows)}" for key, rows in self._cells(None).items())
        return f"Mesh(nodes: {len(self.coordinates)}{cells}, sets: {self.sets})"

    def _cells(self, name: str | None) -> Cells:
        if name is not None and name not in self._cell_sets:
            known = ", ".join(map(repr, self._cell_sets)) or "none"
            raise ModelError(f"the mesh has no set of cells named {name!r}; it has {known}")
        found: dict[str, list[np.ndarray]] = {}
        for index, block in enumerate(self._blocks):
            rows = block.data if name is None else block.data[self._cell_sets[name][index]]
            if len(rows):
                found.setdefault(block.type, []).append(rows)
        return {key: _distinct(np.concatenate(rows).astype(int)) for key, rows in found.items()}


def _read(path: Path) -> "meshio.Mesh":
    """meshio prints its complaints and exits, or fails in any way on a damaged file."""
    import meshio

    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, "no such file", str(path))
    said = io.StringIO()
    try:
        with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
            mesh = meshio.read(path)
    except (OSError, MemoryError, ImportError):
        raise
    except (Exception, SystemExit) as error:
        cause = " ".join(said.getvalue().split()) or str(error)
        raise ModelError(f"{path} is not a mesh that meshio can read: {cause}") from error
    remarks = " ".join(said.getvalue().split())
    if not mesh.cells or "not closed" in remarks:
        raise ModelError(f"{path} has no cells, or is cut short. {remarks}".strip())
    if remarks:
        warnings.warn(f"{path}: {remarks}", stacklevel=3)
    return mesh


def _cell_sets(mesh: "meshio.Mesh") -> dict[str, list[np.ndarray]]:
    """The members of each set that has any, block by block."""
    sets = {
        name: [np.array([] if rows is None else rows, int) for rows in blocks]
        for name, blocks in mesh.cell_sets.items()
        if not name.startswith("gmsh:")
    }
    if "gmsh:physical" in mesh.cell_data and not sets:  # before version 4.1, only tags name sets
        tagged = list(zip(mesh.cells, mesh.cell_data["gmsh:physical"], strict=True))
        for name, (tag, dimension) in mesh.field_data.items():
            sets[name] = [
                np.flatnonzero((tags == tag) & (block.dim == dimension)) for block, tags in tagged
            ]
    if not sets:
        sets = _numbered_sets(mesh)
    return {name: blocks for name, blocks in sets.items() if any(map(len, blocks))}


def _numbered_sets(mesh: "meshio.Mesh") -> dict[str, list[np.ndarray]]:
    """A format without names marks its cells with whole numbers: "medit:ref=3"."""
    sets = {}
    for field, blocks in mesh.cell_data.items():
        if all(tags.ndim == 1 and tags.dtype.kind in "iu" for tags in blocks):
            values = np.unique(np.concatenate(blocks))
            for value in values if len(values) <= 1000 else ():  # more would be cell numbers
                sets[f"{field}={value}"] = [np.flatnonzero(tags == value) for tags in blocks]
    return sets


def _distinct(cells: np.ndarray) -> np.ndarray:
    """Gmsh's older format repeats a cell for each physical group that it is in."""
    return cells[np.sort(np.unique(cells, axis=0, return_index=True)[1])]


def _stacked(blocks: Iterable[np.ndarray], dimension: int) -> np.ndarray:
    """Cells in rows of one width: a triangle repeats its last node, and a solid lacks some."""
    blocks = list(blocks)
    if dimension == 2:
        return np.concatenate([cells[:, [0, 1, 2, -1]] for cells in blocks])
    width = max(cells.shape[1] for cells in blocks)
    padding = (((0, 0), (0, width - cells.shape[1])) for cells in blocks)
    return np.concatenate(
        [np.pad(cells, pad, constant_values=-1) for cells, pad in zip(blocks, padding, strict=True)]
    )


def _counter_clockwise(nodes: np.ndarray, coordinates: np.ndarray) -> np.ndarray:
    """A mesher follows the direction of the outline, but `Plane` has one sense only."""
    i, j, k, last = coordinates[nodes.T]
    normals = np.cross(k - i, last - j)
    if np.any(np.abs(normals[:, 0]) < np.abs(normals[:, 1:]).max(axis=1)):
        raise ModelError("Plane elements lie in the Y-Z plane: read an x-y mesh with to_yz=True")
    is_triangle = nodes[:, 2:3] == nodes[:, 3:]
    flipped = np.where(is_triangle, nodes[:, [0, 2, 1, 1]], nodes[:, [0, 3, 2, 1]])
    return np.where(normals[:, :1] < 0, flipped, nodes)
