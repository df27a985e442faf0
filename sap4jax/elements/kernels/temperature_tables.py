"""Material properties that depend on temperature."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax.elements.kernels.input_warnings import Doubts


def table_weights(
    temperatures: Float[Array, " points"], used: Int[Array, ""], temperature: Float[Array, ""]
) -> Float[Array, " points"]:
    """Weights that interpolate a table's rows linearly, or extrapolate from its end rows.

    Only the first `used` rows count; 0 means all of them.
    """
    rows = jnp.arange(len(temperatures))
    if len(rows) == 1:
        return jnp.ones(1)
    used = jnp.where(used == 0, len(rows), used)
    # Counting only the inner rows that are passed keeps to the end spans outside the table.
    lower = jnp.sum((rows > 0) & (rows < used - 1) & (temperatures <= temperature))
    span = jnp.where(used > 1, temperatures[lower + 1] - temperatures[lower], 1.0)
    share = jnp.where(used > 1, (temperature - temperatures[lower]) / span, 0.0)
    return (rows == lower) * (1 - share) + (rows == lower + 1) * share


def within_table(
    temperatures: Float[Array, " points"], used: Int[Array, ""], temperature: Float[Array, ""]
) -> Float[Array, ""]:
    """`temperature`, or the nearer end of the table if it lies outside."""
    low, high = temperatures[0], temperatures[used - 1]
    return jnp.where(temperature < low, low, jnp.where(temperature > high, high, temperature))


def table_faults(
    temperatures: Float[Array, " points"], used: Int[Array, ""]
) -> dict[str, Bool[Array, ""]]:
    counts = (used == 0) | (jnp.arange(1, len(temperatures)) < used)
    falls = jnp.any(counts & (jnp.diff(temperatures) <= 0))
    return {"has table temperatures that do not increase": falls}


def table_doubts(
    temperatures: Float[np.ndarray, "elements points"],
    used: Int[np.ndarray, " elements"],
    temperature: Float[np.ndarray, " elements"],
    outcome: str,
) -> Doubts:
    """`outcome` says what becomes of the constants outside the table."""
    rows = temperatures.shape[1]
    last = np.where(used == 0, rows, used).clip(1, rows) - 1
    low, high = temperatures[:, 0], temperatures[np.arange(len(last)), last]
    beyond = np.maximum(low - temperature, temperature - high)
    outside = (high > low) & (beyond > 1e-6 * (high - low))
    return {
        f"has a temperature outside its table_temperatures, so its constants {outcome}: "
        "extend the table, or check the model's temperatures": outside
    }
