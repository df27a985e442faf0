"""Cells with nodes in the middle of their faces, which Gmsh makes by default at second order."""

from typing import TYPE_CHECKING

import numpy as np

from sap4jax import cells

if TYPE_CHECKING:
    import meshio

# Each begins with the nodes of the plainer cell, in the same order.
PLAINER = {"quad9": cells.QUAD8, "wedge18": cells.WEDGE15, "hexahedron27": cells.HEXAHEDRON20}


def without_middles(mesh: "meshio.Mesh") -> "meshio.Mesh":
    """The mesh with those nodes taken out of its cells and sets. They stay among its points.

    If another cell has one of them at a corner or on an edge, that joint would come apart. The
    mesh is then left as it is.
    """
    import meshio

    if not any(block.type in PLAINER for block in mesh.cells):
        return mesh
    blocks, middle = [], np.zeros(len(mesh.points), bool)
    for block in mesh.cells:
        if cell := PLAINER.get(block.type):
            middle[block.data[:, cell.nodes :]] = True
        blocks.append(meshio.CellBlock(cell.name, block.data[:, : cell.nodes]) if cell else block)
    if any(middle[block.data].any() for block in blocks):
        return mesh
    return meshio.Mesh(
        mesh.points,
        blocks,
        cell_data=mesh.cell_data,
        field_data=mesh.field_data,
        point_sets={
            name: np.setdiff1d(nodes, np.flatnonzero(middle))
            for name, nodes in mesh.point_sets.items()
        },
        cell_sets=mesh.cell_sets,
        info=mesh.info,
    )
