"""One construction for the shape functions of every cell.

Each side of a cell has a linear function that is zero on it: an area coordinate in a triangle,
or (1 + x) / 2 on a line. A node's function is the product of those that are not zero at the node.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from sap4jax.arrays import Numbers


class Shapes(NamedTuple):
    """Shape functions at some points, and their derivatives along the natural axes."""

    values: Float[Numbers, "points nodes"]
    slopes: Float[Numbers, "points axes nodes"]


def shape_functions(
    nodes: Float[np.ndarray, "nodes axes"],
    points: Float[np.ndarray, "points axes"],
    simplices: tuple[int, ...] | None = None,
) -> Shapes:
    """The product function of each node, by default on a line, square or cube from -1 to 1.

    A corner's function is not zero at the mid-side nodes. `Cell.shapes` corrects for that.
    """
    offsets, gradients = _sides(simplices or (1,) * nodes.shape[1])
    own = offsets + nodes @ gradients.T
    scales = np.divide(1, own, out=np.zeros_like(own), where=own > 0)
    factors = np.where(own > 0, scales * (offsets + points @ gradients.T)[:, None], 1.0)
    by_side = [np.where(side, scales, factors).prod(axis=2) for side in np.eye(len(offsets))]
    return Shapes(factors.prod(axis=2), gradients.T @ np.stack(by_side, axis=1))


def _sides(simplices: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Each side's linear function, as its value at the origin and its gradient."""
    offsets, gradients = [], []
    for axes in np.split(np.eye(sum(simplices)), np.cumsum(simplices)[:-1]):
        if len(axes) == 1:
            offsets += [0.5, 0.5]
            gradients += [-axes / 2, axes / 2]
        else:
            offsets += [1.0] + [0.0] * len(axes)
            gradients += [-axes.sum(axis=0), axes]
    return np.array(offsets), np.vstack(gradients)
