"""The levels of a multigrid as far as they follow from connectivity, worked out in NumPy.

A vertex of the finest level is a node. One of a coarser level is an aggregate of neighbouring
vertices, whose unknowns are its six rigid motions.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse
from jaxtyping import Int

from sap4jax.arrays import Numbers
from sap4jax.linalg.backend import Pattern
from sap4jax.linalg.device.fronts import Tiles
from sap4jax.linalg.multigrid.sparse import Graph, Sparsity, rows_of

MOTIONS = 6

# Vertices without neighbours are taken this many to an aggregate, so that every level shrinks.
_LONERS = 16


class Coarsening(NamedTuple):
    """The step from a level's matrix A to the next, P' A P."""

    diagonal: Int[Numbers, " vertices"]
    """The slots of A's diagonal blocks."""
    aggregates: Int[Numbers, " vertices"]
    mixed: Sparsity
    """Of A P."""
    to_mixed: Int[Numbers, "segments width"]
    """The slot of A P that each slot of A adds to."""
    to_coarse: Int[Numbers, "mixed_segments mixed_width"]
    """The slot of P' A P that each slot of A P adds to."""


class Aggregation(NamedTuple):
    places: Int[Numbers, " unknowns"]
    """Where each unknown is in the finest level's vectors, which pad all nodes to one size."""
    diagonal: Int[Numbers, " unknowns"]
    """Where each unknown's diagonal entry is among the values."""
    sources: Int[Numbers, "segments width size size"]
    """Where each entry of the finest matrix is among the values, from 1; 0 stands for a zero."""
    levels: tuple[Sparsity, ...]
    coarsenings: tuple[Coarsening, ...]


def make_plan(pattern: Pattern, coarsest: int) -> Aggregation:
    """Coarsen until no more than `coarsest` unknowns are left."""
    tiles = Tiles.of(pattern.clusters)
    places = (tiles.tile * tiles.size + tiles.within).astype(np.int32)
    first, second, blocks = _upper_blocks(pattern, places, tiles.size)
    graph, edges = _merged(np.append(first, second), np.append(second, first))
    level, slots = Sparsity.of(graph, tiles.size)
    sources = _sources(level, blocks, *slots[edges].reshape(2, -1))
    del blocks, edges

    levels, coarsenings = [level], []
    while level.row_count > 1 and level.row_count * level.size > coarsest:
        rows, aggregates = rows_of(graph), aggregate(graph)
        mixed_graph, into_mixed = _merged(rows, aggregates[graph.indices])
        coarse_graph, into_coarse = _merged(aggregates[rows_of(mixed_graph)], mixed_graph.indices)
        mixed, mixed_slots = Sparsity.of(mixed_graph, MOTIONS)
        coarse, coarse_slots = Sparsity.of(coarse_graph, MOTIONS)
        to_mixed = _routes(level, slots, mixed, mixed_slots[into_mixed])
        to_coarse = _routes(mixed, mixed_slots, coarse, coarse_slots[into_coarse])
        diagonal = slots[rows == graph.indices]
        coarsenings.append(Coarsening(diagonal, aggregates, mixed, to_mixed, to_coarse))
        graph, level, slots = coarse_graph, coarse, coarse_slots
        levels.append(level)
    return Aggregation(places, pattern.starts[:-1], sources, tuple(levels), tuple(coarsenings))


def aggregate(graph: Graph) -> Int[np.ndarray, " vertices"]:
    """Each vertex whose neighbours are all free takes them. The rest join the nearest aggregate."""
    starts, neighbours = graph.indptr.tolist(), graph.indices
    alone = np.flatnonzero(np.diff(graph.indptr) == 1)
    aggregates = np.full(graph.shape[0], -1, np.int32)
    aggregates[alone] = np.arange(len(alone)) // _LONERS
    count = aggregates.max() + 1
    for vertex in range(len(aggregates)):
        if aggregates[vertex] < 0:
            around = neighbours[starts[vertex] : starts[vertex + 1]]
            if aggregates[around].max() < 0:
                aggregates[around] = count
                count += 1
    left = np.flatnonzero(aggregates < 0)
    if len(left):
        edges = graph[left].tocoo()
        taken = aggregates[edges.col] >= 0
        votes = (np.ones(taken.sum()), (edges.row[taken], aggregates[edges.col[taken]]))
        aggregates[left] = scipy.sparse.csr_array(votes).argmax(axis=1)
    return aggregates


def _upper_blocks(pattern: Pattern, places: np.ndarray, size: int) -> tuple[np.ndarray, ...]:
    """The pairs of coupled nodes, and for each a block of `Aggregation.sources`."""
    padded = (places[-1] // size + 1) * size
    starts = pattern.starts[np.searchsorted(places, np.arange(padded + 1))]
    numbers = np.arange(1, len(pattern.columns) + 1, dtype=np.int32)
    upper = scipy.sparse.csr_array((numbers, places[pattern.columns], starts), (padded, padded))
    del numbers
    upper = upper.tobsr((size, size))
    return rows_of(upper), upper.indices, upper.data


def _sources(
    level: Sparsity, blocks: np.ndarray, own: np.ndarray, mirror: np.ndarray
) -> np.ndarray:
    """`Aggregation.sources`, from the upper blocks, their `own` slots and their mirror images'."""
    diagonal = own == mirror
    blocks[diagonal] = np.maximum(blocks[diagonal], blocks[diagonal].mT)
    sources = np.zeros((level.slot_count, level.size, level.size), np.int32)
    sources[own], sources[mirror] = blocks, blocks.mT
    return sources.reshape(*level.columns.shape, level.size, level.size)


def _merged(rows: np.ndarray, columns: np.ndarray) -> tuple[Graph, np.ndarray]:
    """The graph of some edges, which may repeat; and which of its edges each one is."""
    graph = scipy.sparse.csr_array((np.ones(len(rows), bool), (rows, columns)))
    graph.sum_duplicates()
    stride = np.int64(graph.shape[1])
    return graph, np.searchsorted(rows_of(graph) * stride + graph.indices, rows * stride + columns)


def _routes(source: Sparsity, slots: np.ndarray, target: Sparsity, ends: np.ndarray) -> np.ndarray:
    routes = np.full(source.slot_count, target.slot_count, np.int32)
    routes[slots] = ends
    return routes.reshape(-1, source.width)
