"""The entries that a matrix K gains when its dependent directions are replaced by their terms.

With S the coefficients of the terms, they are K S, its mirror image, and S' K S. The work is done
on pieces of 3 by 3, which couple two triples: the translations or the rotations of a node. The sums
of K S are formed first, so the cost grows with the number of terms, and not with its square.
"""

from typing import Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax.arrays import Numbers, replaced
from sap4jax.assembly.links import added
from sap4jax.constraints.elimination import TooDense, expanded
from sap4jax.constraints.plan import Links
from sap4jax.errors import ModelError


class Condensation(eqx.Module):
    """Index arrays, in which -1 means "none"."""

    link_count: int = eqx.field(static=True)
    sum_count: int = eqx.field(static=True)
    spots: Int[Numbers, " terms"]
    """Where each term's coefficient is among the flattened pieces of S."""
    corners: Int[Numbers, " pieces"]
    """Where each piece of K starts among the flattened blocks."""
    halves: Int[Numbers, "products 3"]
    """A sum of K S; twice a piece of K, plus one for its mirror image; and a piece of S."""
    wholes: Int[Numbers, "products 3"]
    """A sum of S' K S, a piece of S, and a sum of K S."""
    sources: Int[Numbers, " entries"]
    targets: Int[Numbers, " entries"]
    """Which entry of the flattened sums is added to which value of the matrix."""

    @classmethod
    def of(
        cls,
        links: Links,
        used: Bool[np.ndarray, "blocks size size"],
        pairs: Int[np.ndarray, "blocks 2"],
        equations: Int[np.ndarray, " 6*nodes"],
        count: int,
    ) -> Self | None:
        """The products, if any. Each target is its row times `count`, plus its column."""
        live = equations[links.masters] < count
        if links.replay is not None and (checks := links.replay.checks) is not None:
            live &= ~np.isin(links.slaves, links.dependent[checks.weightless])
        if not live.any():
            return None
        triples = len(equations) // 3
        slaves, masters, spots = links.slaves[live], links.masters[live], np.full(len(live), -1)
        follower, leader, link = _distinct(slaves // 3, masters // 3, triples)
        spots[live] = 9 * link + 3 * (slaves % 3) + masters % 3
        counts = np.bincount(follower, minlength=triples)
        starts = np.cumsum(counts) - counts

        corners, ends = _pieces(used, pairs, counts > 0)
        rows, columns = ends.ravel(), ends[:, ::-1].ravel()
        # A node's own block is stored whole, and needs no mirror image.
        needed = (np.arange(ends.size) % 2 == 0) | (rows // 2 != columns // 2)
        try:
            piece, link = expanded(starts[columns], counts[columns] * needed)
            rows, columns, half = _distinct(rows[piece], leader[link], triples)
            halves = np.stack([half, piece, link], axis=1, dtype=np.int32)
            half, link = expanded(starts[rows], counts[rows])
        except TooDense:
            raise ModelError(
                "the constraints couple too many nodes with each other to fit in memory: tie or "
                "couple fewer nodes"
            ) from None
        upper = leader[link] <= columns[half]
        half, link = half[upper], link[upper]
        more_rows, more_columns, whole = _distinct(leader[link], columns[half], triples)
        wholes = np.stack([len(rows) + whole, link, half], axis=1, dtype=np.int32)
        del half, link, whole

        by_triple = equations.reshape(-1, 3)
        first = by_triple[np.append(rows, more_rows)][:, :, None]
        second = by_triple[np.append(columns, more_columns)][:, None]
        direct = (first <= second) & (second < count)
        mirrored = ((second <= first) & (first < count))[: len(rows)]
        sources = np.append(np.flatnonzero(direct), np.flatnonzero(mirrored)).astype(np.int32)
        first, second = first.ravel()[sources // 3], second[sources // 9, 0, sources % 3]
        keys = np.minimum(first, second).astype(np.int64) * count + np.maximum(first, second)
        return cls(
            link_count=len(leader),
            sum_count=len(direct),
            spots=spots.astype(np.int32),
            corners=corners.astype(np.int32),
            halves=halves,
            wholes=wholes,
            sources=sources,
            targets=keys,
        )

    def on_diagonal(self, count: int) -> Self:
        """From what `of` gives, only the products for the diagonal. The targets are equations."""
        own = self.targets % (count + 1) == 0  # row * count + row
        sums, within = np.divmod(self.sources[own], 9)
        needed = np.zeros(self.sum_count, bool)
        needed[sums] = True
        wholes = self.wholes[needed[self.wholes[:, 0]]]
        needed[wholes[:, 2]] = True
        halves = self.halves[needed[self.halves[:, 0]]]
        numbers = np.cumsum(needed, dtype=np.int32) - 1
        halves[:, 0], wholes[:, ::2] = numbers[halves[:, 0]], numbers[wholes[:, ::2]]
        return replaced(
            self,
            sum_count=int(needed.sum()),
            halves=halves,
            wholes=wholes,
            sources=9 * numbers[sums] + within,
            targets=(self.targets[own] // (count + 1)).astype(np.int32),
        )

    def add_to(
        self, values: Array, blocks: Float[Array, "blocks size size"], coefficients: Array
    ) -> Array:
        within = blocks.shape[1] * np.arange(3)[:, None] + np.arange(3)
        pieces = blocks.ravel().at[self.corners[:, None, None] + within]
        own = pieces.get(mode="fill", fill_value=0)
        both = jnp.stack([own, own.swapaxes(1, 2)], axis=1).reshape(-1, 3, 3)
        links = added(jnp.zeros(9 * self.link_count), self.spots, coefficients).reshape(-1, 3, 3)

        target, piece, link = self.halves.T
        sums = added(jnp.zeros((self.sum_count, 3, 3)), target, _times(both[piece], links[link]))
        target, link, half = self.wholes.T
        sums = added(sums, target, _times(links[link].swapaxes(1, 2), sums[half]))
        return added(values, self.targets, sums.ravel()[self.sources])


def _times(first: Float[Array, "n 3 3"], second: Float[Array, "n 3 3"]) -> Float[Array, "n 3 3"]:
    """Written out, so that XLA fuses it with the gathers of its factors."""
    a, b, c = (first[:, :, i, None] * second[:, None, i] for i in range(3))
    return a + b + c


def _distinct(rows: np.ndarray, columns: np.ndarray, width: int) -> tuple[np.ndarray, ...]:
    """The distinct pairs in order, and which of them each given pair is."""
    keys, inverse = np.unique(rows * np.int64(width) + columns, return_inverse=True)
    return *np.divmod(keys, width), inverse


def _pieces(
    used: np.ndarray, pairs: np.ndarray, follows: Bool[np.ndarray, " triples"]
) -> tuple[Int[np.ndarray, " pieces"], Int[np.ndarray, "pieces 2"]]:
    """The corners of the pieces that a dependent direction is in, and the triples they couple."""
    size = used.shape[1]
    touched = np.flatnonzero(follows.reshape(-1, 2)[pairs].any(axis=(1, 2)))
    thirds: Numbers = used[touched].reshape(-1, size // 3, 3, size // 3, 3).any(axis=(2, 4))
    block, *within = np.nonzero(thirds)
    corners = size**2 * touched[block] + 3 * (size * within[0] + within[1])
    ends = 2 * pairs[touched[block]] + np.column_stack(within)
    if size == 3:  # the blocks of rotary inertia follow the others
        nodes = np.flatnonzero(follows[1::2])
        corners = np.append(corners, 9 * (len(pairs) + nodes))
        ends = np.vstack([ends, np.column_stack([2 * nodes + 1] * 2)])
    needed = follows[ends].any(axis=1)
    return corners[needed], ends[needed]
