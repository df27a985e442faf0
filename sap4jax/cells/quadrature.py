"""Gauss integration rules."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Float


class Rule(NamedTuple):
    points: Float[np.ndarray, "points axes"]
    weights: Float[np.ndarray, " points"]


def gauss(*orders: int) -> Rule:
    """The Gauss rule on a line, square or cube from -1 to 1, with one order for each axis."""
    return product(*(simplex_rule(1, order) for order in orders))


def gauss_fractions(order: int) -> tuple[np.ndarray, np.ndarray]:
    """The Gauss points of a line as fractions of its length, and weights that add up to one."""
    points, weights = simplex_rule(1, order)
    return (points[:, 0] + 1) / 2, weights / 2


def product(*rules: Rule) -> Rule:
    """The rule that runs over the axes of all `rules`, the last one fastest."""
    points, weights = zip(*rules, strict=True)
    return Rule(
        np.array([np.hstack(parts) for parts in itertools.product(*points)]),
        np.prod(list(itertools.product(*weights)), axis=1),
    )


def symmetric_rule(dimension: int, order: int) -> Rule:
    """The usual rule of elements on a line, a unit triangle or a unit tetrahedron.

    A line has `order` points. The others have their centroid for order 1, and otherwise one point
    near each corner, which is exact to degree 2.
    """
    if dimension == 1:
        return simplex_rule(1, order)
    points = np.full((1, dimension), 1 / (dimension + 1))
    if order > 1:
        # The corners' second moment about the centroid is dimension + 2 times that of the volume.
        corners = np.eye(dimension + 1, dimension, -1)
        points = points + (corners - points) / np.sqrt(dimension + 2)
    return Rule(points, np.full(len(points), 1 / math.factorial(dimension) / len(points)))


def simplex_rule(dimension: int, order: int) -> Rule:
    """The rule on a line, or on a unit triangle or tetrahedron taken as a collapsed cube."""
    if dimension == 1:
        points, weights = np.polynomial.legendre.leggauss(order)
        return Rule(points[:, None], weights)
    from scipy.special import roots_jacobi  # slow to import, and seldom needed

    # Collapsing gives each axis a Jacobian (1 - x)^power, which a Gauss-Jacobi rule has built in.
    powers = np.arange(dimension)[::-1]
    points, weights = product(*(Rule(*roots_jacobi(order, power, 0)) for power in powers))
    fractions = (1 + points) / 2
    room = np.cumprod(1 - fractions, axis=1) / (1 - fractions)
    return Rule(fractions * room, weights / 2.0 ** np.sum(powers + 1))
