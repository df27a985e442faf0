"""Checks of the arguments of an analysis."""

import operator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from sap4jax.arrays import Numbers, floats, is_traced
from sap4jax.errors import ModelError, warn
from sap4jax.model import Model

PERCENT = "damping is a ratio of critical damping, and 1 or more cannot vibrate: for 5%, give 0.05"


def check_model(model: Any) -> None:
    if not isinstance(model, Model):
        raise ModelError(f"the first argument must be a Model, not a {type(model).__name__}")


def whole_number(name: str, value: Any, least: int = 1) -> int:
    unfit = isinstance(value, jax.core.Tracer | bool | np.bool_) or np.ndim(value)
    if unfit or not hasattr(value, "__index__") or value < least:
        raise ModelError(f"{name} must be an untraced integer of at least {least}, not {value!r}")
    return operator.index(value)


def shaped(name: str, value: Numbers, *shape: int | None) -> Any:
    """`value` in float64, if it is finite and has `shape`, where None allows any length."""
    array = floats(value, name)
    if array.ndim != len(shape) or any(
        wanted not in (None, size) for wanted, size in zip(shape, array.shape, strict=True)
    ):
        wanted = ", ".join("any" if size is None else str(size) for size in shape)
        raise ModelError(f"{name} must have shape ({wanted}), not {array.shape}")
    if not is_traced(array) and not np.isfinite(array).all():
        raise ModelError(f"{name} must be finite")
    return array


def require(conditions: dict[str, Any]) -> Any:
    """Raise for a rule known to be broken. Returns whether the traced ones hold, for `ok`."""
    holds: Any = True
    for rule, condition in conditions.items():
        if is_traced(condition):
            holds = holds & jnp.all(condition)
        elif not np.all(condition):
            raise ModelError(rule)
    return holds


def suspect(slips: dict[str, Any]) -> None:
    """Warn of each slip whose condition is known to hold anywhere."""
    for slip, condition in slips.items():
        if not is_traced(condition) and np.asarray(condition).any():
            warn(slip)


def is_zero(*values: Any) -> bool:
    """Whether all of `values` are known to be zero or None."""
    return not is_traced(values) and not any(map(np.any, jax.tree.leaves(values)))
