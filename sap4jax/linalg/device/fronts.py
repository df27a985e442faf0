"""The symbolic half of a sparse Cholesky: an elimination order, cut into fronts of one size.

Everything here works on tiles, the unknowns of one node, so the graph is a small one.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
import pymetis
import scipy.sparse
from jaxtyping import Int

from sap4jax.linalg.backend import Pattern


class Tiles(NamedTuple):
    """Runs of `size` unknowns. A smaller cluster is padded to one, and a larger takes several."""

    size: int
    tile: Int[np.ndarray, " unknowns"]
    within: Int[np.ndarray, " unknowns"]

    @classmethod
    def of(cls, clusters: Int[np.ndarray, " unknowns"]) -> Self:
        firsts = np.flatnonzero(np.append(True, clusters[1:] != clusters[:-1]))
        lengths = np.diff(firsts, append=len(clusters))
        size = int(np.bincount(lengths, weights=lengths).argmax())  # that of most unknowns' nodes
        within = ranks(lengths) % size
        return cls(size, np.cumsum(within == 0) - 1, within)


class Fronts(NamedTuple):
    """Each front eliminates up to `capacity` tiles, and updates those on its boundary.

    Fronts are sorted by level, and a boundary lies wholly in fronts of higher levels. The tiles
    of front f have slots from `f * capacity` on.
    """

    capacity: int
    levels: Int[np.ndarray, " fronts"]
    slots: Int[np.ndarray, " tiles"]
    boundary_sizes: Int[np.ndarray, " fronts"]
    boundaries: Int[np.ndarray, " members"]
    """The slots on each boundary in ascending order, front after front."""


def ranks(lengths: np.ndarray) -> np.ndarray:
    """0, 1, 2, ... within each of consecutive runs of the given lengths."""
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)


def find_fronts(pattern: Pattern, tiles: Tiles, widening: float = 1.0) -> Fronts:
    """The fronts are `widening` times as wide as suits a CPU."""
    graph = _graph(pattern, tiles)
    order = _nested_dissection(graph)
    later = scipy.sparse.triu(graph[order][:, order], 1, format="csr")
    parents, counts = np.array([(parent, len(fill)) for parent, fill in _fill(later)]).T
    capacity = _capacity(counts, tiles.size, widening)
    heads = _gather(parents.tolist(), counts.tolist(), capacity)
    boundaries = {
        tile: np.fromiter(fill, np.int64, len(fill))
        for tile, (_, fill) in enumerate(_fill(later))
        if heads[tile] == tile
    }

    levels = dict.fromkeys(boundaries, 0)
    for head in filter(counts.__getitem__, boundaries):
        above = heads[parents[head]]
        levels[above] = max(levels[above], levels[head] + 1)
    tops = sorted(levels, key=levels.__getitem__)
    number = np.empty(len(heads), np.int64)
    number[tops] = np.arange(len(tops))
    owners = number[heads]
    slots = owners * capacity
    slots[np.argsort(owners, kind="stable")] += ranks(np.bincount(owners))
    return Fronts(
        capacity=capacity,
        levels=np.array([levels[top] for top in tops]),
        slots=slots[np.argsort(order)],
        boundary_sizes=counts[tops],
        boundaries=np.concatenate([np.sort(slots[boundaries[top]]) for top in tops]),
    )


def _graph(pattern: Pattern, tiles: Tiles) -> Any:
    """Which tiles are coupled, without the diagonal."""
    rows, columns = tiles.tile[pattern.rows()], tiles.tile[pattern.columns]
    kept = rows != columns
    kept[1:] &= (columns[1:] != columns[:-1]) | (rows[1:] != rows[:-1])
    shape = (tiles.tile[-1] + 1,) * 2
    upper = scipy.sparse.csr_array((kept[kept], (rows[kept], columns[kept])), shape)
    return upper + upper.T


def _nested_dissection(graph: Any) -> np.ndarray:
    if not graph.nnz:
        return np.arange(graph.shape[0])
    adjacency = pymetis.CSRAdjacency(graph.indptr, graph.indices)
    return np.asarray(pymetis.nested_dissection(adjacency)[0], np.int64)


def _fill(later: Any) -> Iterator[tuple[int, set[int]]]:
    """Each tile's parent in the elimination tree, and the later tiles in its part of the factor.

    The root of a tree takes the next tile as its parent, so that small trees can share a front.
    """
    starts, neighbours = later.indptr.tolist(), later.indices.tolist()
    inherited: dict[int, set[int]] = {}
    for tile in range(later.shape[0]):
        fill = inherited.pop(tile, set())
        fill.update(neighbours[starts[tile] : starts[tile + 1]])
        fill.discard(tile)
        parent = min(fill, default=tile + 1)
        yield parent, fill
        if inherited.setdefault(parent, fill) is not fill:
            inherited[parent] |= fill


def _capacity(counts: np.ndarray, size: int, widening: float) -> int:
    """Tiles to a front. Larger fronts multiply faster but are padded more, so they suit more fill.

    The width in unknowns is a multiple of 8, for vector instructions.
    """
    width = widening * 5 * math.sqrt(size * (counts.mean() + 1))
    step = math.lcm(size, 8) // size
    return min(step * max(round(width / (step * size)), 1), len(counts))


def _gather(parents: list[int], counts: list[int], capacity: int) -> list[int]:
    """The last tile of the front that each tile joins.

    From the leaves up, a front takes in those of its children that fit, smallest first, unless a
    child's share of it would be more work than a front of its own.
    """
    heads, held = list(range(len(parents))), [1] * len(parents)
    # A front with p panels has (p + 1) (p + 2) / 2 tasks, so its work goes about as this square.
    work = [(2 + -(-count // capacity)) ** 2 for count in counts]
    children: dict[int, list[int]] = {}
    for tile, parent in enumerate(parents):
        for child in sorted(children.pop(tile, ()), key=held.__getitem__):
            fits = held[tile] + held[child] <= capacity
            if fits and held[child] * work[tile] <= capacity * work[child]:
                heads[child] = tile
                held[tile] += held[child]
        children.setdefault(parent, []).append(tile)
    for tile in reversed(range(len(heads))):
        heads[tile] = heads[heads[tile]]
    return heads
