"""The mesh of an Abaqus or CalculiX keyword file."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import meshio
import numpy as np

from sap4jax.errors import ModelError
from sap4jax.readers import keywords
from sap4jax.readers.keywords.mesh import KeywordMesh
from sap4jax.readers.keywords.mesh.lookup import Lookup, full_name
from sap4jax.readers.meshes.sets import SOLVER_INPUT


def read(path: Path) -> meshio.Mesh:
    found = keywords.read_only_mesh(path)
    for warning in found.warnings:
        warnings.warn(str(warning), stacklevel=4)
    if found.errors or found.mesh is None:
        raise ModelError("\n".join(map(str, found.errors)))
    mesh = found.mesh
    widths = {kind.cell: kind.nodes for kind in mesh.types}
    blocks = np.array([list(widths).index(kind.cell) for kind in mesh.types])[mesh.kinds]
    cells, within = [], np.zeros(len(blocks), int)
    for index, (cell, width) in enumerate(widths.items()):
        nodes = mesh.connectivity[blocks == index, :width].astype(int)
        within[blocks == index] = np.arange(len(nodes))
        # The file has the middle node of a line between its ends.
        cells.append((cell, nodes[:, [0, 2, 1]] if cell == "line3" else nodes))
    cell_sets = {
        name: [within[rows[blocks[rows] == index]] for index in range(len(cells))]
        for name, rows in _sets(mesh, mesh.elements)
    }
    point_sets = dict(_sets(mesh, mesh.nodes))
    return meshio.Mesh(
        mesh.coordinates, cells, point_sets=point_sets, cell_sets=cell_sets, info=SOLVER_INPUT
    )


def _sets(mesh: KeywordMesh, lookup: Lookup) -> Iterator[tuple[str, np.ndarray]]:
    """Each set as the file spells it: INSTANCE.SET, and SET alone if that is unambiguous."""
    for name, key in lookup.short_names().items():
        yield name, lookup.sets[key]
    for key, (scope, name) in lookup.spellings.items():
        yield full_name(mesh.scopes[scope].spelling, name), lookup.sets[key]
