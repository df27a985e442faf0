"""Many values gathered into one smooth number, so that they make a single constraint."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, PyTree

from sap4jax.arrays import ArrayLike, Numbers, floats, is_traced
from sap4jax.errors import ModelError
from sap4jax.numerics import safe_divide
from sap4jax.studies.arguments import flat_numbers
from sap4jax.studies.responses.objectives import smooth_max


def ks(
    values: PyTree,
    *,
    sharpness: ArrayLike = 50.0,
    smallest: bool = False,
    scale: ArrayLike | None = None,
) -> Float[Array, ""]:
    """The Kreisselmeier-Steinhauser function: a smooth, safe bound on the largest or the smallest.

    It is never below the largest value, or with `smallest` never above the smallest. So a limit
    that it meets is met by every value. Equal values share the slope, which is right for repeated
    frequencies and buckling factors, provided that all the copies are among the values.

    Args:
        values: An array of any shape, or a list or dict of arrays.
        sharpness: A larger value follows the true extreme more closely, but less smoothly.
        smallest: Whether to bound the smallest value, as of frequencies or buckling factors.
            Without a `scale` they must be positive, and their reciprocals are gathered, so that
            high modes do not blur the lowest.
        scale: The size of the values that matter, such as the allowed stress. For n values the
            bound is then off by at most log(n) / sharpness times this. By default it is their
            root mean square, as in `smooth_max`.

    Returns:
        One number in the units of the values, as an array of shape ().

    Example:
        ```python
        print(sx.ks(np.array([80e6, 230e6, 235e6]), scale=235e6))  # a little over 235e6
        print(sx.ks(np.array([7.0, 7.0, 90.0]), smallest=True))  # a little under 7
        ```
    """
    flat, sharpness = flat_numbers(values, "ks"), _above(sharpness, 0, "sharpness")
    if scale is None:
        return _extreme(lambda shares: smooth_max(shares, sharpness=sharpness), flat, smallest)
    width = (-1 if smallest else 1) * _above(scale, 0, "scale") / sharpness
    return width * jax.nn.logsumexp(flat / width)


def p_norm(values: PyTree, *, p: ArrayLike = 8.0, smallest: bool = False) -> Float[Array, ""]:
    """The p-th root of the sum of p-th powers: a smooth, safe bound on the largest magnitude.

    For n values it is too high by a factor of at most n ** (1 / p). No `p` makes it overflow.

    Args:
        values: An array of any shape, or a list or dict of arrays. Their signs do not count.
        p: At least 1. A larger value follows the true extreme more closely, but less smoothly.
        smallest: Whether to bound the smallest of some positive values from below instead.

    Returns:
        One number in the units of the values, as an array of shape ().

    Example:
        ```python
        print(sx.p_norm(np.array([3.0, -4.0]), p=2))  # 5
        ```
    """
    flat, p = flat_numbers(values, "p_norm"), _above(p, 1, "p", or_equal=True)

    def norm(shares: Array) -> Array:
        zero = shares == 0  # kept out of the powers, whose derivatives would be NaN there
        total = jnp.where(zero, 0.0, jnp.abs(jnp.where(zero, 1.0, shares)) ** p).sum()
        return jnp.where(total == 0, 1.0, total) ** (1 / p)

    return _extreme(norm, flat, smallest)


def _extreme(gather: Callable[[Array], Array], values: Array, smallest: bool) -> Array:
    """`gather` grows in proportion to the values, so it may see them as shares of the largest."""
    if smallest:
        if not is_traced(values) and np.any(np.asarray(values) <= 0):
            raise ModelError(
                "the smallest is found among positive values only: leave out the others, such as "
                "the frequencies of rigid motions, or give ks a scale"
            )
        positive = values > 0
        least = 1 / _extreme(gather, 1 / jnp.where(positive, values, 1.0), False)
        return least + jnp.where(positive.all(), 0.0, jnp.nan)
    size = jax.lax.stop_gradient(jnp.abs(values).max())
    return size * gather(safe_divide(values, size))


def _above(value: Numbers, least: float, name: str, or_equal: bool = False) -> Numbers:
    number = floats(value, name)
    if number.shape == () and is_traced(number):
        return number
    if number.shape or not (least < number < np.inf or (or_equal and number == least)):
        bound = "at least" if or_equal else "above"
        raise ModelError(f"{name} must be one finite number, {bound} {least}, not {value}")
    return number
