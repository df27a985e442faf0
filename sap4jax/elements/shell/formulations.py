"""The classic and the modern shell. Points are measured from the mean of the element's corners."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.elements.base import Matrices
from sap4jax.elements.condensation import condensed
from sap4jax.elements.shell.clough_tocher import thin_plate
from sap4jax.elements.shell.facet import Part, Section, area_of, following, product
from sap4jax.elements.shell.kirchhoff_mindlin import shear_deformable_plate
from sap4jax.elements.shell.membrane import membrane
from sap4jax.elements.shell.placement import Placed, corner_motions, placed, summed
from sap4jax.numerics import unit

Axes = Float[Array, "3 3"]

# Entry [triangle, corner, node] is one where a triangle has that node. The centre is the last.
_FAN = np.eye(5)[[[side, (side + 1) % 4, 4] for side in range(4)]]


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
    area, parts = _triangle(points, axes, section)
    motions = corner_motions(jnp.stack([axes] * 3), np.zeros(3))
    return _alone(section, placed(section, area, parts, axes, motions))


def classic_quadrilateral(
    points: Float[Array, "4 3"], centre: Float[Array, "3"], axes: Axes, section: Section
) -> Matrices:
    """Four triangles, each in its own plane, around a centre node that is condensed out."""

    def triangle(start: Array, end: Array, nodes: Array) -> Placed:
        normal = unit(jnp.cross(start - centre, end - centre))
        y = unit(jnp.cross(normal, axes[0]))
        own = jnp.stack([jnp.cross(y, normal), y, normal])
        area, (first, second) = _triangle(jnp.stack([start, end, centre]), own, section)
        # In the element's axes, the centre's stiff and soft directions do not share round-off.
        motions = corner_motions(jnp.stack([own] * 4 + [own @ axes.T]), np.zeros(5))
        return placed(section, area, (_spread(first, nodes), _spread(second, nodes)), own, motions)

    triangles = jax.vmap(triangle)(points, following(points), jnp.asarray(_FAN))
    return condensed(summed(section, triangles), 24)


def _triangle(
    points: Float[Array, "3 3"], axes: Axes, section: Section
) -> tuple[Array, tuple[Part, Part]]:
    corners = (points - points.mean(axis=0)) @ axes[:2].T
    return area_of(corners), (membrane(corners, section, False), thin_plate(corners, section))


def _alone(section: Section, facet: Placed) -> Matrices:
    return summed(section, jax.tree.map(lambda array: array[None], facet))


def _spread(part: Part, nodes: Float[Array, "3 5"]) -> Part:
    """A triangle's part in the motions of all five nodes."""
    strains, modes, loads = (
        product(rows, nodes) for rows in (part.strains, part.modes, part.loads)
    )
    return Part(strains, modes, part.rigidity, loads)
