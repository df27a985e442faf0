"""The cells of a mesh, and the sets that they are in."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from sap4jax.cells import HEXAHEDRON20, QUAD8, WEDGE15, shape_name
from sap4jax.errors import ModelError

if TYPE_CHECKING:
    import meshio

Cells = dict[str, np.ndarray]  # the nodes of cells, by meshio's name for their type
Sets = dict[str, list[np.ndarray]]  # the members of each set, block by block

# A `meshio.Mesh` with this as its `info` comes from a solver's input, where every cell counts.
SOLVER_INPUT = "solver input"
_DIMENSIONS = ("points", "lines", "faces", "solids")
# Gmsh's cells of second order have nodes in the middle of their faces by default. Each begins with
# the nodes of the plainer cell, in the same order.
PLAINER = {"quad9": QUAD8, "wedge18": WEDGE15, "hexahedron27": HEXAHEDRON20}


class CellSets:
    """Finds the cells of a set. `NAME:lines` or `NAME:wedge` picks out a dimension or a shape."""

    def __init__(self, mesh: "meshio.Mesh") -> None:
        if any(block.type.startswith("polyhedron") for block in mesh.cells):
            raise ModelError("the mesh has polyhedra, which no element can stand for")
        self._blocks = mesh.cells
        named = _named_sets(mesh)
        self._numbered = not named
        self._sets = {
            name: blocks
            for name, blocks in (named or _numbered_sets(mesh)).items()
            if any(map(len, blocks))
        }
        self.names = list(self._sets)
        self._repeats_count = mesh.info == SOLVER_INPUT
        self._from_gmsh = "gmsh:physical" in mesh.cell_data
        # The curve, surface or volume of Gmsh that each cell is on.
        self._entities = mesh.cell_data.get("gmsh:geometrical") if self._from_gmsh else None
        if not self._from_gmsh:
            kept = sum(map(len, self.cells(None).values()))
            if repeats := sum(map(len, self._blocks)) - kept:
                message = f"{repeats} cells of the mesh repeat others, and are counted once"
                warnings.warn(message, stacklevel=4)
        elif any((tags < 0).any() for tags in mesh.cell_data["gmsh:physical"]):
            message = "meshio loses the reversed members of Gmsh groups; give read_mesh the path"
            warnings.warn(message, stacklevel=4)

    def cells(self, name: str | None) -> Cells:
        """The cells of a set, or of the whole mesh."""
        found: dict[str, list[np.ndarray]] = {}
        for index, members in enumerate(self._members(name)):
            if len(members):
                block = self._blocks[index]
                entity = 0 * members if self._entities is None else self._entities[index][members]
                found.setdefault(block.type, []).append(np.c_[entity, block.data[members]])
        return {
            key: self._distinct(np.concatenate(rows).astype(int)) for key, rows in found.items()
        }

    def of_one_group(self, name: str) -> Cells:
        """Like `cells`, for a use that cannot tell which dimension of a shared number is meant."""
        members = zip(self._blocks, self._members(name), strict=True)
        dimensions = sorted({block.dim for block, rows in members if len(rows)})
        from_gmsh = name.startswith("gmsh:")
        if len(dimensions) > 1 and (self._numbered or from_gmsh):
            choices = " or ".join(f"'{name}:{_DIMENSIONS[one]}'" for one in dimensions)
            message = f"the number of set {name!r} is used in several dimensions; ask for {choices}"
            if from_gmsh:
                raise ModelError(message)
            warnings.warn(message, stacklevel=3)
        return self.cells(name)

    def _distinct(self, rows: np.ndarray) -> np.ndarray:
        """Rows hold an entity, then nodes. Gmsh repeats a cell, maybe reversed, for each group."""
        nodes = rows[:, 1:]
        if self._repeats_count:
            return nodes
        keys = np.c_[rows[:, 0], np.sort(nodes, axis=1)] if self._from_gmsh else nodes
        return nodes[np.sort(np.unique(keys, axis=0, return_index=True)[1])]

    def _members(self, name: str | None) -> list[np.ndarray]:
        if name is None:
            return [np.arange(len(block)) for block in self._blocks]
        if name in self._sets:
            return self._sets[name]
        whole, _, part = str(name).rpartition(":")
        if whole in self._sets or name == f":{part}":
            members = [
                rows if part in (_DIMENSIONS[block.dim], shape_name(block.type)) else rows[:0]
                for block, rows in zip(self._blocks, self._members(whole or None), strict=True)
            ]
            if any(map(len, members)):
                return members
        known = ", ".join(map(repr, self._sets)) or "none"
        raise ModelError(f"the mesh has no set of cells named {name!r}; it has {known}")


def without_middles(mesh: "meshio.Mesh") -> "meshio.Mesh":
    """The mesh without mid-face nodes in its cells and sets. They stay among its points.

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


def _named_sets(mesh: "meshio.Mesh") -> Sets:
    sets = {
        name: _checked_members(name, blocks, mesh)
        for name, blocks in mesh.cell_sets.items()
        if name != "gmsh:bounding_entities"
    }
    if "gmsh:physical" in mesh.cell_data and not sets:  # as meshio leaves Gmsh's older format
        tagged = list(zip(mesh.cells, mesh.cell_data["gmsh:physical"], strict=True))
        for name, (tag, dimension) in mesh.field_data.items():
            sets[name] = [
                np.flatnonzero((tags == tag) & (block.dim == dimension)) for block, tags in tagged
            ]
    return sets


def _checked_members(name: str, given: list, mesh: "meshio.Mesh") -> list[np.ndarray]:
    """One array for every block, with each member once and in the order given."""
    members = [np.array([] if rows is None else rows, int) for rows in given]
    members += [np.zeros(0, int)] * (len(mesh.cells) - len(members))
    if len(members) > len(mesh.cells) or any(
        rows.ndim != 1 or (rows >= len(block)).any()
        for rows, block in zip(members, mesh.cells, strict=True)
    ):
        raise ModelError(f"set {name!r} refers to cells that the mesh does not have")
    return [rows[np.sort(np.unique(rows, return_index=True)[1])] for rows in members]


def _numbered_sets(mesh: "meshio.Mesh") -> Sets:
    """A format without names marks its cells with whole numbers: "medit:ref=3"."""
    sets = {}
    for field, blocks in mesh.cell_data.items():
        if blocks and all(tags.ndim == 1 and tags.dtype.kind in "iu" for tags in blocks):
            values = np.unique(np.concatenate(blocks))
            if len(values) <= 1000 or field == "gmsh:physical":  # more would be cell numbers
                for value in values:
                    sets[f"{field}={value}"] = [np.flatnonzero(tags == value) for tags in blocks]
    return sets
