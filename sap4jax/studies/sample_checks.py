"""The arguments of `sample`: errors for the impossible, and warnings for likely slips."""

import json
import operator
import warnings
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from sap4jax.errors import AnalysisWarning, ModelError
from sap4jax.model import Model

Ranges = dict[str, tuple[float, float]]


def warn(message: str) -> None:
    warnings.warn(message, AnalysisWarning, stacklevel=3)


def check_subject(analysis: Any, model: Any) -> None:
    if not callable(analysis):
        raise ModelError(
            "analysis must be a function of a model, such as sx.static or job.run, "
            f"not a {type(analysis).__name__}"
        )
    if not isinstance(model, Model):
        raise ModelError(f"model must be a Model, such as job.model, not a {type(model).__name__}")


def ranges(vary: Any) -> Ranges:
    if not isinstance(vary, Mapping):
        raise ModelError(f"vary must be like {{'truss1.area': (0.5, 2)}}, not {vary!r}")
    return {name: _range(name, vary[name]) for name in sorted(vary)}


def _range(name: str, factors: Any) -> tuple[float, float]:
    try:
        low, high = map(float, [] if isinstance(factors, str) else factors)
    except (TypeError, ValueError):
        raise ModelError(f"{name} needs a lowest and a highest factor, not {factors!r}") from None
    if not np.isfinite(high - low) or low > high:
        raise ModelError(f"the factors of {name} must be finite, the lowest first: {low}, {high}")
    return low, high


def whole(name: str, value: Any, least: int, most: int) -> int:
    if not isinstance(value, int | np.integer) or not least <= value <= most:
        raise ModelError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return operator.index(value)


def size_in_bytes(memory: Any) -> int:
    if not isinstance(memory, Real) or not 0 <= float(memory) < np.inf:
        raise ModelError(f"memory must be a number of bytes, such as 2**30, not {memory!r}")
    return int(float(memory))


def names(argument: str, given: Any) -> list[str]:
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(name, str) for name in listed):
        raise ModelError(f"{argument} must name results, like ['displacements'], not {given!r}")
    return sorted(set(listed))


def record(given: Any) -> dict[str, Any]:
    try:
        json.dumps(kept := dict(given or {}))
    except (TypeError, ValueError) as error:
        raise ModelError(f"record must be a dictionary that JSON can hold: {error}") from None
    return kept


def warn_of_odd_ranges(base: Mapping[str, np.ndarray], ranges: Ranges) -> None:
    for name, (low, high) in ranges.items():
        sizes = np.abs(base[name][base[name] != 0])
        if not sizes.size:
            warn(f"{name} is zero throughout, so no factor changes it: give it a value first")
        elif low == high:
            warn(f"{name} is the same in every design, since both its factors are {low:g}")
        elif (low > 1 or 0 < high < 1) and (
            low >= 10 or high <= 0.1 or low <= np.median(sizes) <= high
        ):
            warn(
                f"{name} is multiplied by {low:g} to {high:g}. These are factors on the model's "
                "values, not values or percentages: 0.8 to 1.2 varies it by 20%"
            )


def warn_of_constant_results(designs: Iterable[str], arrays: Mapping[str, np.ndarray]) -> None:
    """`arrays` holds some designs and their results."""
    results = [
        array[arrays["ok"]]
        for name, array in arrays.items()
        if name not in designs and array.dtype.kind == "f"
    ]
    if results and len(results[0]) > 1 and all((array == array[0]).all() for array in results):
        warn(
            f"the first {len(results[0]):,} designs all have the same results: vary a parameter "
            "that they depend on, and analyse the model that the function is given"
        )
