"""What a direct factor would cost, predicted without the work of ordering the unknowns."""

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from sap4jax.linalg.backend import Pattern
from sap4jax.linalg.device.fronts import Tiles

# PARDISO takes as long for the cube of a separator as an iteration does for this many entries.
_ENTRIES_PER_CUBE = 0.045
# A node with this many times the usual number of neighbours is a master, or the hub of a wheel.
_HUB = 4


def suits_multigrid(pattern: Pattern) -> bool:
    """Frames and shells bend, which takes hundreds of iterations."""
    return Tiles.of(pattern.clusters).size <= 3


def iterations_per_factor(pattern: Pattern) -> float:
    """How many multigrid iterations cost as much as PARDISO's factor; 0 where they are no use.

    A factor's cost is that of the dense matrix of the unknowns on a cut through the model. Such a
    cut has about as many unknowns as each layer of nodes that a search from one end passes.
    """
    if pattern.edge_ends is None and not suits_multigrid(pattern):
        return 0.0
    tiles = Tiles.of(pattern.clusters)
    firsts = np.flatnonzero(tiles.within == 0)
    ones = np.ones(len(pattern.columns), bool)
    rows = scipy.sparse.csr_array((ones, pattern.columns, pattern.starts))[firsts].tocoo()
    graph = scipy.sparse.csr_array((rows.data, (rows.row, tiles.tile[rows.col])))
    graph = graph + graph.T
    degrees = np.diff(graph.indptr)
    usual = np.flatnonzero(degrees <= _HUB * np.median(degrees))
    graph = graph[usual][:, usual]

    parts = csgraph.connected_components(graph)[1]
    ends = np.unique(parts, return_index=True)[1]
    for _ in range(2):  # the first search finds a far end, from which the second one starts
        layers = csgraph.dijkstra(graph, indices=ends, unweighted=True, min_only=True)
        ends = np.lexsort((layers, parts))[np.cumsum(np.bincount(parts)) - 1]
    cuts = min(tiles.size, 3) * np.bincount(parts) / (layers[ends] + 1)
    return _ENTRIES_PER_CUBE * float(np.sum(cuts**3)) / len(pattern.columns)
