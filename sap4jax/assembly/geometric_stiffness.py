"""The geometric stiffness of a whole model: what the stresses of a load case add to its stiffness.

Stresses can also stiffen a direction that no element does, such as that across a taut string. Such
a direction is called slack here.
"""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.assembly import blocks as block_matrix
from sap4jax.assembly.blocks import Blocks, Field
from sap4jax.assembly.equations import Equations
from sap4jax.assembly.stiffness import Stiffness
from sap4jax.assembly.structure import Recovery, Structure, summed
from sap4jax.elements.base import ElementGroup
from sap4jax.linalg.system import EPSILON, noise
from sap4jax.model import Model
from sap4jax.numerics import norm, safe_divide

Directions = Bool[Array, "nodes 6"]


class Loading(NamedTuple):
    """A model's response to one load case."""

    displacements: Float[Array, "nodes 6"]
    shares: Float[Array, " sets"]
    """The case's row of `load_multipliers`."""
    unresisted: Float[Array, "nodes 6"]
    """The loads less the elements' forces. Links and supports carry these."""

    def moved(self, stiffness: Stiffness, motion: Float[Array, "nodes 6"]) -> Self:
        unresisted = self.unresisted - stiffness.multiply(motion[None])[0]
        return self._replace(displacements=self.displacements + motion, unresisted=unresisted)


class Slack(NamedTuple):
    """The slack directions that the stresses compress."""

    held: Directions
    """Those out of the plane of a flat model. They stay still, as they do in statics."""
    loose: Directions
    """The others, which give way under any load."""


class Geometric(NamedTuple):
    blocks: Blocks
    equations: Equations
    """The slack directions that have a geometric stiffness are active too."""
    slack: Slack

    @classmethod
    def of(
        cls,
        model: Model,
        stiffness: Stiffness,
        equations: Equations,
        loading: Loading,
        stays_flat: Bool[Array, ""] | bool = False,
    ) -> Self:
        """`stiffness` is the elastic one, and `equations` are active without these stresses."""

        def matrix(element: ElementGroup) -> Array:
            state = element.under(loading.displacements, loading.shares)
            return element.geometric_stiffness(model.nodes, state)

        layout = equations.layout
        blocks = summed(model, layout, matrix)
        if equations.eliminated is not None and len(equations.eliminated.replay.arms):
            arms = equations.eliminated.arm_stiffness(-loading.unresisted)
            blocks = block_matrix.add_rotational(blocks, arms)

        known = jax.lax.stop_gradient((blocks, stiffness, equations, loading.displacements))
        freed, stuck, slack = _slack_directions(*known, stays_flat)
        blocks = jnp.where(block_matrix.kept(blocks, layout.pairs, ~stuck), blocks, 0.0)
        return cls(blocks, equations._replace(active=equations.active | freed), slack)

    def multiply(self, field: Field) -> Field:
        return block_matrix.multiply(self.blocks, self.equations.layout.pairs, field)

    def added_to(self, stiffness: Stiffness, factor: float = 1.0) -> Stiffness:
        return stiffness.plus(factor * self.blocks)

    def round_off(
        self, stiffness: Stiffness, displacements: Float[Array, "nodes 6"], shapes: Field
    ) -> Float[Array, " k"]:
        """How much of each shape's geometric energy the round-off in the stresses could make."""
        blocks, stiffness, displacements, shapes = jax.lax.stop_gradient(
            (self.blocks, stiffness, displacements, shapes)
        )
        rates, spans = _bar_round_off(stiffness, displacements)
        first, second = (shapes[:, nodes] for nodes in stiffness.pairs.T)
        turns = spans[:, None] ** 2 * (first[..., 3:] ** 2 + second[..., 3:] ** 2)
        bends = jnp.sum((second - first)[..., :3] ** 2 + turns, axis=2)
        own = jnp.abs(block_matrix.diagonal(blocks, len(displacements)))
        return bends @ rates + EPSILON * jnp.sum(own * shapes**2, axis=(1, 2))


def with_geometric_stresses(model: Model, structure: Structure, loading: Loading) -> Structure:
    """`structure`, whose members' end forces gain the part that the stresses of `loading` add."""

    def extra(element: ElementGroup) -> Array | None:
        state = element.under(loading.displacements, loading.shares)
        return element.geometric_stresses(model.nodes, state)

    def extended(recovery: Recovery) -> Recovery:
        matrices = recovery.batch.map(model.elements[recovery.batch.group], extra)
        return (
            recovery if matrices is None else recovery._replace(matrix=recovery.matrix + matrices)
        )

    return structure._replace(recoveries=tuple(map(extended, structure.recoveries)))


def _bar_round_off(
    stiffness: Stiffness, displacements: Float[Array, "nodes 6"]
) -> tuple[Float[Array, " blocks"], Float[Array, " blocks"]]:
    """For each pair of nodes, N / L and L of a bar between them that carries only round-off.

    N / L is a bar's geometric stiffness, and here N is epsilon times a stiffness times a motion.
    """
    ends = stiffness.pairs.T
    spans = norm(stiffness.coordinates[ends[1]] - stiffness.coordinates[ends[0]])
    sizes = jnp.abs(displacements).reshape(-1, 2, 3).max(axis=2)[ends].max(axis=0)
    largest = jnp.abs(stiffness.without_springs().blocks()[:, :3, :3]).max(axis=(1, 2))
    return safe_divide(EPSILON * largest * (sizes[:, 0] + spans * sizes[:, 1]), spans), spans


def _slack_directions(
    blocks: Blocks,
    stiffness: Stiffness,
    equations: Equations,
    displacements: Float[Array, "nodes 6"],
    stays_flat: Bool[Array, ""] | bool,
) -> tuple[Bool[Array, " equations"], Directions, Slack]:
    """The equations that the stresses make active, and the directions that still cannot move."""
    layout, nodes = equations.layout, len(displacements)
    kinds = layout.directions % 6
    inactive = ~equations.active & ~layout.fixed.ravel()[layout.directions]
    own = equations.values(blocks)[layout.diagonal] / equations.lengths[kinds] ** 2
    # A geometric stiffness counts if it stands well clear of the round-off in stresses and sums.
    rates, _ = _bar_round_off(stiffness, displacements)
    least = 1e3 * rates.max() + 1e-12 * jnp.abs(own).max(initial=0.0)
    stressed, pressed = inactive & (jnp.abs(own) > least), inactive & (own < -least)

    bare = block_matrix.diagonal(stiffness.blocks(), nodes) == 0
    # A flat model has one axis along which nothing is stiff. Out of its plane are the translation
    # along that axis, and the rotations about the other two.
    normal = bare[:, :3].all(axis=0)
    out_of_plane = (jnp.concatenate([normal, ~normal]) & (normal.sum() == 1))[kinds]
    held = out_of_plane & (stays_flat | jnp.any(pressed & out_of_plane))
    freed = stressed & ~held

    def moved_by(chosen: Array) -> Directions:
        # The motions are never zero, and so irregular that the terms of a link do not cancel.
        return equations._replace(active=chosen).to_nodes(2 + noise(1, len(chosen)))[0] != 0

    def marked(chosen: Array) -> Directions:
        return equations._replace(active=chosen).solved() & ~layout.fixed

    stuck = bare & moved_by(inactive & ~freed) & ~moved_by(equations.active | freed)
    return freed, stuck, Slack(marked(pressed & held), marked(pressed & ~held))
