"""The classic and the modern shell. Points are measured from the mean of the element's corners."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.elements.base import Matrices
from sap4jax.elements.condensation import condensed
from sap4jax.elements.shell import facet
from sap4jax.elements.shell.clough_tocher import thin_plate
from sap4jax.elements.shell.facet import Section
from sap4jax.elements.shell.kirchhoff_mindlin import shear_deformable_plate
from sap4jax.elements.shell.membrane import membrane
from sap4jax.numerics import unit

Axes = Float[Array, "3 3"]

# Which of the five nodes, the centre last, each of the four triangles has at each corner.
_FAN = np.eye(5)[[[side, (side + 1) % 4, 4] for side in range(4)]]


def modern(
    points: Float[Array, "corners 3"], axes: Axes, section: Section, drills: Bool[Array, ""]
) -> Matrices:
    """One facet in the mean plane, which the nodes of a warped element reach by rigid arms."""
    local = points @ axes.T
    corners = local[:, :2]
    parts = membrane(corners, section, drills), shear_deformable_plate(corners, section)
    motions = facet.corner_motions(jnp.tile(axes, (len(points), 1, 1)), local[:, 2])
    return facet.joined(section, facet.area_of(corners), parts, axes, motions)


def classic_triangle(
    points: Float[Array, "3 3"], axes: Axes, section: Section, node_axes: Float[Array, "3 3 3"]
) -> Matrices:
    """`node_axes` are the triangle's axes in those of each node's unknowns."""
    corners = (points - points.mean(axis=0)) @ axes[:2].T
    parts = membrane(corners, section, False), thin_plate(corners, section)
    motions = facet.corner_motions(node_axes, np.zeros(3))
    return facet.joined(section, facet.area_of(corners), parts, axes, motions)


def classic_quadrilateral(
    points: Float[Array, "4 3"], centre: Float[Array, "3"], axes: Axes, section: Section
) -> Matrices:
    """Four triangles, each in its own plane, around a centre node that is condensed out."""

    def triangle(start: Array, end: Array) -> tuple[Matrices, Array]:
        doubled = jnp.cross(start - centre, end - centre)
        normal = unit(doubled)
        y = unit(jnp.cross(normal, axes[0]))
        own = jnp.stack([jnp.cross(y, normal), y, normal])
        # In the element's axes, the centre's stiff and soft directions do not share round-off.
        node_axes = jnp.stack([own, own, own @ axes.T])
        matrices = classic_triangle(jnp.stack([start, end, centre]), own, section, node_axes)
        return matrices, doubled @ normal

    each, areas = jax.vmap(triangle)(points, facet.following(points))
    weights = (areas / areas.sum())[:, None, None]
    spread = np.kron(_FAN, np.eye(6))
    whole = Matrices(
        stiffness=jnp.einsum("tki,tkj->ij", spread, each.stiffness @ spread),
        loads=jnp.einsum("tsk,tkj->sj", each.loads, spread),
        stress_matrix=jnp.einsum("tck,tkj->cj", weights * each.stress_matrix, spread),
        initial_stresses=each.initial_stresses[0],
    )
    return condensed(whole, 24)
