"""Symmetric matrices over all nodes, stored as the upper blocks that couple two nodes."""

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, Int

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


def diagonal(blocks: Blocks, nodes: int) -> Float[Array, "nodes 6"]:
    own = jnp.diagonal(blocks[:nodes], axis1=1, axis2=2)
    return jnp.pad(own, ((0, 0), (0, 6 - blocks.shape[1])))


def multiply(blocks: Blocks, pairs: Int[Array, "blocks 2"], field: Field) -> Field:
    columns, (first, second) = as_columns(field, blocks), pairs.T
    return coupled(blocks, pairs, columns[second], columns[first], len(columns))


def as_columns(field: Field, blocks: Blocks) -> Float[Array, "nodes size k"]:
    return jnp.moveaxis(field[..., : blocks.shape[1]], 0, -1)


def coupled(
    blocks: Blocks, pairs: Int[Array, "blocks 2"], forward: Array, backward: Array, nodes: int
) -> Field:
    """The forces of each block times `forward` on its first node, and its mirror's on the other."""
    size, (first, second) = blocks.shape[1], pairs.T
    on_first = jnp.sum(blocks[..., None] * forward[:, None], axis=2)
    on_second = jnp.sum(blocks[..., None] * backward[:, :, None], axis=1)
    mirrored = jnp.where(first == second, nodes, second)
    product = jnp.zeros((nodes, *forward.shape[1:])).at[first].add(on_first)
    product = product.at[mirrored].add(on_second, mode="drop")
    return jnp.pad(jnp.moveaxis(product, -1, 0), ((0, 0), (0, 0), (0, 6 - size)))
