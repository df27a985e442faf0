"""The mapping from natural coordinates onto an element."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.arrays import Numbers
from sap4jax.numerics import safe_divide


class Mapping(NamedTuple):
    """The Jacobian at some points: its determinant, and its inverse (zero where singular)."""

    determinant: Float[Array, " points"]
    inverse: Float[Array, "points axes axes"]

    def gradients(
        self, slopes: Float[Numbers, "points axes nodes"]
    ) -> Float[Array, "points axes nodes"]:
        """Derivatives along the coordinate axes, from those along the natural ones."""
        axes = range(slopes.shape[1])
        return jnp.asarray(sum(self.inverse[:, :, k, None] * slopes[:, None, k] for k in axes))


def adjugate(matrix: Float[Array, "*batch n n"]) -> Float[Array, "*batch n n"]:
    """The inverse times the determinant, for n = 2 or 3."""
    if matrix.shape[-1] == 2:
        return matrix[..., ::-1, ::-1].mT * np.array([[1, -1], [-1, 1]])
    # In the tiled matrix, slices shift the indices cyclically, which gives each cofactor its sign.
    cyclic = jnp.block([[matrix.mT] * 2] * 2)
    one, two = slice(1, 4), slice(2, 5)
    return (
        cyclic[..., one, one] * cyclic[..., two, two]
        - cyclic[..., one, two] * cyclic[..., two, one]
    )


def mapping(
    slopes: Float[Numbers, "points axes nodes"], coordinates: Float[Numbers, "nodes axes"]
) -> Mapping:
    """The Jacobian of one element at some points.

    Args:
        slopes: (points, axes, nodes), from `Cell.shapes`.
        coordinates: (nodes, axes), the places of the element's nodes. There are 2 or 3 axes.

    Returns:
        A `Mapping`. Its `determinant` (points,) times the weights of a rule gives volumes, and
        its `gradients(slopes)` are the derivatives of the shape functions by the coordinates.

    Example:
        ```python
        cell = sx.extend.cells.HEXAHEDRON
        points, weights = cell.quadrature(2)
        mapped = sx.extend.mapping(cell.shapes(points).slopes, 0.5 * cell.natural)
        volume = mapped.determinant @ weights  # 1.0
        ```
    """
    jacobian = slopes @ coordinates
    cofactors = adjugate(jacobian)
    terms = (jacobian[:, 0, k] * cofactors[:, k, 0] for k in range(jacobian.shape[1]))
    determinant = jnp.asarray(sum(terms))
    return Mapping(determinant, cofactors * safe_divide(1.0, determinant)[:, None, None])
