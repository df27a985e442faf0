"""Short reprs for results."""

from typing import Any

import jax
import numpy as np


def describe(result: Any, *fields: str) -> str:
    """The result's type, whether it is ok, and the shape and range of its main `fields`."""
    arrays = result.arrays()
    parts = [f"{name}: {_summary(arrays[name])}" for name in ("ok", *fields) if name in arrays]
    return f"{type(result).__name__}({', '.join(parts)})"


def _summary(value: Any) -> str:
    if isinstance(value, dict):
        return " ".join(value) or "none"
    if isinstance(value, jax.core.Tracer) or not hasattr(value, "shape"):
        return repr(value)
    array = np.asarray(value)
    if array.dtype == bool:
        return f"{array.sum()} of {array.size}" if array.ndim else str(array)
    span = f" from {array.min():.4g} to {array.max():.4g}" if array.size else ""
    return f"{array.shape}{span}"
