"""The local axes in which a node's supports, loads and equations are given."""

from typing import NamedTuple, Self

import numpy as np

from sap4jax.readers.indices import members_by_key
from sap4jax.readers.keywords.mesh import Context, axes


class Transforms(NamedTuple):
    coordinates: np.ndarray
    systems: list[axes.CoordinateSystem]
    chosen: np.ndarray
    """(nodes,) indices into `systems`, or -1 for the global axes."""

    @classmethod
    def read(cls, context: Context) -> Self:
        mesh = context.mesh
        found = cls(mesh.coordinates, [], np.full(len(mesh.nodes), -1))
        for block in context.named("TRANSFORM"):
            with context.findings.guard():
                block.grid(6, least=1, most=1)  # unlike an *ORIENTATION, it has no origin c
                cylindrical = block.choice("TYPE", "R", "C") == "C"
                system = axes.system(block, cylindrical, mesh.scopes[block.scope].placement)
                rows = mesh.nodes.sets.find(block.scope, block.word("NSET"), block.place)
                found.chosen[mesh.nodes.counted(rows, block.place)] = len(found.systems)
                found.systems.append(system)
        return found

    def axes_at(self, nodes: np.ndarray) -> np.ndarray:
        """(nodes, 3, 3), with the local axes as rows."""
        found = np.tile(np.eye(3), (len(nodes), 1, 1))
        for index, some in members_by_key(self.chosen[nodes]):
            if index >= 0:
                found[some] = self.systems[index].at(self.coordinates[nodes[some]])
        return found

    def to_global(self, local: np.ndarray) -> np.ndarray:
        """(nodes, 6) forces and moments."""
        nodes, turned = np.flatnonzero(self.chosen >= 0), local.copy()
        turned[nodes] = (local[nodes].reshape(-1, 2, 3) @ self.axes_at(nodes)).reshape(-1, 6)
        return turned
