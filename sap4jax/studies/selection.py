"""Nodes, elements and the like as users list them: from 1, with ranges, directions by letter."""

import re
from collections.abc import Mapping
from typing import Any

from sap4jax.errors import ModelError

AXES = ("case", "node", "direction", "element", "component", "mode")

Selection = Mapping[str, list[int]]
"""Indices from 0, by axis."""

_DIRECTIONS = {name: index for index, name in enumerate(("X", "Y", "Z", "RX", "RY", "RZ"))}
_MOST = 10_000_000


def selection(given: Mapping[str, Any]) -> Selection:
    """The axes that `given` has a value for."""
    return {axis: indices(axis, given[axis]) for axis in AXES if given.get(axis) is not None}


def indices(axis: str, listed: Any) -> list[int]:
    """From a number, text such as "1-4,9" or "X,Y", or a list of either."""
    return sorted(set(_as_listed(axis, listed)))


def is_ascending(axis: str, listed: Any) -> bool:
    return _as_listed(axis, listed) == indices(axis, listed)


def _as_listed(axis: str, listed: Any) -> list[int]:
    items = listed if isinstance(listed, list) else [listed]
    words = [word.strip() for item in items for word in str(item).split(",")]
    if not words:
        raise ModelError(f"the list for {axis} is empty")
    return [index for word in words for index in _range(axis, word)]


def _range(axis: str, word: str) -> range:
    if axis == "direction" and word.upper() in _DIRECTIONS:
        word = str(_DIRECTIONS[word.upper()] + 1)
    most = len(_DIRECTIONS) if axis == "direction" else _MOST
    if found := re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", word):
        first, last = int(found[1]), int(found[2] or found[1])
        if 1 <= first <= last <= most:
            return range(first - 1, last)
    form = ", ".join(_DIRECTIONS) if axis == "direction" else "a number from 1, or a range like 2-5"
    raise ModelError(f"{axis} cannot be {word!r}: give {form}")
