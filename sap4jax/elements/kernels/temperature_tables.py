"""Material properties that depend on temperature.

A `group` or an `element` here has the inputs `table_temperatures` and `table_length`. Only that
many rows of its table count, and 0 means all of them.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.elements.doubts import Doubts, Setting
from sap4jax.elements.fields import checked


def check_length(group: Any) -> None:
    rows = group.table_temperatures.shape[1]
    checked(group, "table_length", range(rows + 1), f"from 0 to {rows}, the table's length")


def weights(element: Any, temperature: Float[Array, ""]) -> Float[Array, " points"]:
    """Weights that interpolate a table's rows linearly, or extrapolate from its end rows."""
    temperatures, used = element.table_temperatures, element.table_length
    rows = jnp.arange(len(temperatures))
    if len(rows) == 1:
        return jnp.ones(1)
    used = jnp.where(used == 0, len(rows), used)
    # Counting only the inner rows that are passed keeps to the end spans outside the table.
    lower = jnp.sum((rows > 0) & (rows < used - 1) & (temperatures <= temperature))
    span = jnp.where(used > 1, temperatures[lower + 1] - temperatures[lower], 1.0)
    share = jnp.where(used > 1, (temperature - temperatures[lower]) / span, 0.0)
    return (rows == lower) * (1 - share) + (rows == lower + 1) * share


def within(element: Any, temperature: Float[Array, ""]) -> Float[Array, ""]:
    """`temperature`, or the nearer end of the table if it lies outside."""
    low, high = element.table_temperatures[0], element.table_temperatures[element.table_length - 1]
    return jnp.where(temperature < low, low, jnp.where(temperature > high, high, temperature))


def faults(element: Any) -> dict[str, Bool[Array, ""]]:
    temperatures, used = element.table_temperatures, element.table_length
    counts = (used == 0) | (jnp.arange(1, len(temperatures)) < used)
    falls = jnp.any(counts & (jnp.diff(temperatures) <= 0))
    return {"has table temperatures that do not increase": falls}


def doubts(group: Any, setting: Setting, outcome: str) -> Doubts:
    """`outcome` says what becomes of the constants outside the table."""
    temperatures, used = group.table_temperatures, group.table_length.value
    nodes = group.connectivity.value
    temperature = setting.temperatures[nodes].mean(axis=1, where=nodes >= 0)
    rows = temperatures.shape[1]
    last = np.where(used == 0, rows, used).clip(1, rows) - 1
    low, high = temperatures[:, 0], temperatures[np.arange(len(last)), last]
    beyond = np.maximum(low - temperature, temperature - high)
    outside = (high > low) & (beyond > 1e-6 * (high - low))
    return {
        f"has a temperature outside its table_temperatures, so its constants {outcome}: "
        "extend the table, or check the model's temperatures": outside
    }
