"""What must hold for the points and cells of a mesh, whatever its format."""

import meshio
import numpy as np

from sap4jax.cells import HEXAHEDRON20, node_count
from sap4jax.errors import ModelError


def check_cells(mesh: meshio.Mesh, name: str) -> None:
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
        if block.type == "hexahedron20" and _has_shuffled_edges(points[block.data]):
            raise ModelError(
                f"{name}: the mid-side nodes of its 20-node hexahedra are not on their edges in "
                "the order that is read; save the mesh in Gmsh, Abaqus or Nastran format"
            )


def _has_shuffled_edges(cells: np.ndarray) -> bool:
    """Whether in every cell some edge has its middle nearer to another node than to its own."""
    cells = cells[:100]
    starts, ends = (cells[:, corners] for corners in np.transpose(HEXAHEDRON20.edges))
    middles = (starts + ends) / 2
    distances = np.linalg.norm(middles[:, :, None] - cells[:, None, 8:], axis=-1)
    to_own = np.diagonal(distances, axis1=1, axis2=2)
    # The node of a curved edge strays from the middle too, but by less than half the edge.
    halves = np.linalg.norm(middles - starts, axis=-1)
    return bool(((to_own > distances.min(axis=-1)) & (to_own > halves)).any(axis=1).all())
