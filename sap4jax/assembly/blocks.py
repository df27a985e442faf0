"""Symmetric matrices over all nodes, stored as the upper blocks that couple two nodes.

A model of solids has blocks of 3 by 3, although a rigid body gives some of its nodes rotations.
A matrix that acts on those has a further block for the rotations of each node, after the others.
"""

import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax.assembly.layout import Layout, Places

Blocks = Float[Array, "blocks size size"]
Field = Float[Array, "k nodes 6"]


def zeros(layout: Layout) -> Blocks:
    return jnp.zeros((len(layout.pairs), layout.block_size, layout.block_size))


def add_elements(
    blocks: Blocks, matrices: Float[Array, "e n n"], places: Places, rows: Array, span: range
) -> Blocks:
    """Add the matrices of a batch's `rows`, whose nodes are connected in the directions `span`."""
    width, size, part = places.blocks.shape[1], len(span), slice(span.start, span.stop)
    pieces = matrices.reshape(-1, width, size, width, size).swapaxes(2, 3)
    if places.sums is not None and len(rows) == len(places.blocks):
        around = (span.start, blocks.shape[1] - span.stop)
        return blocks + jnp.pad(
            places.sums(pieces.reshape(-1, size, size)), [(0, 0), *[around] * 2]
        )
    targets = places.blocks.at[rows].get(mode="fill", fill_value=len(blocks))
    return blocks.at[targets, part, part].add(pieces, mode="drop")


def add_diagonal(blocks: Blocks, diagonal: Float[Array, "nodes 6"]) -> Blocks:
    size = blocks.shape[1]
    return blocks.at[: len(diagonal)].add(diagonal[:, :size, None] * jnp.eye(size))


def add_rotational(blocks: Blocks, rotational: Float[Array, "nodes 3 3"]) -> Blocks:
    """Add a matrix on the rotations of each node."""
    if blocks.shape[1] == 3:
        return jnp.concatenate([blocks, rotational])
    return blocks.at[: len(rotational), 3:, 3:].add(rotational)


def kept(blocks: Blocks, pairs: Int[Array, "blocks 2"], chosen: Bool[Array, "nodes 6"]) -> Array:
    """Which entries of `blocks` couple two `chosen` directions."""
    ends = chosen[:, : blocks.shape[1]][pairs.T]
    if len(blocks) > len(pairs):
        ends = jnp.concatenate([ends, jnp.stack([chosen[:, 3:]] * 2)], axis=1)
    return ends[0, :, :, None] & ends[1, :, None, :]


def diagonal(blocks: Blocks, nodes: int) -> Float[Array, "nodes 6"]:
    own = jnp.diagonal(blocks[:nodes], axis1=1, axis2=2)
    return jnp.pad(own, ((0, 0), (0, 6 - blocks.shape[1])))


def multiply(blocks: Blocks, pairs: Int[Array, "blocks 2"], field: Field) -> Field:
    if len(blocks) > len(pairs):
        own, rotational = blocks[: len(pairs)], blocks[len(pairs) :]
        return multiply(own, pairs, field) + rotational_product(rotational, field)
    columns, (first, second) = as_columns(field, blocks), pairs.T
    return coupled(blocks, pairs, columns[second], columns[first], len(columns))


def rotational_product(rotational: Float[Array, "nodes 3 3"], field: Field) -> Field:
    moments = jnp.sum(rotational * field[:, :, None, 3:], axis=3)
    return jnp.pad(moments, ((0, 0), (0, 0), (3, 0)))


def as_columns(field: Field, blocks: Blocks) -> Float[Array, "nodes size k"]:
    return jnp.moveaxis(field[..., : blocks.shape[1]], 0, -1)


def coupled(
    blocks: Blocks, pairs: Int[Array, "blocks 2"], forward: Array, backward: Array, nodes: int
) -> Field:
    """The forces of each block times `forward` on its first node, and its mirror's on the other."""
    size, (first, second) = blocks.shape[1], pairs.T
    on_first = jnp.sum(blocks[..., None] * forward[:, None], axis=2)
    on_second = jnp.sum(blocks[..., None] * backward[:, :, None], axis=1)
    # A node's own block has no mirror image, so that is sent past the last node and dropped.
    mirrored = jnp.where(first == second, nodes, second)
    product = jnp.zeros((nodes, *forward.shape[1:])).at[first].add(on_first)
    product = product.at[mirrored].add(on_second, mode="drop")
    return jnp.pad(jnp.moveaxis(product, -1, 0), ((0, 0), (0, 0), (0, 6 - size)))
