"""The classic and the modern shell. Points are measured from the mean of the element's corners."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.elements.base import Matrices
from sap4jax.elements.shell.clough_tocher import flat_triangle
from sap4jax.elements.shell.facet import Axes, Section, area_of
from sap4jax.elements.shell.kirchhoff_mindlin import shear_deformable_plate
from sap4jax.elements.shell.membrane import membrane
from sap4jax.elements.shell.placement import Placed, corner_motions, placed, summed


def modern(
    points: Float[Array, "corners 3"], axes: Axes, section: Section, drills: Bool[Array, ""]
) -> Matrices:
    """One facet in the mean plane, which the nodes of a warped element reach by rigid arms."""
    local = points @ axes.T
    corners = local[:, :2]
    parts = membrane(corners, section, drills), shear_deformable_plate(corners, section)
    motions = corner_motions(jnp.stack([axes] * len(points)), local[:, 2])
    return _alone(section, placed(section, area_of(corners), parts, axes, motions))


def classic_triangle(points: Float[Array, "3 3"], axes: Axes, section: Section) -> Matrices:
    area, parts = flat_triangle(points, axes, section)
    motions = corner_motions(jnp.stack([axes] * 3), np.zeros(3))
    return _alone(section, placed(section, area, parts, axes, motions))


def _alone(section: Section, facet: Placed) -> Matrices:
    return summed(section, jax.tree.map(lambda array: array[None], facet))
