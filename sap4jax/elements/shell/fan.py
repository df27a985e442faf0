"""The classic quadrilateral: four triangles, each in its own plane, around a centre node.

Triangle i has corner i, the next corner and the centre. Its matrices are made for those three
nodes alone, and the centre is condensed out without forming the matrices of all five.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.elements.base import Matrices
from sap4jax.elements.shell.clough_tocher import flat_triangle
from sap4jax.elements.shell.facet import Axes, Part, WallSection, following, product
from sap4jax.elements.shell.placement import at_nodes, facet_loads, total
from sap4jax.numerics import invert, product_across, unit

# The membrane's motions and the plate's, per translation and rotation along a triangle's axes.
_LOCAL = np.eye(6)[[0, 1, 5, 2, 4, 3]] * np.array([1, 1, 1, 1, 1, -1])[:, None]
# The same per unknown of a node, as a linear function of the nine cosines of those axes.
_MOTIONS = np.kron(_LOCAL.reshape(12, 3).T, np.eye(3))


class _Triangles(NamedTuple):
    area: Float[Array, "*triangles"]
    stiffness: Float[Array, "*triangles 3 6 3 6"]
    integrals: Float[Array, "*triangles 6 3 6"]
    """Of the membrane forces and the moments, over the area."""
    loads: Float[Array, "*triangles sets 3 6"]


def classic_quadrilateral(
    points: Float[Array, "4 3"], centre: Float[Array, "3"], axes: Axes, section: WallSection
) -> Matrices:
    """Points are measured from the mean of the corners."""
    each = jax.vmap(lambda start, end: _triangle(start, end, centre, axes, section))
    fan = each(points, following(points))
    integrals, centre_row = _on_nodes(fan.integrals), _on_nodes(fan.stiffness[:, 2])
    loads = _on_nodes(fan.loads) + section.free_strains.reshape(-1, 6) @ integrals
    stresses = integrals / (jnp.repeat(section.depths, 3)[:, None] * total(fan.area))

    # Static condensation of the centre. Its loads reach the corners, and strain the element even
    # when those are held, so they add to the initial stresses too.
    flexibility, coupling = invert(centre_row[:, 24:]), centre_row[:, :24]
    follows = -flexibility @ coupling
    return Matrices(
        stiffness=_ring(fan.stiffness) + product_across(coupling, follows),
        loads=loads[:, :24] + loads[:, 24:] @ follows,
        stress_matrix=stresses[:, :24] + stresses[:, 24:] @ follows,
        initial_stresses=section.locked_stresses + loads[:, 24:] @ flexibility @ stresses[:, 24:].T,
    )


def _triangle(
    start: Array, end: Array, centre: Array, axes: Axes, section: WallSection
) -> _Triangles:
    normal = unit(jnp.cross(start - centre, end - centre))
    y = unit(jnp.cross(normal, axes[0]))
    own = jnp.stack([jnp.cross(y, normal), y, normal])
    area, parts = flat_triangle(jnp.stack([start, end, centre]), own, section)
    # In the element's axes, the centre's stiff and soft directions do not share round-off.
    cosines = jnp.concatenate([own, own, product(own, axes.T)]).reshape(3, 9)
    motions = (cosines @ _MOTIONS).reshape(3, 2, 3, 6).transpose(1, 2, 0, 3)

    rows = jnp.concatenate([rows for part in parts for rows in (part.strains, part.modes)])
    forces = at_nodes(_local_forces(area, parts, rows, section), motions)
    across, turned = rows.reshape(2, 6, 3, 3).transpose(2, 3, 0, 1), motions.transpose(1, 2, 3, 0)
    columns = total([across[k, :, None] * turned[k, ..., None] for k in range(3)])
    stiffness = columns.reshape(18, 12) @ forces.reshape(12, 18)
    loads = facet_loads(section, parts, own, motions)
    return _Triangles(area, stiffness.reshape(3, 6, 3, 6), forces[:, :3].reshape(6, 3, 6), loads)


def _local_forces(
    area: Array, parts: tuple[Part, Part], rows: Float[Array, "12 3 3"], section: WallSection
) -> Float[Array, "2 6 3 3"]:
    """The mean strains and the modes of each part are three rows that no others couple to."""
    uniform = area * section.depths * section.materials
    of_modes = jnp.concatenate([part.rigidity[None] for part in parts])
    threes = rows.reshape(2, 2, 3, 3, 3)
    forces = [
        total([rigidity[:, :, j, None, None] * threes[:, kind, None, j] for j in range(3)])
        for kind, rigidity in enumerate([uniform, of_modes])
    ]
    return jnp.concatenate(forces, axis=1)


def _on_nodes(values: Float[Array, "4 rows 3 6"]) -> Float[Array, "rows 30"]:
    """What the four corners and then the centre get from the triangles that meet there."""
    corners = [values[i, :, 0] + values[i - 1, :, 1] for i in range(4)]
    return jnp.concatenate([*corners, total(values[:, :, 2])], axis=1)


def _ring(stiffness: Float[Array, "4 3 6 3 6"]) -> Float[Array, "24 24"]:
    """The stiffness with the centre held, in which each corner acts only on its two neighbours."""
    ahead, behind = stiffness[:, 0], jnp.roll(stiffness[:, 1, :, :2], 1, axis=0)
    blocks = {0: ahead[:, :, 0] + behind[:, :, 1], 1: ahead[:, :, 1], -1: behind[:, :, 0]}
    terms = [
        np.roll(np.eye(4), step, axis=1)[:, None, :, None] * block[:, :, None]
        for step, block in blocks.items()
    ]
    return total(terms).reshape(24, 24)
