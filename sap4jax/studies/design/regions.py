"""The nodes or elements that a user picks for a design region."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from jaxtyping import Bool, Float

from sap4jax.arrays import ArrayLike, integers, is_traced
from sap4jax.elements.base import ElementGroup
from sap4jax.errors import ModelError
from sap4jax.model import Model
from sap4jax.studies.arguments import check_model
from sap4jax.studies.design.selection import indices

Region: TypeAlias = ArrayLike | str | Callable[[np.ndarray], ArrayLike]
"""Flags, indices from 0, a file's numbers or set names as text, or a test of (n, 3) places."""


def known_coordinates(model: Model, caller: str) -> Float[np.ndarray, "nodes 3"]:
    check_model(model)
    if is_traced(model):
        raise ModelError(f"make the {caller} once, outside jit, grad and the objective")
    return np.asarray(model.coordinates)


def continua(model: Model) -> dict[str, ElementGroup]:
    """The groups of solids, planes and shells."""
    return {name: group for name, group in model.groups.items() if group.cells[0].dimension > 1}


def nodes_in(region: Region, model: Model, name: str) -> Bool[np.ndarray, " nodes"]:
    if isinstance(region, str):
        region = indices("node", region, model)
    return _flags(region, np.asarray(model.coordinates), name, "node")


def elements_in(
    region: Region | None,
    model: Model,
    groups: Mapping[str, ElementGroup],
    centres: Float[np.ndarray, "elements 3"],
    name: str,
) -> Bool[np.ndarray, " elements"]:
    """Elements count through the `groups`. Those of a file's set that lie in others are ignored."""
    if region is None:
        return np.zeros(len(centres), bool)
    if isinstance(region, str):
        region = indices("element", region, model)
        if model.names.elements:
            own = [model.names.start(key) + np.arange(len(one)) for key, one in groups.items()]
            region = np.isin(np.concatenate(own), region)
    return _flags(region, centres, name, "element")


def _flags(region: Any, places: np.ndarray, name: str, noun: str) -> np.ndarray:
    given, count = np.asarray(region(places) if callable(region) else region), len(places)
    if given.dtype == bool:
        if given.shape != (count,):
            raise ModelError(f"{name} needs a flag for each of {count} {noun}s, not {given.shape}")
        flags = given
    else:
        rows, flags = integers(given, name).ravel(), np.zeros(count, bool)
        if len(rows) == count > 2 and np.isin(rows, (0, 1)).all():
            raise ModelError(f"{name} holds ones and zeros: give true and false, or indices")
        for row in rows[(rows < 0) | (rows >= count)][:1]:
            raise ModelError(f"{name} has {noun} {row + 1} (index {row}), but there are {count}")
        flags[rows] = True
    if not flags.any():
        raise ModelError(f"{name} picks no {noun} of the design")
    return flags
