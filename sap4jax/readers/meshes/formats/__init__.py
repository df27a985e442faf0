"""Mesh files: each is read rightly or refused. Importing this package needs meshio."""

import errno
from pathlib import Path

import meshio
import numpy as np

from sap4jax.cells import BY_NAME, Cell, node_count
from sap4jax.errors import ModelError
from sap4jax.readers.meshes.formats import abaqus, gmsh, via_meshio
from sap4jax.readers.nastran.mesh import read_bulk_data

# meshio knows this cell in every way but its dimension, without which no mesh can hold it.
meshio._mesh.topological_dimension.setdefault("wedge15", 3)

_SOLIDS = {"tetra10": "tetrahedra", "wedge15": "wedges", "hexahedron20": "hexahedra"}


def read(path: Path) -> meshio.Mesh:
    """The mesh in a file, whose format is told by its suffix."""
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, "no such file", str(path))
    suffix = path.suffix.lower()
    if suffix == ".msh" and gmsh.recognises(path):
        mesh = gmsh.read(path)
    elif suffix in (".bdf", ".fem", ".nas"):
        mesh = read_bulk_data(path)
    elif suffix == ".inp":
        mesh = abaqus.read(path)
    else:
        mesh = via_meshio.read(path)
    if not any(map(len, mesh.cells)):
        raise ModelError(f"{path} has no cells, or is cut short")
    _check_cells(mesh, str(path))
    return mesh


def _check_cells(mesh: meshio.Mesh, name: str) -> None:
    """Refuse what a damaged or misread file leaves behind."""
    points = mesh.points
    if points.ndim != 2 or not 1 <= points.shape[1] <= 3 or not np.isfinite(points).all():
        raise ModelError(f"{name}: each point needs one to three finite coordinates")
    for block in mesh.cells:
        count = node_count(block.type)
        if count is None or not len(block):
            continue
        if block.data.shape[1:] != (count,):
            raise ModelError(f"{name} is damaged or cut short: a {block.type} needs {count} nodes")
        if block.data.min() < 0 or block.data.max() >= len(points):
            raise ModelError(f"{name}: a {block.type} cell refers to a node that does not exist")
        if block.type in _SOLIDS and _has_shuffled_edges(BY_NAME[block.type], points[block.data]):
            raise ModelError(
                f"{name}: the mid-side nodes of its {count}-node {_SOLIDS[block.type]} are not on "
                "their edges in the order that is read; save the mesh in Gmsh, Abaqus or Nastran "
                "format"
            )


def _has_shuffled_edges(cell: Cell, cells: np.ndarray) -> bool:
    """Whether in every cell some edge has its middle nearer to another node than to its own."""
    cells = cells[:100]
    starts, ends = (cells[:, corners] for corners in np.transpose(cell.edges))
    middles = (starts + ends) / 2
    distances = np.linalg.norm(middles[:, :, None] - cells[:, None, len(cell.corners) :], axis=-1)
    to_own = np.diagonal(distances, axis1=1, axis2=2)
    # The node of a curved edge strays from the middle too, but by less than half the edge.
    halves = np.linalg.norm(middles - starts, axis=-1)
    # So does a node that has changed places with its neighbour, which is then right there.
    nearest = distances.min(axis=-1)
    strays = (to_own > halves) | (nearest < 1e-3 * to_own)
    return bool(((to_own > nearest) & strays).any(axis=1).all())
