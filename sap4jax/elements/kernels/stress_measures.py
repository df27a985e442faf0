"""Invariants of stresses given as xx, yy, zz, xy, yz, zx, or as the first four of those.

Where principal stresses coincide they have no derivative of their own. Each then takes that of
their mean, which is also what a central difference gives for a pair.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax import devices
from sap4jax.arrays import ArrayLike, floats
from sap4jax.elements.kernels.tensors import TENSOR
from sap4jax.errors import ModelError
from sap4jax.numerics import safe_divide, safe_sqrt

# A difference of stresses this small beside their size is round-off.
_NOISE = 1e-11


def von_mises_stress(stresses: ArrayLike) -> Float[Array, "*batch"]:
    """The von Mises stress of each stress tensor in an array.

    Under a pressure alone, or no stress, it is zero and so is its derivative.

    Args:
        stresses: (..., 6), the components xx, yy, zz, xy, yz and zx, as from `nodal_stresses`. In a
            plane the first four will do.

    Returns:
        An array with the same axes but the last.

    Example:
        ```python
        print(sx.von_mises_stress([0, 0, 0, 100, 0, 0]))  # 173.2, in pure shear
        ```
    """
    return _compiled_von_mises(_checked(stresses))


def principal_stresses(stresses: ArrayLike) -> Float[Array, "*batch 3"]:
    """The three principal stresses of each stress tensor in an array, largest first.

    Where two or three are equal, each has the derivative of their mean.

    Args:
        stresses: (..., 6), the components xx, yy, zz, xy, yz and zx, as from `nodal_stresses`. In a
            plane the first four will do.

    Returns:
        An array (..., 3).

    Example:
        ```python
        print(sx.principal_stresses([0, 0, 0, 100, 0, 0]))  # 100, 0 and -100, in pure shear
        ```
    """
    return _principal_stresses(_checked(stresses))


def von_mises(stresses: Float[Array, "*batch components"]) -> Float[Array, "*batch"]:
    """The equivalent stress. It is zero, with derivative zero, under a pressure or no stress."""
    normal, shear = stresses[..., :3], stresses[..., 3:]
    differences = normal - jnp.roll(normal, 1, axis=-1)
    square = jnp.sum(differences**2, axis=-1) / 2 + 3 * jnp.sum(shear**2, axis=-1)
    return _root(square, stresses)


_compiled_von_mises = devices.jit(von_mises)


def _checked(stresses: ArrayLike) -> Float[Array, "*batch components"]:
    if isinstance(stresses, dict):
        raise ModelError(f"stresses must be one array: pick one of {', '.join(map(str, stresses))}")
    array = stresses if isinstance(stresses, Array) else floats(stresses, "stresses")
    if array.shape[-1:] not in ((4,), (6,)):
        raise ModelError(
            f"stresses has shape {array.shape}, but its last axis must hold the six components "
            "xx, yy, zz, xy, yz and zx, or the first four"
        )
    return array.astype(float)


@devices.jit
def _principal_stresses(stresses: Float[Array, "*batch components"]) -> Float[Array, "*batch 3"]:
    padding = [(0, 0)] * (stresses.ndim - 1) + [(0, 6 - stresses.shape[-1])]
    mean = stresses[..., :3].mean(axis=-1)[..., None]
    scale = von_mises(stresses)[..., None] / 3
    deviator = jnp.pad(stresses, padding)[..., TENSOR] - mean[..., None] * np.eye(3)
    return mean + scale * _eigenvalues(safe_divide(deviator, scale[..., None]))


def _eigenvalues(deviator: Float[Array, "*batch 3 3"]) -> Float[Array, "*batch 3"]:
    """Of a traceless matrix scaled so that they are the roots of x^3 - 3 x = determinant.

    The root of largest size is always well apart from the others. They come from what is left of
    the matrix without it, since the cubic would give a close pair to half the digits.
    """
    square = deviator @ deviator
    # Without a trace, det A = tr(A^3) / 3. With x = 2 cos t, the cubic is 2 cos 3t = det A.
    determinant = jnp.sum(square * deviator, axis=(-2, -1)) / 3
    start = jax.lax.stop_gradient(jnp.clip(determinant / 2, -1, 1))
    lone = jnp.where(start < 0, -2, 2) * jnp.cos(jnp.arccos(jnp.abs(start)) / 3)
    for _ in range(2):  # Newton steps, which carry the derivatives that arccos lacks at 1
        lone -= (lone**3 - 3 * lone - determinant) / (3 * lone**2 - 3)
    root, identity = lone[..., None, None], np.eye(3)
    # The projector onto the lone root's direction. What is left has the roots 0 and +-radius.
    along = (square + root * deviator + (root**2 - 3) * identity) / (3 * root**2 - 3)
    rest = deviator + root * (identity - 3 * along) / 2
    radius = _root(jnp.sum(rest**2, axis=(-2, -1)) / 2, lone[..., None])
    high, low = -lone / 2 + radius, -lone / 2 - radius
    ordered = jnp.stack([lone, high, low], axis=-1), jnp.stack([high, low, lone], axis=-1)
    return jnp.where(lone[..., None] > 0, *ordered)


def _root(square: Float[Array, "*batch"], beside: Float[Array, "*batch n"]) -> Array:
    """`sqrt(square)`, but zero, with a zero derivative, where that is only round-off."""
    return safe_sqrt(jnp.where(square <= _NOISE**2 * jnp.sum(beside**2, axis=-1), 0.0, square))
