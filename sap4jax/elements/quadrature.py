"""Integration rules, as NumPy constants."""

import itertools
from typing import NamedTuple

import numpy as np
from jaxtyping import Float


class Rule(NamedTuple):
    points: Float[np.ndarray, "points axes"]
    weights: Float[np.ndarray, " points"]


def gauss(*orders: int) -> Rule:
    """The Gauss rule on a line, square or cube from -1 to 1, with one order for each axis."""
    points, weights = zip(*map(np.polynomial.legendre.leggauss, orders), strict=True)
    return Rule(
        np.array(list(itertools.product(*points))),
        np.prod(list(itertools.product(*weights)), axis=1),
    )
