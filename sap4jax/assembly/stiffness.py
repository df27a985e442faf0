"""The stiffness matrix as a product that a contrast in stiffness does not spoil.

Where a very stiff element meets a soft one, their sum has lost the soft one's last digits, and the
stiff one's round-off acts like a spring to the ground. So this product never uses that sum. It
multiplies each coupling block by how far one node has moved from where the other would carry it.
"""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, Int

from sap4jax.assembly import blocks as block_matrix
from sap4jax.assembly.blocks import Blocks, Field
from sap4jax.linalg.system import EPSILON


class Springs(NamedTuple):
    """Springs to the ground. Kept as stretch times stiffness, a skew one acts only on its axis."""

    nodes: Int[Array, " elements"]
    strains: Float[Array, "elements springs 6"]
    stiffness: Float[Array, "elements springs"]

    def forces(self, field: Field) -> Float[Array, "k elements springs"]:
        return self.stiffness * jnp.sum(self.strains * field[:, self.nodes, None], axis=3)

    def add_to(self, field: Field, forces: Float[Array, "k elements springs"]) -> Field:
        return field.at[:, self.nodes].add(jnp.sum(forces[..., None] * self.strains, axis=2))

    def add_to_blocks(self, blocks: Blocks) -> Blocks:
        strains = self.strains[..., : blocks.shape[1]]
        squares = strains[..., None] * strains[:, :, None]
        return blocks.at[self.nodes].add(jnp.sum(self.stiffness[..., None, None] * squares, axis=1))


class Stiffness(NamedTuple):
    pairs: Int[Array, "blocks 2"]
    coordinates: Float[Array, "nodes 3"]
    floating: Blocks | None
    """The sum of the elements that no rigid motion strains."""
    anchored: Blocks | None
    """The sum of the others, such as rings."""
    springs: tuple[Springs, ...]
    rotational: Float[Array, "nodes 3 3"] | None = None
    """What acts on the rotations of each node, if the blocks are too small to hold that."""

    def blocks(self) -> Blocks:
        first, *others = (part for part in (self.floating, self.anchored) if part is not None)
        total = sum(others, first)
        for springs in self.springs:
            total = springs.add_to_blocks(total)
        if self.rotational is None:
            return total
        return block_matrix.add_rotational(total, self.rotational)

    def plus(self, blocks: Blocks) -> Self:
        """With a matrix added that a rigid motion may strain."""
        own, rotational = jnp.split(blocks, [len(self.pairs)])
        total = self._replace(anchored=own if self.anchored is None else self.anchored + own)
        if not len(rotational):
            return total
        if self.rotational is not None:
            rotational += self.rotational
        return total._replace(rotational=rotational)

    def without_springs(self) -> Self:
        return self._replace(springs=())

    def part(self, chosen: Int[Array, " some"]) -> Self:
        """Only the `chosen` blocks, and the springs."""
        pairs, floating, anchored = jax.tree.map(
            lambda array: array[chosen], (self.pairs, self.floating, self.anchored)
        )
        return self._replace(pairs=pairs, floating=floating, anchored=anchored)

    def multiply(self, field: Field) -> Field:
        forces = jnp.zeros_like(field)
        if self.floating is not None:
            forces += self._floating_product(self.floating, field)
        if self.anchored is not None:
            forces += block_matrix.multiply(self.anchored, self.pairs, field)
        if self.rotational is not None:
            forces += block_matrix.rotational_product(self.rotational, field)
        for springs in self.springs:
            forces = springs.add_to(forces, springs.forces(field))
        return forces

    def round_off(self, field: Field, lengths: Float[Array, "6"]) -> Float[Array, " k"]:
        """For each row of `field`, about how much round-off there is in the product's forces."""
        first, second = self.pairs.T
        apart, squares = field[:, second] - field[:, first], jnp.zeros(len(field))
        for blocks, motions in ((self.floating, apart), (self.anchored, field[:, second])):
            if blocks is not None:
                size = blocks.shape[1]
                terms = jnp.sum(jnp.abs(blocks * motions[:, :, None, :size]), axis=3)
                squares += jnp.sum((terms / lengths[:size]) ** 2, axis=(1, 2))
        # The terms are rounded independently, so their errors add as squares.
        return 2 * EPSILON * jnp.sqrt(squares)

    def _floating_product(self, blocks: Blocks, field: Field) -> Field:
        """Since K r = 0 for the rigid motion r that follows node i, f_i = sum K_ij (u_j - r_j)."""
        first, second = self.pairs.T
        columns = block_matrix.as_columns(field, blocks)
        own = columns[first]
        forward = backward = columns[second] - own
        if blocks.shape[1] == 6:
            arms = (self.coordinates[second] - self.coordinates[first])[..., None]
            forward -= _swing(own, arms)
            backward = forward - _swing(forward, arms)
        return block_matrix.coupled(blocks, self.pairs, forward, -backward, len(columns))


def _swing(motions: Float[Array, "pairs 6 k"], arms: Float[Array, "pairs 3 1"]) -> Array:
    """The translation that each rotation gives the far end of its arm: their cross product."""
    # In a triple written twice, the slices 1:4 and 2:5 are its two cyclic shifts.
    turns, arms = (jax.lax.concatenate([triple] * 2, 1) for triple in (motions[:, 3:], arms))
    moved = turns[:, 1:4] * arms[:, 2:5] - turns[:, 2:5] * arms[:, 1:4]
    return jax.lax.pad(moved, 0.0, ((0, 0, 0), (0, 3, 0), (0, 0, 0)))
