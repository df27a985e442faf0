"""Stresses and engineering strains as vectors: xx, yy, zz, xy, yz, zx, or the first four."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.arrays import Numbers
from sap4jax.numerics import safe_divide

_FIRST, _SECOND = np.array([0, 1, 2, 0, 1, 2]), np.array([0, 1, 2, 1, 2, 0])

TENSOR = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])  # the component at each place of the matrix
NORMAL = np.array([1, 1, 1, 0, 0, 0])

# [component, i, k] is 1 if the derivative of displacement i along axis k adds to that strain.
STRAINS = np.zeros((6, 3, 3))
STRAINS[range(6), _FIRST, _SECOND] = STRAINS[range(6), _SECOND, _FIRST] = 1

# [component, 1, i] is 1 where a ring's radial displacement, i = 0, adds to its hoop strain, 33.
HOOP = np.outer([0, 0, 1, 0], [1, 0])[:, None]

# The parts of a turn about z that go with 1, and with the cosine and sine of twice its angle.
_STEADY = np.array([[1, 1, 0, 0], [1, 1, 0, 0], [0, 0, 2, 0], [0, 0, 0, 0]]) / 2
_COSINE = np.eye(4) - _STEADY
_SINE = np.array([[0, 0, 0, 2], [0, 0, 0, -2], [0, 0, 0, 0], [-1, 1, 0, 0]]) / 2


def strain_matrix(
    gradients: Float[Array, "points axes nodes"],
) -> Float[Array, "points components nodes axes"]:
    """The strains that a unit displacement of each node causes: the B matrix.

    Args:
        gradients: (points, axes, nodes), the derivatives of the shape functions by the coordinates.

    Returns:
        (points, components, nodes, axes). In space the components are xx, yy, zz and the
        engineering shears xy, yz, zx. In a plane they are the first four, with zz zero.

    Example:
        ```python
        slopes = sx.extend.cells.TETRA.shapes(np.zeros((1, 3))).slopes
        b = sx.extend.strain_matrix(slopes).reshape(6, 12)
        ```
    """
    axes = gradients.shape[1]
    picks = STRAINS[: 2 * axes, None, :axes, :axes]
    return jnp.asarray(sum(picks[..., k] * gradients[:, None, k, :, None] for k in range(axes)))


def rotation(axes: Float[Array, "3 3"]) -> Float[Array, "6 6"]:
    """The matrix that refers stresses to the unit axes in the rows of `axes`."""
    products = axes[_FIRST, :, None] * axes[_SECOND, None, :]
    return products.reshape(6, 9) @ STRAINS.reshape(6, 9).T


def plane_rotation(direction: Float[Array, "*batch 2"]) -> Float[Array, "*batch 4 4"]:
    """The matrix that refers stresses to axes turned about z until x lies along `direction`."""
    x, y = direction[..., 0, None, None], direction[..., 1, None, None]
    return safe_divide((x * x - y * y) * _COSINE + 2 * x * y * _SINE, x * x + y * y) + _STEADY


def in_global_axes(
    stresses: Float[Array, "*batch components"], axes: Float[Numbers, "3 3"]
) -> Float[Array, "*batch 6"]:
    """Stresses that refer to the unit `axes` in rows. Of four components, the last two are zero."""
    return stresses @ rotation(jnp.asarray(axes).T)[:, : stresses.shape[-1]].T
