"""Between nodal fields and the equations that remain after supports, links and constraints."""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.assembly import blocks as block_matrix
from sap4jax.assembly.blocks import Blocks, Field
from sap4jax.assembly.geometry import coordinate_round_off, extent, rigid_motions
from sap4jax.assembly.layout import Layout
from sap4jax.assembly.links import (
    Eliminated,
    RowFaults,
    first_faults,
    with_slaves,
    without_slaves,
    written,
)
from sap4jax.assembly.mass import Mass
from sap4jax.assembly.stiffness import Stiffness
from sap4jax.linalg.backend import Backend
from sap4jax.linalg.system import System, factorise
from sap4jax.model import Model
from sap4jax.numerics import norm, safe_divide

Vectors = Float[Array, "k equations"]

_ROUND_OFF = 1e-12
# A slope this small, or an arm this small beside the model, is more likely a slip than meant.
_SLIGHT = 1e-6


class Shifted(NamedTuple):
    """The matrix K + shift M."""

    stiffness: Stiffness
    mass: Mass | None = None
    shift: Float[Array, ""] | float = 0.0


class Equations(NamedTuple):
    """The equations of one design.

    Some turn out to have no stiffness at all, such as those out of the plane of a flat truss.
    They are not `active`: they keep their place, with a unit diagonal and no load.
    """

    layout: Layout
    link_coefficients: Float[Array, " terms"]
    active: Bool[Array, " equations"]
    lengths: Float[Array, "6"]
    """What turns a motion in each direction into a length: 1, or the size of the model."""
    eliminated: Eliminated | None = None
    faults: RowFaults | None = None
    """What is wrong with each row of the constraints. It is None for a model that has none."""

    @classmethod
    def of(cls, layout: Layout, model: Model, stiffness: Blocks | None = None) -> Self:
        length, links = extent(model.coordinates, layout.joined), layout.links
        lengths = jnp.where(jnp.arange(6) < 3, 1.0, length)
        every = cls(layout, jnp.zeros(0), layout.directions >= 0, lengths)
        if links.replay is not None:
            round_off = coordinate_round_off(model.coordinates, layout.joined)
            found = Eliminated.of(links, written(model), length, round_off)
            frozen = jax.lax.stop_gradient(found)
            faults = None if links.replay.checks is None else frozen.faults(layout.fixed)
            every = every._replace(
                link_coefficients=found.coefficients, eliminated=found, faults=faults
            )
        if stiffness is None:
            return every
        return every._replace(active=every.magnitudes(stiffness) != 0)

    def to_nodes(self, vectors: Vectors) -> Field:
        """The motion of every node, slaves included."""
        flat = jnp.pad(vectors * self.active, ((0, 0), (0, 1)))[:, self.layout.equations]
        flat = with_slaves(self.layout.links, self.link_coefficients, flat)
        return flat.reshape(len(flat), len(self.layout.fixed), 6)

    def to_masters(self, forces: Field) -> Field:
        """`forces` with those on slaves handed to their masters."""
        links, flat = self.layout.links, jax.lax.collapse(forces, 1)
        if not len(links):
            return forces
        handed = flat[:, links.slaves] * self.link_coefficients
        return without_slaves(links, flat).at[:, links.masters].add(handed).reshape(forces.shape)

    def reactions(self, forces: Field) -> Field:
        """The forces of the supports, given the `forces` K u - F that are out of balance."""
        reactions = jnp.where(self.layout.fixed, self.to_masters(forces), 0.0)
        if self.eliminated is None or self.faults is None:
            return reactions
        prescribed = self.eliminated.support_forces(jax.lax.collapse(forces, 1))
        return reactions + prescribed.reshape(forces.shape)

    def imposed(self, multipliers: Float[Array, "cases sets"]) -> tuple[Field | None, Self]:
        """What prescribed values move while no unknown does; and `self`, with any contradiction."""
        if self.eliminated is None or (sides := self.eliminated.rows.sides) is None:
            return None, self
        shares = multipliers if sides.shape[1] > 1 else multipliers.sum(axis=1, keepdims=True)
        motions, faults = self.eliminated.imposed(shares @ sides.T)
        checked = self._replace(faults=first_faults(self.faults, faults))
        return motions.reshape(len(motions), -1, 6), checked

    def carrying(self, masses: Float[Array, "nodes 6"]) -> Self:
        """With a fault for each nodal mass that the mass matrix has no room for."""
        if self.eliminated is None or self.faults is None:
            return self
        return self._replace(faults=first_faults(self.faults, self.eliminated.mass_faults(masses)))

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
        sizes = jnp.abs(self.to_masters(forces)) / self.lengths
        # A load in the plane of a flat model may have round-off across it.
        whole = sizes if self.faults is None else jnp.maximum(sizes, abs(forces) / self.lengths)
        significant = sizes > _ROUND_OFF * whole.max(axis=(1, 2), keepdims=True)
        return significant.any(axis=0) & ~self.solved() & ~self.layout.fixed

    def barely_held(self, stiffness: Stiffness) -> Bool[Array, "nodes 6"]:
        """The directions that only a tiny slope of a bar, or a tiny arm of a link, stiffens."""
        own, stiffness = jax.lax.stop_gradient((self, stiffness))
        layout, without_arms = own.layout, own
        if own.eliminated is not None:
            terms, lengths, links = own.link_coefficients, own.eliminated.lengths, layout.links
            slight = abs(terms) * lengths[links.slaves] < _SLIGHT * lengths[links.masters]
            without_arms = own._replace(link_coefficients=jnp.where(slight, 0.0, terms))
        held = jnp.append(without_arms.magnitudes(stiffness.blocks()), 0.0)[layout.equations]
        # Bending may rightly be that much softer than stretching, so only pinned joints count.
        body = block_matrix.diagonal(stiffness.without_springs().blocks(), len(layout.fixed))
        turns = jnp.arange(6) >= 3  # a slice would be a constant for solids, which XLA folds slowly
        pinned = ~body.any(axis=1, keepdims=True, where=turns) & ~turns
        least = pinned * _SLIGHT**2 * body.max(axis=1, keepdims=True)
        return own.solved() & (held.reshape(-1, 6) <= least)

    def product(self, matrix: Stiffness | Mass, vectors: Vectors) -> Vectors:
        return self.from_nodes(matrix.multiply(self.to_nodes(vectors)))

    def round_off(
        self, stiffness: Stiffness, motions: Vectors, forces: Vectors
    ) -> Float[Array, ""]:
        """The round-off in the product with `motions`, as a share of the `forces` they balance."""
        own, stiffness, motions, forces = jax.lax.stop_gradient((self, stiffness, motions, forces))
        sizes = norm(forces / own.lengths[own.layout.directions % 6])
        return safe_divide(stiffness.round_off(own.to_nodes(motions), own.lengths), sizes).max()

    def values(self, blocks: Blocks) -> Float[Array, " entries"]:
        """The upper triangle of the reduced matrix, in the order of the layout's pattern."""
        if self.layout.linked is None:
            return blocks.ravel().at[self.layout.sources].get(mode="promise_in_bounds")
        values = blocks.ravel().at[self.layout.sources].get(mode="fill", fill_value=0)
        return self.layout.linked.add_to(values, blocks, self.link_coefficients)

    def magnitudes(self, blocks: Blocks) -> Float[Array, " equations"]:
        """The diagonal summed without signs, so that a cancellation shows as a small pivot."""
        layout, blocks = self.layout, jax.lax.stop_gradient(blocks)
        own = blocks.ravel().at[layout.sources[layout.diagonal]].get(mode="fill", fill_value=0)
        if layout.linked_diagonal is None:
            return jnp.abs(own)
        sizes = jnp.abs(jax.lax.stop_gradient(self.link_coefficients))
        return layout.linked_diagonal.add_to(jnp.abs(own), jnp.abs(blocks), sizes)

    def active_values(self, blocks: Blocks) -> Float[Array, " entries"]:
        """`values`, without what touches an inactive equation. Mass can, where stiffness cannot."""
        layout, solved = self.layout, self.solved().ravel()
        moving = solved.at[layout.links.slaves].set(True).reshape(-1, 6)
        live = self._replace(
            link_coefficients=self.link_coefficients * solved[layout.links.masters]
        )
        return live.values(blocks * block_matrix.kept(blocks, layout.pairs, moving))

    def solvable(self, matrix: Shifted) -> tuple[Float[Array, " entries"], Float[Array, " n"]]:
        """The values to factor, with a one for each inactive equation; and their `magnitudes`."""
        own, (stiffness, mass, shift) = jax.lax.stop_gradient((self, matrix))
        values, diagonal = own.values(stiffness.blocks()), own.magnitudes(stiffness.blocks())
        if mass is not None:
            values += shift * own.active_values(mass.blocks())
            diagonal += jnp.abs(shift) * own.magnitudes(mass.blocks())
        values = values.at[own.layout.diagonal].add(~own.active * 1.0, unique_indices=True)
        return values, jnp.where(own.active, diagonal, 1.0)

    def factorise(self, backend: Backend, matrix: Shifted) -> System:
        values, diagonal = self.solvable(matrix)
        multiply = jax.tree_util.Partial(Equations._solvable_product, self, matrix)
        lengths = self.lengths[self.layout.directions % 6] * self.active
        backend = backend.with_rigid_motions(
            lambda: self.rigid_motions(matrix.stiffness.coordinates)
        )
        return factorise(backend, values, multiply, diagonal, lengths)

    def rigid_motions(self, coordinates: Float[Array, "nodes 3"]) -> Float[Array, "6 equations"]:
        """Unit translations, and unit rotations about the model's middle; without derivatives."""
        points = jax.lax.stop_gradient(coordinates)
        arms = points - points.mean(axis=0, where=self.layout.joined[:, None])
        return self.pick(rigid_motions(self.layout, arms))

    def _solvable_product(self, matrix: Shifted, vectors: Vectors) -> Vectors:
        field = self.to_nodes(vectors)
        forces = matrix.stiffness.multiply(field)
        if matrix.mass is not None:
            forces += matrix.shift * matrix.mass.multiply(field)
        return self.from_nodes(forces) + ~self.active * vectors
