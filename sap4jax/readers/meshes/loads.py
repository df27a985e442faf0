"""Consistent nodal loads on the points, lines and faces of a mesh."""

from collections.abc import Mapping, Sequence

import numpy as np
import scipy.sparse
from jaxtyping import Bool, Float, Int

from sap4jax.cells import BY_NAME, Cell, corner_count
from sap4jax.errors import ModelError, warn

_LINES = {name for name, cell in BY_NAME.items() if cell.dimension == 1}
_FACES = {name for name, cell in BY_NAME.items() if cell.dimension == 2}


def shares(
    coordinates: np.ndarray, cells: Mapping[str, np.ndarray], name: str
) -> Float[np.ndarray, " nodes"]:
    """Each node's part of a load that is uniform on `cells`; the parts sum to one."""
    parts = np.zeros(len(coordinates))
    if cells.keys() == {"vertex"}:
        parts[cells["vertex"]] = 1.0
    elif cells.keys() <= _LINES or cells.keys() <= _FACES:
        for cell, nodes in cells.items():
            weights, measures = _integrals(cell, coordinates[nodes])
            np.add.at(parts, nodes, np.linalg.norm(measures, axis=-1) @ weights)
    else:
        raise ModelError(
            f"a force needs only points, only lines or only faces, but set {name!r} has "
            f"{', '.join(cells)} cells"
        )
    if not parts.sum() > 0:
        raise ModelError(f"set {name!r} has no length or area to spread a force on")
    return parts / parts.sum()


def inward_areas(
    coordinates: np.ndarray,
    cells: Mapping[str, np.ndarray],
    solids: Sequence[np.ndarray],
    name: str,
) -> Float[np.ndarray, "nodes 3"]:
    """The nodal forces of a unit pressure on `cells`, which may be faces of `solids`."""
    if not cells.keys() <= _FACES:
        raise ModelError(f"a pressure needs faces, but set {name!r} has {', '.join(cells)} cells")
    forces = np.zeros_like(coordinates)
    for cell, nodes in cells.items():
        weights, normals = _integrals(cell, coordinates[nodes])
        inward, counts = _towards_solid(coordinates, nodes[:, : corner_count(cell)], solids)
        if (counts > 1).any():
            warn(
                f"set {name!r} has a face between two solids, and the pressure pushes into the one "
                "that comes later in the mesh: choose the side with `faces`"
            )
        signs = np.where(np.einsum("cpx,cx->c", normals, inward) < 0, -1.0, 1.0)
        np.add.at(forces, nodes, np.einsum("c,cpx,pn->cnx", signs, normals, weights))
    return forces


def sides_in(
    cell: Cell, connectivity: np.ndarray, cells: Mapping[str, np.ndarray], name: str
) -> Bool[np.ndarray, "elements sides"]:
    """Which sides of some elements are among the `cells` of a set."""
    word, types = ("face", _FACES) if cell.dimension == 3 else ("line", _LINES)
    wanted = {
        frozenset(corners)
        for key in cells.keys() & types
        for corners in cells[key][:, : corner_count(key)].tolist()
    }
    touches = np.isin(connectivity, list(set().union(*wanted)))
    found, seen = np.zeros((len(connectivity), len(cell.sides)), bool), set()
    for number, side in enumerate(cell.sides):
        for element in np.flatnonzero(touches[:, side].all(axis=1)):
            corners = frozenset(connectivity[element, side].tolist())
            if corners in seen:
                raise ModelError(
                    f"set {name!r} has a {word} between two of the elements, so a pressure on it "
                    "has no side to act from: name the elements on one side alone"
                )
            if corners in wanted:
                found[element, number] = True
                seen.add(corners)
    if not seen:
        raise ModelError(f"set {name!r} has no {word} that bounds one of the elements")
    return found


def _integrals(
    name: str, places: Float[np.ndarray, "cells nodes 3"]
) -> tuple[Float[np.ndarray, "points nodes"], Float[np.ndarray, "cells points 3"]]:
    """The weighted shape functions at the Gauss points, and each cell's tangent or normal there.

    The length of that vector is the cell's length or area, per natural length or area.
    """
    cell = BY_NAME[name]
    points, weights = cell.quadrature(3)
    values, slopes = cell.shapes(points)
    tangents = [slope @ places for slope in slopes.swapaxes(0, 1)]
    return weights[:, None] * values, np.cross(*tangents) if cell.dimension == 2 else tangents[0]


def _towards_solid(
    coordinates: np.ndarray, faces: np.ndarray, solids: Sequence[np.ndarray]
) -> tuple[Float[np.ndarray, "faces 3"], Int[np.ndarray, " faces"]]:
    """From each face to the centre of the last solid that has all its corners; and how many do."""
    vectors, counts = np.zeros((len(faces), 3)), np.zeros(len(faces), int)
    middles = coordinates[faces].mean(axis=1)
    on_faces = _incidence(faces, len(coordinates))
    for block in solids:
        shared = (on_faces @ _incidence(block, len(coordinates)).T).sorted_indices().tocoo()
        bounds = shared.data == on_faces.sum(axis=1)[shared.row]
        face, solid = shared.row[bounds], shared.col[bounds]
        vectors[face] = coordinates[block[solid]].mean(axis=1) - middles[face]
        counts += np.bincount(face, minlength=len(faces))
    return vectors, counts


def _incidence(cells: Int[np.ndarray, "cells width"], nodes: int) -> scipy.sparse.csr_array:
    """A row for each cell, with a one for each node that it has, even if it repeats the node."""
    rows = np.repeat(np.arange(len(cells)), cells.shape[1])
    entries = np.ones(len(rows)), (rows, cells.ravel())
    return scipy.sparse.csr_array(entries, (len(cells), nodes)).sign()
