"""Rigid links: each slaved direction as a sum of terms in independent directions."""

from collections.abc import Iterator
from typing import Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from sap4jax.arrays import Numbers
from sap4jax.errors import ModelError
from sap4jax.model import DIRECTIONS, node_label

# A term's coefficient is 1, or the difference of two entries of the flattened coordinates.
_UNIT = (-1, -1)


class Links(eqx.Module):
    """Directions are numbered 6 * node + direction. Terms are sorted by slave."""

    slaves: Int[Numbers, " terms"]
    masters: Int[Numbers, " terms"]
    arms: Int[Numbers, "terms 2"]

    @classmethod
    def resolve(cls, masters: Int[np.ndarray, "nodes 6"]) -> Self:
        terms = [
            (6 * node + direction, master, *arm)
            for node, direction in np.argwhere(masters >= 0).tolist()
            for master, arm in _terms(masters, node, direction)
        ]
        table = np.array(terms, np.int32).reshape(-1, 4)
        return cls(table[:, 0], table[:, 1], table[:, 2:])

    def __len__(self) -> int:
        return len(self.slaves)

    def coefficients(self, coordinates: Float[Array, "nodes 3"]) -> Float[Array, " terms"]:
        ends = coordinates.ravel()[self.arms]
        return jnp.where(self.arms[:, 0] < 0, 1.0, ends[:, 0] - ends[:, 1])


def _terms(masters: np.ndarray, node: int, direction: int) -> Iterator[tuple[int, tuple[int, int]]]:
    """Walk up a chain of masters, adding (rotation x arm) for each link of a translation."""
    visited = {node}
    while (master := int(masters[node, direction])) >= 0:
        if master in visited:
            raise ModelError(
                f"{node_label(master)} is its own master in direction {DIRECTIONS[direction]}"
            )
        visited.add(master)
        if direction < 3:
            after, before = (direction + 1) % 3, (direction + 2) % 3
            for about, arm in (
                (after, (3 * node + before, 3 * master + before)),
                (before, (3 * master + after, 3 * node + after)),
            ):
                rotation, _ = next(_terms(masters, master, 3 + about))
                yield rotation, arm
        node = master
    yield 6 * node + direction, _UNIT
