"""Geometry that the two-node elements share."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.arrays import Numbers, floats, numpy_for, reals
from sap4jax.elements.base import Nodes
from sap4jax.elements.doubts import Doubts, absent, length
from sap4jax.numerics import norm

# A member that leans from global Y by no more than this slope lies along it.
_PLUMB = 1e-6


def chord(nodes: Nodes, ends: Array) -> Float[Array, "3"]:
    """The vector from an element's first node to its second."""
    first, second = nodes.coordinates[ends]
    return second - first


def has_no_length(nodes: Nodes, ends: Array) -> Bool[Array, ""]:
    """Whether the ends differ by no more than the round-off in their coordinates."""
    return norm(chord(nodes, ends)) <= 1e-14 * jnp.abs(nodes.coordinates[ends]).max()


def with_default_orientation(
    given: Float[Numbers, "elements 3"], coordinates: Float[Numbers, "nodes 3"], ends: Numbers
) -> Float[Array, "elements 3"]:
    """`given`, with each zero row replaced by global Y, or by global Z for a member along Y."""
    xp = numpy_for((given, coordinates))
    given, coordinates = floats(given, "orientation"), floats(coordinates, "coordinates")
    squares = (coordinates[ends[:, 1]] - coordinates[ends[:, 0]]) ** 2
    upright = squares[:, 0] + squares[:, 2] <= _PLUMB**2 * squares[:, 1]
    default = xp.where(upright[:, None], np.eye(3)[2], np.eye(3)[1])
    return reals(xp.where(xp.any(given != 0, axis=1, keepdims=True), given, default), "orientation")


def axis_doubts(
    spans: Float[np.ndarray, "elements 3"], towards: Float[np.ndarray, "elements 3"], sways: Numbers
) -> Doubts:
    """Section axes that a small shift of a node would turn. Zero rows of `towards` are defaults.

    Where the axes decide how a member `sways`, and not just how its forces are reported, a lean
    as large as a building tolerance is doubted too.
    """
    lean = np.hypot(spans[:, 0], spans[:, 2]) / np.abs(spans[:, 1])
    nearly_plumb = (lean > _PLUMB) & (lean < np.where(sways, 0.021, 1e-3))  # 1 in 50, or in 1000
    sine = length(np.cross(spans, towards)) / (length(spans) * length(towards))
    return {
        "is nearly but not exactly along Y, so its default section axes follow its lean, unlike "
        "those of a plumb member: give it an orientation": nearly_plumb & absent(towards, axis=1),
        "has an orientation so near its own axis that rounding decides its section axes: give "
        "one that points across it": (sine > 1e-8) & (sine < 1e-4),
    }
