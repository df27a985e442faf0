"""Checks of the arguments of `sample`, `sobol` and `read_graphs`, and warnings of likely slips."""

import json
import operator
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from sap4jax.errors import ModelError, warn
from sap4jax.studies.uncertainty.laws import Law


def check_analysis(analysis: Any, build: Any) -> None:
    if not callable(analysis):
        raise ModelError(
            "analysis must be a function of a model, such as sx.static or job.run, "
            f"not a {type(analysis).__name__}"
        )
    if build is not None and not callable(build):
        raise ModelError(f"build must be a function that gives a Model, not {build!r:.40}")


def variations(vary: Any) -> list[tuple[tuple[str, ...], Law | tuple[float, float]]]:
    """The names that share each law or range. They are sorted, so their order does not matter."""
    if not isinstance(vary, Mapping):
        raise ModelError(f"vary must be like {{'truss1.area': (0.5, 2)}}, not {vary!r}")
    found = []
    for key, law in vary.items():
        linked = key if isinstance(key, tuple) and key else (key,)
        if not all(isinstance(name, str) for name in linked):
            raise ModelError(f"a key of vary must be a name or a tuple of names, not {key!r}")
        found.append((linked, law if isinstance(law, Law) else _range(",".join(linked), law)))
    return sorted(found, key=lambda pair: pair[0])


def _range(name: str, factors: Any) -> tuple[float, float]:
    try:
        low, high = map(float, [] if isinstance(factors, str) else factors)
    except (TypeError, ValueError):
        raise ModelError(
            f"{name} needs a lowest and a highest factor, or a Law, not {factors!r:.60}. Give "
            "values of your own as designs"
        ) from None
    if not np.isfinite(high - low) or low > high:
        raise ModelError(f"the factors of {name} must be finite, the lowest first: {low}, {high}")
    return low, high


def whole(name: str, value: Any, least: int, most: int) -> int:
    if not isinstance(value, int | np.integer) or not least <= value <= most:
        raise ModelError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return operator.index(value)


def seed(value: Any) -> int:
    return whole("seed", value, 0, 2**63 - 1)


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


def is_plain(name: str) -> bool:
    """Whether `name` is safe as the name of an array, and so of a folder, in a store."""
    safe = name[:1].isalnum() and all(letter.isalnum() or letter in "._- " for letter in name)
    return safe and name not in ("mesh", "written", "zarr.json")


def check_array_name(name: str) -> None:
    if not is_plain(name) or name == "ok":
        raise ModelError(f"{name!r} cannot name an array of a store: rename it in the file or dict")


def warn_of_odd_range(name: str, values: np.ndarray, low: float, high: float) -> None:
    sizes = np.abs(values[values != 0])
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
