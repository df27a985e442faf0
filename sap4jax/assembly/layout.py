"""Numbering and sparsity: all that follows from a model's fixed data, worked out once."""

import dataclasses
import functools
from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Bool, Int

from sap4jax.arrays import Numbers, require_64_bits, to_device
from sap4jax.assembly.kernels import Batch, split
from sap4jax.assembly.links import Links
from sap4jax.assembly.sums import Sums
from sap4jax.linalg.backend import Pattern
from sap4jax.model import Model


class LinkedEntries(NamedTuple):
    """Block entries that reach the equations through a link's coefficient on either side."""

    sources: Int[Numbers, " terms"]
    targets: Int[Numbers, " terms"]
    coefficients: Int[Numbers, "terms 2"]
    """Positions among the links' terms; one past the last stands for a coefficient of 1."""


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
    """The nodes that an element or a link is connected to."""
    fixed: Bool[Numbers, "nodes 6"]
    directions: Int[Numbers, " equations"]
    """The direction, as 6 * node + direction, that each equation solves for."""
    equations: Int[Numbers, " 6*nodes"]
    diagonal: Int[Numbers, " equations"]
    """Where each equation's diagonal is among the values."""
    sources: Int[Numbers, " entries"]
    """Where each value is among the flattened blocks."""
    linked: LinkedEntries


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
    links = Links.resolve(model.masters.value)
    size = 6 if len(links) else max((span.stop for span in spans), default=3)

    pairs, batch_blocks = _blocks(nodes, batches)
    used = np.zeros((len(pairs) + 1, size, size), bool)
    for blocks, span in zip(batch_blocks, spans, strict=True):
        used[blocks.ravel(), span.start : span.stop, span.start : span.stop] = True

    stiffened = np.zeros((nodes, 6), bool)
    stiffened[:, :size] = used[:nodes].any(axis=2)
    stiffened.flat[links.masters[stiffened.flat[links.slaves]]] = True
    directions = np.flatnonzero(stiffened & ~fixed & (model.masters.value < 0)).astype(np.int32)
    equations = np.full(6 * nodes, len(directions), np.int32)
    equations[directions] = np.arange(len(directions))

    joined: Numbers = used[:nodes].any(axis=(1, 2))
    joined[links.slaves // 6] = joined[links.masters // 6] = True
    # A slave or a master that no element touches may still carry mass.
    used[:nodes] |= np.eye(size, dtype=bool)
    pattern, sources, linked = _entries(used[:-1], pairs, equations, directions, links)
    supported: Numbers = (fixed | (model.masters.value >= 0)).any(axis=1)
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
    )
    return Numbering(layout, pattern)


def _blocks(nodes: int, batches: list[Batch]) -> tuple[np.ndarray, list[np.ndarray]]:
    """The pairs of coupled nodes, and the block that each element's pairs add to."""

    def keys(connectivity: np.ndarray) -> np.ndarray:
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
    used: np.ndarray, pairs: np.ndarray, equations: np.ndarray, directions: np.ndarray, links: Links
) -> tuple[Pattern, np.ndarray, LinkedEntries]:
    """The pattern of the equations, and how block entries reach it."""
    count = len(directions)
    starts, columns, sources = _direct_entries(used, pairs, equations, directions)
    if not len(links):
        none = np.zeros(0, np.int32)
        linked = LinkedEntries(none, none, none.reshape(0, 2))
        return Pattern(starts, columns, directions // 6), sources, linked

    touched = np.flatnonzero(np.isin(pairs, links.slaves // 6).any(axis=1))
    block, *within = np.nonzero(used[touched])
    ends = 6 * pairs[touched[block]].T + within
    upper = ends[0] <= ends[1]
    origins = np.ravel_multi_index((touched[block], *within), used.shape)[upper].astype(np.int32)
    entry, ends, coefficients = _through_links(
        ends[0, upper], ends[1, upper], links, len(equations)
    )
    first, second = equations[ends].astype(np.int64)
    kept = (first <= second) & (second < count)
    linked_keys = (first * count + second)[kept]

    direct_keys = np.repeat(np.arange(count) * count, np.diff(starts)) + columns
    found = np.sort(np.concatenate([direct_keys, linked_keys, [count**2]]), kind="stable")
    found = found[:-1][found[:-1] != found[1:]]
    taken = np.full(len(found), used.size, np.int32)
    taken[np.searchsorted(found, direct_keys)] = sources
    starts = np.searchsorted(found, np.arange(count + 1) * count).astype(np.int32)
    pattern = Pattern(starts, (found % max(count, 1)).astype(np.int32), directions // 6)
    targets = np.searchsorted(found, linked_keys).astype(np.int32)
    return pattern, taken, LinkedEntries(origins[entry[kept]], targets, coefficients[:, kept].T)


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
    lengths = np.bincount(rows, sum(kept.T.view(np.uint8)), minlength=count)
    columns = columns[kept]
    sources = (size * strips[:, None] + np.arange(size, dtype=np.int32))[kept]
    return np.append(0, np.cumsum(lengths)).astype(np.int32), columns, sources


def _through_links(
    rows: np.ndarray, columns: np.ndarray, links: Links, total: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Expand each entry that touches a slave, and its mirror image, into independent directions.

    Returns, for each term, the entry it came from, its row and column, and the links' terms
    that multiply it on either side.
    """
    terms = np.bincount(links.slaves, minlength=total)
    slaved, first = terms > 0, np.cumsum(terms) - terms
    entry = np.flatnonzero(slaved[rows] | slaved[columns])
    mirrored = entry[rows[entry] != columns[entry]]
    ends = np.hstack([[rows[entry], columns[entry]], [columns[mirrored], rows[mirrored]]])
    table = np.vstack([ends, np.zeros_like(ends), np.concatenate([entry, mirrored])])
    for side in range(2):
        repeats = np.maximum(terms[table[side]], 1)
        table = np.repeat(table, repeats, axis=1)
        offsets = np.arange(table.shape[1]) - np.repeat(np.cumsum(repeats) - repeats, repeats)
        follows = slaved[table[side]]
        table[2 + side] = np.where(follows, first[table[side]] + offsets, len(links))
        table[side, follows] = links.masters[table[2 + side, follows]]
    return table[4], table[:2], table[2:4].astype(np.int32)
