"""Element groups, supports and loads from the named sets of a mesh."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

import numpy as np
from jaxtyping import Bool, Float, Int

from legacy_io.files import StrPath
from sap4jax.arrays import ArrayLike, floats
from sap4jax.cells import BY_NAME, corner_count, shape_name
from sap4jax.cells.surface_map import surface_map
from sap4jax.elements.base import ElementGroup
from sap4jax.elements.kernels.isoparametric.group import Isoparametric
from sap4jax.errors import ModelError
from sap4jax.extras import require
from sap4jax.model import DIRECTIONS
from sap4jax.readers.indices import stacked
from sap4jax.readers.meshes import loads
from sap4jax.readers.meshes.sets import PLAINER, CellSets, without_middles

if TYPE_CHECKING:
    import meshio

Group = TypeVar("Group", bound=ElementGroup)
Inputs = ParamSpec("Inputs")

_REMEDIES = {
    **dict.fromkeys(("tetra", "tetra10"), "use Tetrahedron"),
    **dict.fromkeys(("wedge", "wedge15"), "use Wedge"),
    "hexahedron": "use Hexahedron",
    "hexahedron20": "use Hexahedron or Solid",
    "triangle6": "use Triangle or CurvedShell",
    "quad8": "use Quadrilateral or CurvedShell",
    **dict.fromkeys(
        PLAINER, "other cells are joined to the middles of their faces: mesh so that faces match"
    ),
    **dict.fromkeys(("pyramid", "pyramid14"), "mesh without pyramids"),
}


def read_mesh(source: "StrPath | meshio.Mesh", *, to_yz: bool = False) -> "Mesh":
    """Read the nodes, cells and named sets of a mesh. This needs the `mesh` extra.

    Args:
        source: The path of a Gmsh, Nastran or Abaqus file, or of another that meshio reads. It may
            also be a `meshio.Mesh`.
        to_yz: Turn the mesh's x, y, z into Y, Z, X. That lays a flat mesh where `Plane` needs it.

    Returns:
        A `Mesh`, whose methods give the arguments of a `Model`.

    Example:
        ```python
        import meshio

        points = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]
        cells = [("quad", [[0, 1, 2, 3]]), ("line", [[0, 1]])]
        sets = {"slab": [[0], []], "wall": [[], [0]]}
        mesh = sx.read_mesh(meshio.Mesh(points, cells, cell_sets=sets))  # or a path
        print(mesh.sets)
        ```
    """
    require("meshio", "read_mesh")
    import meshio

    from sap4jax.readers.meshes import formats

    mesh = source if isinstance(source, meshio.Mesh) else formats.read(Path(source))
    return Mesh(mesh, to_yz=to_yz)


class Mesh:
    """The nodes and named sets of a mesh, from `read_mesh`. They give the arguments of a `Model`.

    Attributes:
        coordinates: (nodes, 3), in the order of the file.

    Example:
        ```python
        import meshio

        points = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]
        cells = [("quad", [[0, 1, 2, 3]]), ("line", [[0, 1]])]
        sets = {"slab": [[0], []], "wall": [[], [0]]}
        mesh = sx.read_mesh(meshio.Mesh(points, cells, cell_sets=sets))
        slab = mesh.elements(
            sx.Shell.isotropic, "slab", thickness=0.2, youngs_modulus=30e9, poissons_ratio=0.2
        )
        loads = mesh.pressure("slab", -5e3)
        model = sx.Model(mesh.coordinates, slab, fixed=mesh.fixed("wall"), nodal_loads=loads)
        ```
    """

    def __init__(self, source: "meshio.Mesh", *, to_yz: bool = False) -> None:
        source = without_middles(source)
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
        """The nodes of a set.

        Args:
            name: The name of the set.

        Returns:
            (members,) node indices, in rising order.
        """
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
        """Put an element on each cell of a set, or of the whole mesh.

        Cells of another dimension than the element's are passed over. The rest keep their order
        within each type of cell, and the types follow in the order of the file.

        Args:
            make: An element class such as `Tetrahedron`, or a class method such as
                `Shell.isotropic`.
            name: The name of the set. Leave it out for the whole mesh. Add `:tetra`, `:wedge`,
                `:hexahedron`, `:triangle` or `:quad` to pick one shape. A cell of the right
                dimension that the element does not fit is an error.
            **inputs: The arguments of `make`, other than the connectivity.

        Returns:
            The element group.
        """
        kind: Any = getattr(make, "__self__", make)
        if not (isinstance(kind, type) and issubclass(kind, ElementGroup)):
            raise TypeError(f"the first argument must be an element class, not {make!r}")
        if not kind.cells[0].dimension and name is not None:
            return make(self.nodes(name), *args, **inputs)
        return make(self._connectivity(kind, name), *args, **inputs)

    def faces(
        self, name: str, kind: type[ElementGroup], body: str | None = None
    ) -> Float[np.ndarray, "elements faces"]:
        """Find the faces of a set on the elements that `elements(kind, body)` makes.

        Multiply the result by a pressure, and give that to the elements as their `pressure`.
        Unlike the nodal loads of `pressure`, it then follows any change in the coordinates.

        Args:
            name: The name of a set of faces, or of lines for plane elements.
            kind: `Tetrahedron`, `Wedge`, `Hexahedron`, `Triangle` or `Quadrilateral`.
            body: The name of the elements' set. Leave it out for the whole mesh.

        Returns:
            (elements, faces), with 1 for each face that is in the set and 0 for the others.
        """
        if not (isinstance(kind, type) and issubclass(kind, Isoparametric)):
            raise TypeError(
                "the second argument must be Tetrahedron, Wedge, Hexahedron, Triangle or "
                f"Quadrilateral, not {kind!r}"
            )
        nodes, cells = self._connectivity(kind, body), self._cell_sets.cells(name)
        return loads.sides_in(kind.cells[0], nodes, cells, name).astype(float)

    def fixed(
        self, name: str, directions: str | Sequence[str] = DIRECTIONS
    ) -> Bool[np.ndarray, "nodes 6"]:
        """Supports on the nodes of a set.

        Args:
            name: The name of the set.
            directions: The directions to hold, such as "X Y RZ". By default, all six.

        Returns:
            (nodes, 6) flags for `Model(fixed=...)`. Join several with `|`.
        """
        words = directions.split() if isinstance(directions, str) else list(directions)
        unknown = [word for word in words if str(word).upper() not in DIRECTIONS]
        if unknown:
            raise ModelError(f"{unknown[0]!r} is not one of {', '.join(DIRECTIONS)}")
        flags = np.zeros((len(self.coordinates), 6), bool)
        flags[self.nodes(name)] = np.isin(DIRECTIONS, [word.upper() for word in words])
        return flags

    def force(self, name: str, total: ArrayLike) -> Float[np.ndarray, "nodes 6"]:
        """Spread a total force evenly over a set.

        Faces take it per area, and lines per length. Points take equal shares.

        Args:
            name: The name of the set.
            total: A force (3,), or a force and a moment (6,), in global axes.

        Returns:
            (nodes, 6) loads for `Model(nodal_loads=...)`. Add several with `+`.
        """
        vector = floats(total, "the total force")
        if vector.shape not in ((3,), (6,)):
            raise ModelError(f"the total force has shape {vector.shape}, not (3,) or (6,)")
        if name in self._node_sets and name not in self._cell_sets.names:
            cells = {"vertex": self.nodes(name)[:, None]}
        else:
            cells = self._cell_sets.of_one_group(name)
        shares = loads.shares(self.coordinates, cells, name)
        return shares[:, None] * np.pad(vector, (0, 6 - len(vector)))

    def pressure(self, name: str, value: float) -> Float[np.ndarray, "nodes 6"]:
        """Put a uniform pressure on the faces of a set.

        Args:
            name: The name of the set.
            value: The pressure. It pushes into the solid behind each face. If there is none, it
                acts along the face's normal. Between two solids it pushes into the later one, with
                a warning: use `faces` to choose.

        Returns:
            (nodes, 6) loads for `Model(nodal_loads=...)`. Add several with `+`.
        """
        solids = [one.data[:, : corner_count(one.type)] for one in self._blocks if one.dim == 3]
        faces = self._cell_sets.of_one_group(name)
        areas = loads.inward_areas(self.coordinates, faces, solids, name)
        return value * np.pad(areas, ((0, 0), (0, 3)))

    def surface_map(self, derivatives: ArrayLike) -> Float[np.ndarray, " nodes"]:
        """Find what adding material does to a response, all over the surface of the solids.

        A derivative by one node's coordinates depends on the size of its elements, and on whether
        it is a corner. These values do not, so they can be drawn and compared.

        Args:
            derivatives: (nodes, 3), of one response by the coordinates of this mesh.

        Returns:
            (nodes,): the change of the response for each unit of volume that is added by moving
            the surface outwards there. Only the values on the surface have a meaning.
        """
        slopes = np.asarray(floats(derivatives, "the derivatives"))
        if slopes.shape != self.coordinates.shape:
            raise ModelError(
                f"the derivatives have shape {slopes.shape}, not {self.coordinates.shape}: give "
                "those of one number by the coordinates"
            )
        kinds = {block.type for block in self._blocks if block.dim == 3}
        if not kinds or kinds - BY_NAME.keys():
            raise ModelError(
                "a surface map needs tetrahedra, wedges or hexahedra, but the mesh has "
                f"{', '.join(sorted(kinds - BY_NAME.keys())) or 'no solid'} cells"
            )
        cells = self._cell_sets.cells(":solids")
        solids = [(BY_NAME[kind], nodes) for kind, nodes in cells.items()]
        return surface_map(self.coordinates, solids, slopes)

    def _connectivity(self, kind: type[ElementGroup], name: str | None) -> np.ndarray:
        dimension, types = kind.cells[0].dimension, [cell.name for cell in kind.cells]
        found = self._cell_sets.cells(name)
        dimensions = {block.type: block.dim for block in self._blocks}
        cells = {key: rows for key, rows in found.items() if dimensions[key] == dimension}
        unfit = [key for key in cells or found if key not in types]
        if unfit or not cells:
            remedies = [_REMEDIES[key] for key in unfit if key in _REMEDIES and key in cells]
            shapes = dict.fromkeys(map(shape_name, cells))
            if len(shapes) > 1:
                parts = " and ".join(f"'{name or ''}:{shape}'" for shape in shapes)
                remedies.append(f"make a group for each of the sets {parts}")
            raise ModelError(
                f"{kind.__name__} needs {' or '.join(types)} cells, but "
                f"{'the mesh' if name is None else f'set {name!r}'} has "
                + "; ".join([f"{', '.join(unfit) or 'no'} cells", *dict.fromkeys(remedies)])
            )
        return kind.connectivity_of(stacked(list(cells.values())), self.coordinates)

    def __repr__(self) -> str:
        found = self._cell_sets.cells(None)
        cells = "".join(f", {key}: {len(rows)}" for key, rows in found.items())
        return f"Mesh(nodes: {len(self.coordinates)}{cells}, sets: {self.sets})"
