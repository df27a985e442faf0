"""Numbering and sparsity: all that follows from a model's fixed data, worked out once."""

import dataclasses
import functools
from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Bool, Int

from sap4jax.arrays import Numbers, replaced, require_64_bits, to_device
from sap4jax.assembly.batches import Batch, split
from sap4jax.assembly.condensation import Condensation
from sap4jax.assembly.midsides import edge_ends
from sap4jax.assembly.sums import Sums
from sap4jax.constraints.base import Site
from sap4jax.constraints.plan import Links
from sap4jax.constraints.resolution import Resolution
from sap4jax.linalg.backend import Pattern
from sap4jax.model import Model


class Places(NamedTuple):
    """The block that each pair of an element's nodes adds to."""

    blocks: Int[Numbers, "elements width width"]
    sums: Sums | None


class Layout(eqx.Module):
    """Index arrays. An index one past the end of its target means "none"."""

    batches: tuple[Batch, ...]
    links: Links

    block_size: int = eqx.field(static=True)
    pairs: Int[Numbers, "blocks 2"]
    """The nodes that each block couples, lower first. Block i couples node i with itself."""
    batch_blocks: tuple[Places, ...]
    support_blocks: Int[Numbers, " some"]
    """The blocks that reactions depend on."""

    joined: Bool[Numbers, " nodes"]
    """The nodes that an element, a link or a constraint is connected to."""
    fixed: Bool[Numbers, "nodes 6"]
    directions: Int[Numbers, " equations"]
    """The direction, as 6 * node + direction, that each equation solves for."""
    equations: Int[Numbers, " 6*nodes"]
    diagonal: Int[Numbers, " equations"]
    """Where each equation's diagonal is among the values."""
    sources: Int[Numbers, " entries"]
    """Where each value is among the flattened blocks."""
    linked: Condensation | None
    linked_diagonal: Condensation | None


@dataclasses.dataclass(eq=False)
class Numbering:
    """A layout stays in NumPy until a program needs it as it is, since moving it takes time."""

    layout: Layout
    pattern: Pattern

    def on_device(self) -> Layout:
        if isinstance(self.layout.pairs, np.ndarray):
            self.layout = to_device(self.layout)
        return self.layout


def numbering_of(model: Model) -> Numbering:
    require_64_bits()
    return _numbering_of(jax.tree.structure(model))


def layout_of(model: Model) -> tuple[Layout, Pattern]:
    numbering = numbering_of(model)
    return numbering.on_device(), numbering.pattern


@functools.lru_cache(maxsize=64)
def _numbering_of(structure: Any) -> Numbering:
    model: Model = structure.unflatten([None] * structure.num_leaves)
    nodes, fixed = len(model.fixed), model.fixed.value
    batches = [batch for item in enumerate(model.elements) for batch in split(*item, nodes)]
    spans = [model.elements[batch.group].directions for batch in batches]
    links, reached = _links_of(model)
    size = max((span.stop for span in spans), default=3)
    size = -(-size // 3) * 3 if len(links) else size

    pairs, batch_blocks = _blocks(nodes, batches)
    used = np.zeros((len(pairs) + 1, size, size), bool)
    for blocks, span in zip(batch_blocks, spans, strict=True):
        used[blocks.ravel(), span.start : span.stop, span.start : span.stop] = True

    stiffened = np.zeros((nodes, 6), bool)
    stiffened[:, :size] = used[:nodes].any(axis=2)
    stiffened.flat[links.masters[stiffened.flat[links.slaves]]] = True
    held = fixed | np.isin(np.arange(fixed.size), links.dependent).reshape(-1, 6)
    directions = np.flatnonzero(stiffened & ~held).astype(np.int32)
    equations = np.full(6 * nodes, len(directions), np.int32)
    equations[directions] = np.arange(len(directions))

    joined: Numbers = used[:nodes].any(axis=(1, 2)) | reached
    # A slave or a master that no element touches may still carry mass, or the loads of arms.
    used[:nodes] |= np.eye(size, dtype=bool)
    if links.replay is not None:
        used[links.replay.arms[:, 1], 3:, 3:] = True
    products = Condensation.of(links, used[:-1], pairs, equations, len(directions))
    pattern, sources, linked = _entries(used[:-1], pairs, equations, directions, products)
    ends = edge_ends(model.elements, directions, equations, fixed)
    pattern = dataclasses.replace(pattern, edge_ends=ends)
    supported: Numbers = held.any(axis=1)
    layout = Layout(
        batches=tuple(batches),
        links=links,
        block_size=size,
        pairs=pairs,
        batch_blocks=tuple(
            Places(own, Sums.of(own, (0, nodes, len(pairs)))) for own in batch_blocks
        ),
        support_blocks=np.flatnonzero(supported[pairs].any(axis=1)).astype(np.int32),
        joined=joined,
        fixed=fixed,
        directions=directions,
        equations=equations,
        diagonal=pattern.starts[:-1],
        sources=sources,
        linked=linked,
        linked_diagonal=None if products is None else products.on_diagonal(len(directions)),
    )
    return Numbering(layout, pattern)


def _links_of(model: Model) -> tuple[Links, Bool[np.ndarray, " nodes"]]:
    """The links, and the nodes that they reach. Rigid links alone need no values to be resolved."""
    resolution, none = model.resolution, np.zeros(len(model.fixed), bool)
    if resolution is None and (model.masters.value >= 0).any():
        site = Site(
            np.zeros((len(none), 3)), {}, model.fixed.value, model.masters.value, model.names
        )
        resolution = Resolution({}, site, none)
    return (Links.none(), none) if resolution is None else (resolution.links, resolution.reached)


def _blocks(nodes: int, batches: list[Batch]) -> tuple[np.ndarray, list[np.ndarray]]:
    """The pairs of coupled nodes, and the block that each element's pairs add to."""

    def keys(connectivity: np.ndarray) -> np.ndarray:
        """Sorted, these put the nodes' own blocks first, then the upper ones row by row."""
        a, b = connectivity[:, :, None].astype(np.int64), connectivity[:, None, :]
        key = np.where(a == b, a, (a + 1) * nodes + b)
        return np.where((a >= 0) & (a <= b), key, absent)

    absent = (nodes + 1) * nodes
    wanted = [keys(batch.connectivity) for batch in batches]
    found = np.sort(np.concatenate([np.arange(nodes), [absent], *map(np.ravel, wanted)]))
    found = found[:-1][found[:-1] != found[1:]]
    first, second = np.divmod(found, nodes)
    pairs = np.column_stack([np.where(first == 0, second, first - 1), second]).astype(np.int32)
    return pairs, [np.searchsorted(found, key).astype(np.int32) for key in wanted]


def _entries(
    used: np.ndarray,
    pairs: np.ndarray,
    equations: np.ndarray,
    directions: np.ndarray,
    linked: Condensation | None,
) -> tuple[Pattern, np.ndarray, Condensation | None]:
    """The pattern of the equations, and how block entries reach it."""
    count, size = len(directions), used.shape[1]
    starts, columns, sources = _direct_entries(used, pairs, equations, directions)
    if linked is None:
        return Pattern(starts, columns, directions // 6), sources, None

    keys = np.repeat(np.arange(count) * count, np.diff(starts)) + columns
    if size == 3:  # the blocks of the rotations follow the others
        nodes = np.unique(directions[directions % 6 >= 3] // 6)
        own = equations.reshape(-1, 6)[nodes, 3:].astype(np.int64)
        node, row, column = np.nonzero((own[:, :, None] <= own[:, None]) & (own[:, None] < count))
        keys = np.append(keys, own[node, row] * count + own[node, column])
        sources = np.append(sources, used.size + 9 * nodes[node] + 3 * row + column)
    found = np.sort(np.concatenate([keys, linked.targets, [count**2]]), kind="stable")
    found = found[:-1][found[:-1] != found[1:]]
    taken = np.full(len(found), used.size + size**2 * (len(equations) // 6), np.int32)
    taken[np.searchsorted(found, keys)] = sources
    starts = np.searchsorted(found, np.arange(count + 1) * count).astype(np.int32)
    pattern = Pattern(starts, (found % count).astype(np.int32), directions // size)
    targets = np.searchsorted(found, linked.targets).astype(np.int32)
    return pattern, taken, replaced(linked, targets=targets)


def _direct_entries(
    used: np.ndarray, pairs: np.ndarray, equations: np.ndarray, directions: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The starts, columns and sources of the entries that no link has a part in.

    Only the blocks' rows are sorted, since the entries within one are in order already.
    """
    size, count = used.shape[1], len(directions)
    by_node = equations.reshape(-1, 6)[:, :size]
    rows = by_node[pairs[:, 0]].ravel()
    strips = np.argsort(rows, kind="stable")[: np.count_nonzero(rows < count)].astype(np.int32)
    rows, columns = rows[strips], by_node.take(pairs[strips // size, 1], axis=0)
    kept = used.reshape(-1, size).take(strips, axis=0) & (rows[:, None] <= columns)
    kept &= columns < count
    kept_in_strip = sum(kept.T.view(np.uint8))
    lengths = np.bincount(rows, kept_in_strip, minlength=count)
    columns = columns[kept]
    sources = (size * strips[:, None] + np.arange(size, dtype=np.int32))[kept]
    return np.append(0, np.cumsum(lengths)).astype(np.int32), columns, sources
