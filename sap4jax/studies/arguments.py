"""Checks of the arguments that several design functions share."""

from typing import Any

import jax
import numpy as np
from jax import Array
from jax.flatten_util import ravel_pytree
from jaxtyping import PyTree

from sap4jax.errors import ModelError
from sap4jax.model import Model

NO_COMPARISON = "pass the quantity itself, without a comparison"


def check_model(model: Any, name: str = "model") -> None:
    if not isinstance(model, Model):
        cure = ": pass job.model" if isinstance(getattr(model, "model", None), Model) else ""
        raise ModelError(f"{name} must be a Model, not a {type(model).__name__}{cure}")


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
