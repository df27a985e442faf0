"""Nodes, elements and the like as users list them: by number, range, letter or name."""

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from sap4jax.errors import ModelError

if TYPE_CHECKING:  # the command line reads `AXES` before it loads JAX
    from sap4jax.model import Model

AXES = ("case", "node", "direction", "element", "component", "mode")

Selection = Mapping[str, list[int]]
"""Indices from 0, by axis. Elements that have a file's numbers are counted through all groups."""

_DIRECTIONS = {name: index for index, name in enumerate(("X", "Y", "Z", "RX", "RY", "RZ"))}
_MOST = 10_000_000


def selection(given: Mapping[str, Any], model: "Model | None" = None) -> Selection:
    """The axes that `given` has a value for."""
    return {axis: indices(axis, given[axis], model) for axis in AXES if given.get(axis) is not None}


def indices(axis: str, listed: Any, model: "Model | None" = None) -> list[int]:
    """From a number, text such as "1-4,9", "X,Y" or a set's name, or a list of any of them.

    They are in the order of the numbers that the user knows them by.
    """
    found = sorted(set(_as_listed(axis, listed, model)))
    return model.names.in_order(axis, found) if model else found


def is_ascending(axis: str, listed: Any, model: "Model | None" = None) -> bool:
    return _as_listed(axis, listed, model) == indices(axis, listed, model)


def _as_listed(axis: str, listed: Any, model: "Model | None") -> list[int]:
    items = listed if isinstance(listed, list) else [listed]
    words = [word.strip() for item in items for word in str(item).split(",")]
    if not words:
        raise ModelError(f"the list for {axis} is empty")
    return [index for word in words for index in _members(axis, word, model)]


def _members(axis: str, word: str, model: "Model | None") -> Iterable[int]:
    if axis == "direction" and word.upper() in _DIRECTIONS:
        return [_DIRECTIONS[word.upper()]]
    if found := re.fullmatch(r"([0-9]{1,18})(?:-([0-9]{1,18}))?", word):
        first, last = int(found[1]), int(found[2] or found[1])
        if model and model.names.numbers(axis) is not None and first <= last:
            return model.names.between(axis, first, last)
        if 1 <= first <= last <= (len(_DIRECTIONS) if axis == "direction" else _MOST):
            return range(first - 1, last)
    elif model and model.names.sets(axis):
        return model.names.members(axis, word)
    form = ", ".join(_DIRECTIONS) if axis == "direction" else "a number from 1, or a range like 2-5"
    raise ModelError(f"{axis} cannot be {word!r}: give {form}")
