"""Between nodal fields and the equations that remain after supports and rigid links."""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.assembly import blocks as block_matrix
from sap4jax.assembly.blocks import Blocks, Field
from sap4jax.assembly.layout import Layout
from sap4jax.linalg.backend import Backend
from sap4jax.linalg.system import System, factorise

Vectors = Float[Array, "k equations"]


class Equations(NamedTuple):
    """The equations of one design.

    Some turn out to have no stiffness at all, such as those out of the plane of a flat truss.
    They are not `active`: they keep their place, with a unit diagonal and no load.
    """

    layout: Layout
    link_coefficients: Float[Array, " terms"]
    active: Bool[Array, " equations"]

    @classmethod
    def of(cls, layout: Layout, coordinates: Array, stiffness: Blocks | None = None) -> Self:
        every = cls(layout, layout.links.coefficients(coordinates), layout.directions >= 0)
        if stiffness is None:
            return every
        return every._replace(active=every.magnitudes(stiffness) != 0)

    def to_nodes(self, vectors: Vectors) -> Field:
        """The motion of every node, slaves included."""
        links = self.layout.links
        flat = jnp.pad(vectors * self.active, ((0, 0), (0, 1)))[:, self.layout.equations]
        if len(links):
            flat = flat.at[:, links.slaves].add(flat[:, links.masters] * self.link_coefficients)
        return flat.reshape(len(flat), len(self.layout.fixed), 6)

    def to_masters(self, forces: Field) -> Field:
        """`forces` with those on slaves handed to their masters."""
        links, flat = self.layout.links, jax.lax.collapse(forces, 1)
        if not len(links):
            return forces
        handed = flat[:, links.slaves] * self.link_coefficients
        return (
            flat.at[:, links.slaves].set(0).at[:, links.masters].add(handed).reshape(forces.shape)
        )

    def pick(self, field: Field) -> Vectors:
        """The entries of `field` that the equations solve for."""
        return jax.lax.collapse(field, 1)[:, self.layout.directions] * self.active

    def from_nodes(self, forces: Field) -> Vectors:
        return self.pick(self.to_masters(forces))

    def solved(self) -> Bool[Array, "nodes 6"]:
        """The directions that have an active equation."""
        return jnp.append(self.active, False)[self.layout.equations].reshape(-1, 6)

    def unheld(self, forces: Field) -> Bool[Array, "nodes 6"]:
        """Where any of `forces` acts on a direction that nothing holds."""
        sizes = jnp.abs(self.to_masters(forces))
        # A load in the plane of a flat model may have round-off across it.
        significant = sizes > 1e-12 * sizes.max(axis=(1, 2), keepdims=True)
        return significant.any(axis=0) & ~self.solved() & ~self.layout.fixed

    def multiply(self, blocks: Blocks, vectors: Vectors) -> Vectors:
        field = block_matrix.multiply(blocks, self.layout.pairs, self.to_nodes(vectors))
        return self.from_nodes(field)

    def values(self, blocks: Blocks) -> Float[Array, " entries"]:
        """The upper triangle of the reduced matrix, in the order of the layout's pattern."""
        if not len(self.layout.links):
            return blocks.ravel().at[self.layout.sources].get(mode="promise_in_bounds")
        values = blocks.ravel().at[self.layout.sources].get(mode="fill", fill_value=0)
        return values.at[self.layout.linked.targets].add(self._linked_terms(blocks))

    def magnitudes(self, blocks: Blocks) -> Float[Array, " equations"]:
        """The diagonal summed without signs, so that a cancellation shows as a small pivot."""
        layout, blocks = self.layout, jax.lax.stop_gradient(blocks)
        own = blocks.ravel().at[layout.sources[layout.diagonal]].get(mode="fill", fill_value=0)
        if not len(layout.links):
            return jnp.abs(own)
        terms = jnp.abs(self._linked_terms(blocks))
        linked = jnp.zeros(len(layout.sources)).at[layout.linked.targets].add(terms)
        return jnp.abs(own) + linked[layout.diagonal]

    def solvable_values(self, blocks: Blocks) -> Float[Array, " entries"]:
        """`values`, with each inactive equation cut loose and given a unit diagonal."""
        values = self.values(jax.lax.stop_gradient(blocks))
        return values.at[self.layout.diagonal].add(~self.active * 1.0, unique_indices=True)

    def factorise(self, backend: Backend, blocks: Blocks) -> System:
        multiply = jax.tree_util.Partial(Equations._solvable_product, self, blocks)
        diagonal = jnp.where(self.active, self.magnitudes(blocks), 1.0)
        return factorise(backend, self.solvable_values(blocks), multiply, diagonal)

    def _solvable_product(self, blocks: Blocks, vectors: Vectors) -> Vectors:
        return self.multiply(blocks, vectors) + ~self.active * vectors

    def _linked_terms(self, blocks: Blocks) -> Array:
        linked = self.layout.linked
        left, right = jnp.append(self.link_coefficients, 1.0)[linked.coefficients].T
        return blocks.ravel()[linked.sources] * left * right
