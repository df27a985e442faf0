"""Geometry that the two-node elements share."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.arrays import Numbers, floats, is_traced, reals
from sap4jax.elements.base import Nodes


def chord(nodes: Nodes, ends: Array) -> Float[Array, "3"]:
    """The vector from an element's first node to its second."""
    first, second = nodes.coordinates[ends]
    return second - first


def with_default_orientation(
    given: Float[Numbers, "elements 3"], coordinates: Float[Numbers, "nodes 3"], ends: Numbers
) -> Float[Array, "elements 3"]:
    """`given`, with each zero row replaced by global Y, or by global Z for a member along Y."""
    xp: Any = jnp if is_traced((given, coordinates)) else np
    given, coordinates = floats(given, "orientation"), floats(coordinates, "coordinates")
    squares = (coordinates[ends[:, 1]] - coordinates[ends[:, 0]]) ** 2
    upright = squares[:, 0] + squares[:, 2] <= 1e-12 * squares[:, 1]
    default = xp.where(upright[:, None], np.eye(3)[2], np.eye(3)[1])
    return reals(xp.where(xp.any(given != 0, axis=1, keepdims=True), given, default), "orientation")
