"""Element groups, supports and loads from the named sets of a mesh."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

import numpy as np
from jaxtyping import Bool, Float, Int

from legacy_io.files import StrPath
from sap4jax.arrays import ArrayLike, floats
from sap4jax.cells import corner_count
from sap4jax.elements.base import ElementGroup
from sap4jax.errors import ModelError
from sap4jax.extras import require
from sap4jax.model import DIRECTIONS
from sap4jax.readers import mesh_loads
from sap4jax.readers.mesh_sets import CellSets

if TYPE_CHECKING:
    import meshio

Group = TypeVar("Group", bound=ElementGroup)
Inputs = ParamSpec("Inputs")

_REMEDIES = {
    "tetra": "mesh with hexahedra, as SAP IV has no tetrahedron",
    "hexahedron20": "only Solid has mid-side nodes",
    "hexahedron27": "in Gmsh, set Mesh.SecondOrderIncomplete = 1",
}


def read_mesh(source: "StrPath | meshio.Mesh", *, to_yz: bool = False) -> "Mesh":
    """Read a Gmsh or Nastran file, or another that meshio reads, or take a `meshio.Mesh`.

    `to_yz` turns the mesh's x, y, z into Y, Z, X, which lays a flat mesh where `Plane` needs it.
    """
    require("meshio", "read_mesh")
    import meshio

    from sap4jax.readers import mesh_formats

    mesh = source if isinstance(source, meshio.Mesh) else mesh_formats.read(Path(source))
    return Mesh(mesh, to_yz=to_yz)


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
        self._cell_sets = CellSets(source)
        self._node_sets = source.point_sets

    @property
    def sets(self) -> list[str]:
        """The names of the sets of cells and of nodes."""
        return list(dict.fromkeys([*self._cell_sets.names, *self._node_sets]))

    def nodes(self, name: str) -> Int[np.ndarray, " members"]:
        """The indices of the nodes in a set, in rising order."""
        if name in self._node_sets:
            return np.unique(self._node_sets[name]).astype(int)
        found = self._cell_sets.of_one_group(name)
        return np.unique(np.concatenate([cells.ravel() for cells in found.values()]))

    def elements(
        self,
        make: Callable[Concatenate[Any, Inputs], Group],
        name: str | None = None,
        /,
        *args: Inputs.args,
        **inputs: Inputs.kwargs,
    ) -> Group:
        """A group on the cells of a set, or of the whole mesh: `make(connectivity, **inputs)`.

        `make` is an element class such as `Solid`, or a class method such as `Shell.isotropic`.
        Cells of another dimension than the element's are passed over. The rest keep their order
        within each type of cell, and the types follow in the order of the file.
        """
        kind: Any = getattr(make, "__self__", make)
        if not (isinstance(kind, type) and issubclass(kind, ElementGroup)):
            raise TypeError(f"the first argument must be an element class, not {make!r}")
        dimension, types = kind.cells[0].dimension, [cell.name for cell in kind.cells]
        if not dimension and name is not None:
            return make(self.nodes(name), *args, **inputs)
        found = self._cell_sets.cells(name)
        dimensions = {block.type: block.dim for block in self._blocks}
        cells = {key: rows for key, rows in found.items() if dimensions[key] == dimension}
        unfit = [key for key in cells or found if key not in types]
        if unfit or not cells:
            remedy = "".join(f"; {_REMEDIES[key]}" for key in unfit if key in _REMEDIES)
            raise ModelError(
                f"{kind.__name__} needs {' or '.join(types)} cells, but "
                f"{'the mesh' if name is None else f'set {name!r}'} has "
                f"{', '.join(unfit) or 'no'} cells{remedy}"
            )
        nodes = kind.connectivity_of(_stacked(list(cells.values())), self.coordinates)
        return make(nodes, *args, **inputs)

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

    def force(self, name: str, total: ArrayLike) -> Float[np.ndarray, "nodes 6"]:
        """Nodal loads for a `total` force (3,), or force and moment (6,), spread evenly on a set.

        Faces take it per area, lines per length, and points or a set of nodes in equal shares.
        """
        vector = floats(total, "the total force")
        if vector.shape not in ((3,), (6,)):
            raise ModelError(f"the total force has shape {vector.shape}, not (3,) or (6,)")
        if name in self._node_sets and name not in self._cell_sets.names:
            cells = {"vertex": self.nodes(name)[:, None]}
        else:
            cells = self._cell_sets.of_one_group(name)
        shares = mesh_loads.shares(self.coordinates, cells, name)
        return shares[:, None] * np.pad(vector, (0, 6 - len(vector)))

    def pressure(self, name: str, value: float) -> Float[np.ndarray, "nodes 6"]:
        """Nodal loads for a uniform pressure on the faces of a set.

        It pushes into the hexahedron behind a face. With none, it acts along the face's normal.
        """
        solids = [one.data[:, : corner_count(one.type)] for one in self._blocks if one.dim == 3]
        faces = self._cell_sets.of_one_group(name)
        areas = mesh_loads.inward_areas(self.coordinates, faces, solids, name)
        return value * np.pad(areas, ((0, 0), (0, 3)))

    def __repr__(self) -> str:
        found = self._cell_sets.cells(None)
        cells = "".join(f", {key}: {len(rows)}" for key, rows in found.items())
        return f"Mesh(nodes: {len(self.coordinates)}{cells}, sets: {self.sets})"


def _stacked(blocks: Sequence[np.ndarray]) -> np.ndarray:
    """Cells in rows of one width, with -1 for the nodes that the smaller ones lack."""
    width = max(cells.shape[1] for cells in blocks)
    padding = (((0, 0), (0, width - cells.shape[1])) for cells in blocks)
    return np.concatenate(
        [np.pad(cells, pad, constant_values=-1) for cells, pad in zip(blocks, padding, strict=True)]
    )
