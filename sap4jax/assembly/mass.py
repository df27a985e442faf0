"""The mass matrix of a whole model, lumped or consistent."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from sap4jax.assembly import blocks as block_matrix
from sap4jax.assembly.batches import Batch
from sap4jax.assembly.blocks import Blocks, Field
from sap4jax.assembly.layout import Layout
from sap4jax.assembly.structure import add_to_nodes, summed
from sap4jax.model import Model

MASS_KINDS = ("lumped", "consistent")


class Mass(NamedTuple):
    """A diagonal, plus the elements' consistent matrices if those were asked for."""

    layout: Layout
    diagonal: Float[Array, "nodes 6"]
    coupled: Blocks | None

    def multiply(self, field: Field) -> Field:
        if self.coupled is None:
            return self.diagonal * field
        return self.diagonal * field + block_matrix.multiply(self.coupled, self.layout.pairs, field)

    def blocks(self) -> Blocks:
        coupled = block_matrix.zeros(self.layout) if self.coupled is None else self.coupled
        blocks = block_matrix.add_diagonal(coupled, self.diagonal)
        if self.layout.block_size == 6 or self.layout.linked is None:
            return blocks
        return block_matrix.add_rotational(blocks, self.diagonal[:, 3:, None] * jnp.eye(3))

    def rigid_inertia(self) -> Float[Array, "3 nodes 6"]:
        """The forces that accelerate the whole model by one unit along X, Y and Z."""
        motions = jnp.broadcast_to(jnp.eye(3, 6)[:, None], (3, *self.diagonal.shape))
        if (replay := self.layout.links.replay) is not None:  # a rotation node does not translate
            motions *= ~replay.angular.reshape(-1, 6)
        return self.multiply(motions)


def assemble_mass(model: Model, layout: Layout, kind: str) -> Mass:
    if kind == "lumped":
        diagonal = model.nodal_masses
        for batch in layout.batches:
            diagonal = _add_lumped(diagonal, model, batch)
        return Mass(layout, diagonal, None)
    coupled = summed(model, layout, lambda element: element.consistent_mass(model.nodes))
    return Mass(layout, model.nodal_masses, coupled)


def _add_lumped(diagonal: Array, model: Model, batch: Batch) -> Array:
    group = model.elements[batch.group]
    masses = batch.map(group, lambda element: element.lumped_mass(model.nodes))
    values = masses[..., None] * jnp.array([float(direction < 3) for direction in group.directions])
    return add_to_nodes(diagonal[None], batch, group, values)[0]
