"""Many numbers at a time, with Fortran's spellings allowed."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from legacy_io.numbers import parse_real
from sap4jax.readers.keywords.findings import Fault, reject

_LARGEST = 2**31 - 1  # number of a node or an element
_GAP = re.compile(r"[\d.]\s+[-+]?[\d.]")


def of_lines(rows: Sequence[str], places: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """As `reals`, for all the fields of some lines. It is much quicker on plain numbers."""
    text = ",".join(rows)
    kind = float if any(mark in text for mark in ".eE") else np.int64
    with suppress(ValueError):
        values = np.loadtxt([text], kind, comments=None, delimiter=",", ndmin=1).astype(float)
        if np.isfinite(values).all():
            return values
    return reals(text.split(","), places.repeat(counts))


def reals(words: Sequence[str], places: np.ndarray) -> np.ndarray:
    """The value of each word, or NaN for a blank one."""
    with suppress(ValueError):
        values = np.fromiter(map(float, words), float, len(words))
        if np.isfinite(values).all() and "_" not in "".join(words):
            return values
    return np.array([real(word, place) for word, place in zip(words, places, strict=True)], float)


def real(word: str, place: int) -> float:
    word = word.strip()
    if not word:
        return np.nan
    if _GAP.search(word):
        raise Fault(place, f"{word[:40]!r} is not one number; put commas between numbers")
    bare = word[:-1] if word[-1] in "eEdD" and len(word) > 1 else word  # 1.e is 1
    value = parse_real(bare) if len(word) < 100 else None
    if value is None:
        raise Fault(place, f"{word[:40]!r} is not a number")
    return value


def whole(values: np.ndarray, places: np.ndarray, noun: str) -> np.ndarray:
    """Values that count or number something."""
    reject(np.isnan(values), places, f"{noun} is missing")
    reject(
        (values != np.floor(values)) | (values < 1) | (values > _LARGEST),
        places,
        lambda at: (
            f"{noun} is {values.flat[at]:.12g}, but must be a whole number from 1 to {_LARGEST:,}"
        ),
    )
    return values.astype(np.int64)


def directions(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Directions that are typed as 1 to 6, counted from 0."""
    found = whole(values, places, "the direction") - 1
    reject(found > 5, places, "the direction must be from 1 to 6")
    return found


def direction_flags(first: np.ndarray, last: np.ndarray, places: np.ndarray) -> np.ndarray:
    """(lines, 6) flags for the directions from `first` to `last`, which may be left out."""
    low = whole(first, places, "the direction")
    high = whole(np.where(np.isnan(last) | (last == 0), low, last), places, "the direction")
    reject(high > 6, places, lambda at: f"direction {high[at]} is not supported; use 1 to 6")
    reject(high < low, places, "the last direction is below the first")
    return (low[:, None] <= np.arange(1, 7)) & (np.arange(1, 7) <= high[:, None])
