"""The arguments that several studies share: their checks, and the bar for `progress`."""

import operator
from collections.abc import Iterable
from numbers import Real
from typing import Any

import jax
import numpy as np
from jax import Array
from jax.flatten_util import ravel_pytree
from jaxtyping import PyTree
from tqdm import tqdm

from sap4jax.errors import ModelError
from sap4jax.model import Model

NO_COMPARISON = "pass the quantity itself, without a comparison"


def check_model(model: Any, name: str = "model") -> None:
    if not isinstance(model, Model):
        raise not_a_model(model, name)


def not_a_model(given: Any, name: str, cure: str = "") -> ModelError:
    cure = ": pass job.model" if isinstance(getattr(given, "model", None), Model) else cure
    return ModelError(f"{name} must be a Model, not a {type(given).__name__}{cure}")


def check_function(function: Any, name: str) -> None:
    if not callable(function):
        raise ModelError(
            f"{name} must be one function of a model, such as lambda model: ..., "
            f"not a {type(function).__name__}"
        )


def numbers_in(tree: PyTree, name: str, instead_of_flags: str) -> list[Array]:
    """The arrays in `tree`, which must be real numbers: a comparison has no size and no slope."""
    if hasattr(tree, "ok"):
        raise ModelError(
            f"{name} cannot be a whole {type(tree).__name__}: pick an array, such as its "
            "displacements or frequencies"
        )
    if tree is None:
        raise ModelError(f"{name} cannot be None: is a return statement missing?")
    leaves = jax.tree.leaves(tree)
    for leaf in leaves:
        kind = (leaf if hasattr(leaf, "dtype") else np.asarray(leaf)).dtype.kind
        if kind == "b":
            raise ModelError(f"{name} must be numbers, not true or false: {instead_of_flags}")
        if kind not in "fiu":
            raise ModelError(f"{name} must be real numbers, not a {type(leaf).__name__}")
    return leaves


def flat_numbers(values: PyTree, caller: str) -> Array:
    """All the numbers that a user gave to `caller`, as one vector of reals."""
    leaves = numbers_in(values, f"the values of {caller}", NO_COMPARISON)
    flat = ravel_pytree(leaves)[0].astype(float)
    if not flat.size:
        raise ModelError(f"{caller} was given no numbers: check the slice that picks them")
    return flat


def array_of(value: Any, name: str) -> Array:
    """What a user's function returned, as one array of reals."""
    numbers_in(value, name, "return the quantity itself, without a comparison")
    if isinstance(value, dict):
        raise ModelError(f"{name} must be an array, not a dict: pick one of {list(value)}")
    return jax.numpy.asarray(value, float)


def progress_bar(shown: bool | None, unit: str, total: int | None = None, done: int = 0) -> tqdm:
    """A bar on standard error. `shown=None` shows it only if that is a terminal."""
    hidden = None if shown is None else not shown
    return tqdm(total=total, initial=done, unit=f" {unit}", disable=hidden)


def whole_between(name: str, value: Any, least: int, most: int) -> int:
    if not isinstance(value, int | np.integer) or not least <= value <= most:
        raise ModelError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return operator.index(value)


def checked_seed(value: Any) -> int:
    return whole_between("seed", value, 0, 2**63 - 1)


def size_in_bytes(memory: Any) -> int:
    if not isinstance(memory, Real) or not 0 <= float(memory) < np.inf:
        raise ModelError(f"memory must be a number of bytes, such as 2**30, not {memory!r}")
    return int(float(memory))


def result_names(argument: str, given: Any) -> list[str]:
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(name, str) for name in listed):
        raise ModelError(f"{argument} must name results, like ['displacements'], not {given!r}")
    return sorted(set(listed))
