"""The index arrays that drive a sparse Cholesky made of square blocks, all of one size.

The store holds the transposed factor. Block f is the pivot block of front f. The blocks after
those are panels, each of which couples a front's pivots with one run of its boundary. A row of a
block is a line. Updates see the store as a long array of pieces: one tile's worth of one line.
"""

from typing import NamedTuple

import equinox as eqx
import numpy as np
from jaxtyping import Int

from sap4jax.arrays import Numbers
from sap4jax.linalg.backend import Pattern
from sap4jax.linalg.device.fronts import Fronts, Tiles, find_fronts, ranks


class Plan(eqx.Module):
    tile: int = eqx.field(static=True)
    fronts: int = eqx.field(static=True)

    unknowns: Int[Numbers, " unknowns"]
    """Where each unknown is among the lines of all the fronts."""
    entries: Int[Numbers, " entries"]
    """Where each of the matrix's values goes in the flattened store."""
    spare: Int[Numbers, " spare"]
    """Where the diagonals go of the lines that only fill out a front."""

    owners: Int[Numbers, " panels"]
    boundaries: Int[Numbers, "panels capacity"]
    """Slots, padded with one past the last."""
    pairs: Int[Numbers, "updates 2"]
    """Two panels of one front, whose product is subtracted from later fronts."""
    routes: Int[Numbers, "panels capacity"]
    """For a tile of a pair's first panel; add the second panel's number for a row of `landings`."""
    landings: Int[Numbers, "rows capacity"]
    """The pieces at which a panel's tiles lie in the first line of a later front, if they do."""

    level_fronts: Int[Numbers, " levels+1"]
    """The first front of each level of the tree, from the leaves up."""

    @property
    def width(self) -> int:
        return self.tile * self.boundaries.shape[1]

    @property
    def blocks(self) -> int:
        return self.fronts + len(self.owners)


class _Directory(NamedTuple):
    """Every slot in every front, and the piece of the front's first line at which it lies."""

    stride: int
    keys: np.ndarray
    pieces: np.ndarray
    nowhere: int

    def find(self, front: np.ndarray, slot: np.ndarray) -> np.ndarray:
        key = front * self.stride + slot
        found = np.minimum(np.searchsorted(self.keys, key), len(self.keys) - 1)
        return np.where(self.keys[found] == key, self.pieces[found], self.nowhere)


def make_plan(pattern: Pattern, widening: float = 1.0) -> Plan:
    tiles = Tiles.of(pattern.clusters)
    fronts = find_fronts(pattern, tiles, widening)
    count, width = len(fronts.levels), fronts.capacity * tiles.size
    owners, boundaries = _panels(fronts)
    directory = _directory(count, owners, boundaries, width)
    index = np.int32 if (count + len(owners) + 1) * width**2 < 2**31 else np.int64

    def address(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        front, line = np.divmod(np.minimum(first, second), width)
        slot, within = np.divmod(np.maximum(first, second), tiles.size)
        return (directory.find(front, slot) * tiles.size + line * width + within).astype(index)

    unknowns = fronts.slots[tiles.tile] * tiles.size + tiles.within
    spare = np.flatnonzero(np.bincount(unknowns, minlength=count * width) == 0)
    # Each panel pairs with itself and with the later panels of its front.
    following = np.searchsorted(owners, owners, side="right") - np.arange(len(owners))
    left = np.repeat(np.arange(len(owners)), following)
    routes, landings = _routes(owners, boundaries, directory)
    level_fronts = np.searchsorted(fronts.levels, np.arange(fronts.levels[-1] + 2))
    return Plan(
        tile=tiles.size,
        fronts=count,
        unknowns=unknowns.astype(np.int32),
        entries=address(unknowns[pattern.rows()], unknowns[pattern.columns]),
        spare=address(spare, spare),
        owners=owners.astype(np.int32),
        boundaries=boundaries.astype(np.int32),
        pairs=np.column_stack([left, left + ranks(following)]).astype(np.int32),
        routes=routes.astype(np.int32),
        landings=landings.astype(index),
        level_fronts=level_fronts.astype(np.int32),
    )


def _panels(fronts: Fronts) -> tuple[np.ndarray, np.ndarray]:
    """The front and the boundary slots of each panel."""
    sizes, capacity = fronts.boundary_sizes, fronts.capacity
    panels = -(-sizes // capacity)
    slots = np.full((panels.sum(), capacity), len(sizes) * capacity)
    starts = (np.cumsum(panels) - panels) * capacity
    slots.flat[np.repeat(starts, sizes) + ranks(sizes)] = fronts.boundaries
    return np.repeat(np.arange(len(sizes)), panels), slots


def _directory(count: int, owners: np.ndarray, boundaries: np.ndarray, width: int) -> _Directory:
    capacity = boundaries.shape[1]
    slots = np.vstack([np.arange(count * capacity).reshape(count, capacity), boundaries])
    block, place = np.nonzero(slots < count * capacity)
    stride, pieces = count * capacity + 1, width * capacity
    keys = np.append(np.arange(count), owners)[block] * stride + slots[block, place]
    order = np.argsort(keys, kind="stable")
    return _Directory(stride, keys[order], (block * pieces + place)[order], len(slots) * pieces)


def _routes(
    owners: np.ndarray, boundaries: np.ndarray, directory: _Directory
) -> tuple[np.ndarray, np.ndarray]:
    """A run of landings for each front and each later front on its boundary."""
    targets = boundaries // boundaries.shape[1]
    links, link = np.unique(owners[:, None] * directory.stride + targets, return_inverse=True)
    source, target = np.divmod(links, directory.stride)
    first = np.searchsorted(owners, source)
    panels = np.searchsorted(owners, source, side="right") - first
    slots = boundaries[np.repeat(first, panels) + ranks(panels)]
    landings = directory.find(np.repeat(target, panels)[:, None], slots)
    return (np.cumsum(panels) - panels - first)[link].reshape(boundaries.shape), landings
