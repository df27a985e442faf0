"""Symmetric matrices over all nodes, stored as the upper blocks that couple two nodes."""

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, Int

from sap4jax.assembly.layout import Layout

Blocks = Float[Array, "blocks size size"]
Field = Float[Array, "k nodes 6"]


def zeros(layout: Layout) -> Blocks:
    return jnp.zeros((len(layout.pairs), layout.block_size, layout.block_size))


def add_elements(
    blocks: Blocks, matrices: Float[Array, "e n n"], places: Int[Array, "e w w"], span: range
) -> Blocks:
    """Add element matrices, whose nodes are connected in the directions `span`."""
    count, width = places.shape[:2]
    pieces = matrices.reshape(count, width, len(span), width, len(span)).swapaxes(2, 3)
    part = slice(span.start, span.stop)
    return blocks.at[places, part, part].add(pieces, mode="drop")


def add_diagonal(blocks: Blocks, diagonal: Float[Array, "nodes 6"]) -> Blocks:
    size = blocks.shape[1]
    return blocks.at[: len(diagonal)].add(diagonal[:, :size, None] * jnp.eye(size))


def multiply(blocks: Blocks, pairs: Int[Array, "blocks 2"], field: Field) -> Field:
    size = blocks.shape[1]
    columns = jnp.moveaxis(field[..., :size], 0, -1)
    first, second = pairs.T
    mirrored = jnp.where(first == second, len(columns), second)
    product = jnp.zeros_like(columns).at[first].add(blocks @ columns[second])
    product = product.at[mirrored].add(blocks.mT @ columns[first], mode="drop")
    return jnp.pad(jnp.moveaxis(product, -1, 0), ((0, 0), (0, 0), (0, 6 - size)))
