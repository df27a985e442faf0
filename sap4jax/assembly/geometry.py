"""The size of a model, its rigid motions, and its coordinates without their round-off."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax import loops
from sap4jax.arrays import replaced
from sap4jax.assembly.layout import Layout
from sap4jax.model import Model

# Two coordinates are the same if they differ by less than these shares of the model's size and
# of its distance from the origin.
_OF_SIZE, _OF_DISTANCE = 1e-11, 1e-14


def extent(coordinates: Float[Array, "nodes 3"], joined: Bool[Array, " nodes"]) -> Float[Array, ""]:
    """The longest side of the box around the `joined` nodes, or 1 if they are all in one place."""
    points, inside = jax.lax.stop_gradient(coordinates), joined[:, None]
    lowest = points.min(axis=0, where=inside, initial=jnp.inf)
    longest = jnp.max(points.max(axis=0, where=inside, initial=-jnp.inf) - lowest)
    return jnp.where(longest > 0, longest, 1.0)


def coordinate_round_off(
    coordinates: Float[Array, "nodes 3"], joined: Bool[Array, " nodes"]
) -> Float[Array, ""]:
    """By how much two coordinates may differ through round-off alone."""
    points = jax.lax.stop_gradient(coordinates)
    distance = jnp.abs(points).max(where=joined[:, None], initial=0.0)
    return _OF_SIZE * extent(points, joined) + _OF_DISTANCE * distance


def rigid_motions(layout: Layout, arms: Float[Array, "nodes 3"]) -> Float[Array, "6 nodes 6"]:
    """Unit translations, and unit rotations about the point that the nodes' `arms` start from."""
    swings = jnp.cross(np.eye(3)[:, None], arms)
    motions = jnp.eye(6)[:, None] + jnp.pad(swings, ((3, 0), (0, 0), (0, 3)))
    if (replay := layout.links.replay) is None:
        return motions
    # The translations of a rigid body's rotation node stand for rotations.
    turns = np.tile(np.eye(6, 3, -3), 2)[:, None]
    return jnp.where(replay.angular.reshape(-1, 6), turns, motions)


def squared_up(model: Model, joined: Bool[Array, " nodes"]) -> Model:
    """`model`, with coordinates that differ by round-off alone made equal. Derivatives are kept.

    A flat truss is then exactly flat, and a link along an axis has no arm across it, so a direction
    that nothing was meant to stiffen has a stiffness of exactly zero.
    """
    points = jax.lax.stop_gradient(model.coordinates)
    tolerance = coordinate_round_off(points, joined)

    nodes = len(points)
    # XLA sorts one array of integers ten times faster than it sorts floats with their places.
    # So each key is a node's rough position, with the node's number in its last bits.
    steps = (points - points.min(axis=0, where=joined[:, None], initial=jnp.inf)).T * 2 / tolerance
    bits = nodes.bit_length()
    most = 2.0 ** (62 - bits)
    keys = jnp.clip(steps, -most, most).astype(jnp.int64) << bits | jnp.arange(nodes)
    order = jax.lax.sort(keys, is_stable=False) & (2**bits - 1)

    def along_axis(values: Array, order: Array) -> Array:
        ordered = values[order]
        repeats = jnp.append(False, jnp.abs(jnp.diff(ordered)) <= tolerance)
        # Each repeat points to the one before it, and each turn doubles how far it points back.
        firsts = loops.fori_loop(0, bits, lambda _, back: back[back], jnp.arange(nodes) - repeats)
        return values.at[order].set(ordered[firsts], unique_indices=True)

    merged = jax.vmap(along_axis, (1, 0), 1)(points, order)
    # The difference is zero, and carries the derivatives.
    return replaced(model, coordinates=merged + (model.coordinates - points))
