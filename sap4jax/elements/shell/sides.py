"""What both plates share: each side bends as a beam, and tilts linearly about its own line."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.elements.shell import facet
from sap4jax.elements.shell.facet import Corners


def vectors(corners: Corners) -> Float[Array, "2 sides"]:
    return (facet.following(corners) - corners).T


def gaps(corners: Corners) -> Float[Array, "sides 3 corners"]:
    """The rise along each side that the mean tilt of its ends does not explain.

    Constant curvature leaves none. A side closes its gap by bending in an S, or by shear.
    """
    start = np.eye(len(corners))[:, None]
    end = np.roll(start, 1, axis=2)
    tilts = jnp.pad(vectors(corners).T, ((0, 0), (1, 0)))[..., None]
    return tilts * (start + end) / 2 + np.eye(3, 1) * (end - start)


def bulges(corners: Corners) -> Float[Array, "2 sides"]:
    """The extra tilt at the middle of each side that closes a unit gap by bending alone."""
    sides = vectors(corners)
    return -1.5 * sides / (sides[0] ** 2 + sides[1] ** 2)  # a parabola's mean is 2/3 of its peak


def bulge_gradients(corners: Corners) -> Float[Array, "2 sides"]:
    """The mean gradient of a function that is a unit parabola on one side and zero on the rest."""
    return vectors(corners)[::-1] * np.array([[2], [-2]]) / (3 * facet.area_of(corners))


def mean_curvatures(corners: Corners, tilts: Float[Array, "2 sides"]) -> Float[Array, "3 3 n"]:
    """By the divergence theorem, given the extra `tilts` at the sides' middles per unit gap."""
    by_gap = facet.directed_strains(bulge_gradients(corners), tilts)
    by_sides = sum(by_gap[:, side, None, None] * gap for side, gap in enumerate(gaps(corners)))
    return facet.strain_rows(facet.mean_gradients(corners), 1) + by_sides
