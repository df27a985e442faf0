"""Points in the unit cube, drawn a block at a time.

A point depends only on the method, the seed and its own number (and on the count, in a Latin
hypercube), so neither the size of the blocks nor an interruption can change it.
"""

import warnings
from collections.abc import Callable

import numpy as np
from jaxtyping import Float

from sap4jax.errors import ModelError, check_choice

SOBOL_DIMENSIONS = 21_201
MOST_DESIGNS = 2**30

Draw = Callable[[int, int], Float[np.ndarray, "designs dimensions"]]
"""The points numbered from `start` up to `stop`."""


def chosen_method(method: str, dimensions: int) -> str:
    check_choice("method", method, ("auto", *_METHODS))
    if dimensions <= SOBOL_DIMENSIONS:
        return "sobol" if method == "auto" else method
    if method == "sobol":
        raise ModelError(
            f"a Sobol sequence has at most {SOBOL_DIMENSIONS:,} dimensions, and {dimensions:,} "
            "entries vary: use the latin or the random method"
        )
    return "latin" if method == "auto" else method


def designs(method: str, dimensions: int, count: int, seed: int) -> Draw:
    return _METHODS[method](dimensions, count, seed)


def _sobol(dimensions: int, count: int, seed: int) -> Draw:
    from scipy.stats import qmc

    engine = qmc.Sobol(dimensions, seed=np.random.default_rng(seed))

    def draw(start: int, stop: int) -> np.ndarray:
        if start < engine.num_generated:
            engine.reset()
        if start > engine.num_generated:
            engine.fast_forward(start - engine.num_generated)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")
            return engine.random(stop - start)

    return draw


def _random(dimensions: int, count: int, seed: int) -> Draw:
    def draw(start: int, stop: int) -> np.ndarray:
        bits = np.random.PCG64(seed).advance(start * dimensions)  # each number takes one step
        return np.random.Generator(bits).random((stop - start, dimensions))

    return draw


def _latin(dimensions: int, count: int, seed: int) -> Draw:
    """SciPy's hypercube is made whole, in memory. Here each stratum is computed when needed."""
    within_stratum = _random(dimensions, count, seed)
    keys = np.random.default_rng([seed, 1]).integers(2**32, size=(dimensions, 6), dtype=np.uint32)
    half = max(((count - 1).bit_length() + 1) // 2, 1)

    def draw(start: int, stop: int) -> np.ndarray:
        strata = np.repeat(np.arange(start, stop, dtype=np.uint32), dimensions)
        # Shuffling again whatever lands past the count leaves a permutation of the rest.
        pending = np.arange(len(strata))
        while len(pending):
            strata[pending] = _shuffled(strata[pending], keys[pending % dimensions], half)
            pending = pending[strata[pending] >= count]
        return (strata.reshape(-1, dimensions) + within_stratum(start, stop)) / count

    return draw


def _shuffled(numbers: np.ndarray, keys: np.ndarray, half: int) -> np.ndarray:
    """A Feistel network: for each row of keys, a permutation of the numbers of 2 * half bits."""
    left, right = numbers >> half, numbers & (2**half - 1)
    for key in keys.T:  # any hash will do. Large odd factors carry low bits into the high ones
        mixed = (right + key) * np.uint32(0x9E3779B1)
        mixed = (mixed ^ (mixed >> 15)) * np.uint32(0x85EBCA6B)
        left, right = right, left ^ (mixed >> (32 - half))
    return (left << half) | right


_METHODS = {"sobol": _sobol, "latin": _latin, "random": _random}
