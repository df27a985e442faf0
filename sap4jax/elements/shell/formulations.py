"""The shells that are one facet: the modern element and the classic triangle.

Points are measured from the mean of the element's corners. `fan` has the classic quadrilateral.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.elements.base import Matrices
from sap4jax.elements.shell.clough_tocher import flat_triangle
from sap4jax.elements.shell.facet import Axes, Section, area_of
from sap4jax.elements.shell.kirchhoff_mindlin import shear_deformable_plate
from sap4jax.elements.shell.membrane import membrane
from sap4jax.elements.shell.placement import corner_motions, facet_matrices


def modern(
    points: Float[Array, "corners 3"], axes: Axes, section: Section, drills: Bool[Array, ""]
) -> Matrices:
    """One facet in the mean plane, which the nodes of a warped element reach by rigid arms."""
    local = points @ axes.T
    corners = local[:, :2]
    parts = membrane(corners, section, drills), shear_deformable_plate(corners, section)
    motions = corner_motions(jnp.stack([axes] * len(points)), local[:, 2])
    return facet_matrices(section, area_of(corners), parts, axes, motions)


def classic_triangle(points: Float[Array, "3 3"], axes: Axes, section: Section) -> Matrices:
    area, parts = flat_triangle(points, axes, section)
    motions = corner_motions(jnp.stack([axes] * 3), np.zeros(3))
    return facet_matrices(section, area, parts, axes, motions)
