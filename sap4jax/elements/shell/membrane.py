"""The stiffness of a facet in its own plane, the rotation about its normal included."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.arrays import Numbers
from sap4jax.elements.shapes import QUAD_CORNERS, adjugate
from sap4jax.elements.shell import facet
from sap4jax.elements.shell.facet import Corners, Part, Section

_HOURGLASS = QUAD_CORNERS.prod(axis=1)

# Drilling springs resist the difference between each node's rotation about the normal and the
# membrane's own. They come in pairs: for the mean of those differences, and for their scatter.
# Real springs, as shares of shear modulus x volume. Stiffer ones would lock a curved shell.
_REAL = np.array([1e-1, 1e-3])
# Token springs, as shares of the same and of the bending rigidity: the smaller one governs.
_TOKEN_BY_SHEAR, _TOKEN_BY_BENDING = np.array([1e-9, 1e-3]), 1e-4


def membrane(corners: Corners, section: Section, drills: Bool[Numbers, ""]) -> Part:
    """Constant strain, plus two modes of in-plane bending if there are four corners.

    Unless it `drills`, the rotation about the normal is held only just enough to be solved for.
    """
    count, area = len(corners), facet.area_of(corners)
    gradients = facet.mean_gradients(corners)
    strains = facet.strain_rows(gradients).reshape(3, -1)
    rows, forces = strains, area * section.thickness * section.elasticity @ strains
    spins = jnp.tile(jnp.concatenate([-gradients[1], gradients[0]]) / 2, (count, 1))
    if count == 4:
        modes, rigidity = _bending_modes(corners, gradients, section)
        rows, forces = jnp.vstack([rows, modes]), jnp.vstack([forces, rigidity @ modes])
        spins += 4 / area * (QUAD_CORNERS * [-1, 1]) @ modes
    slips = jnp.hstack([-spins, np.eye(count)])
    on_mean, on_scatter = _drilling_springs(section, area, drills) / count
    moments = on_scatter * slips + (on_mean - on_scatter) * slips.mean(axis=0)

    def widened(matrix: Array) -> Array:
        return jnp.pad(matrix, ((0, 0), (0, count)))

    return Part(
        stiffness=jnp.vstack([widened(rows), slips]).T @ jnp.vstack([widened(forces), moments]),
        strains=widened(strains),
        loads=jnp.pad(facet.shares(corners), (0, 2 * count)),
    )


def compliance(section: Section) -> Float[Array, "3 3"]:
    cofactors = adjugate(section.elasticity)
    return cofactors / jnp.sum(cofactors[0] * section.elasticity[0])


def shear_modulus(section: Section) -> Float[Array, ""]:
    """The harmonic mean over all directions in the plane, which no choice of axes can change."""
    return 2 / jnp.sum(compliance(section) * np.array([[1, -1, 0], [-1, 1, 0], [0, 0, 1]]))


def _bending_modes(
    corners: Corners, gradients: Float[Array, "2 4"], section: Section
) -> tuple[Float[Array, "2 8"], Float[Array, "2 2"]]:
    """The hourglass motion along each natural axis, and the stiffness of the two.

    This is the assumed-stress element of Pian and Sumihara in closed form. Each mode is resisted
    by a direct stress along its axis that varies linearly across it, with a mean of zero.
    """
    tangents, taper = QUAD_CORNERS.T @ corners / 4, _HOURGLASS @ corners / 4
    hourglass = _HOURGLASS / 4 - taper @ gradients
    jacobian = facet.cross(*tangents)
    centroid = facet.cross(taper, tangents[::-1]) * np.array([1, -1]) / (3 * jacobian)
    x, y = tangents.T
    stresses = jnp.stack([x * x, y * y, x * y])
    spread = np.eye(2) - 3 * jnp.outer(centroid, centroid)
    flexibility = stresses.T @ compliance(section) @ stresses * spread
    rigidity = 4 / 3 * jacobian * section.thickness * adjugate(flexibility)
    return (tangents[..., None] * hourglass).reshape(2, 8), rigidity / facet.cross(*flexibility)


def _drilling_springs(section: Section, area: Array, drills: Numbers) -> Float[Array, "2"]:
    shear = shear_modulus(section) * section.thickness
    by_bending = _TOKEN_BY_BENDING * section.thickness**2 / 4
    token = 1 / (1 / (_TOKEN_BY_SHEAR * area) + 1 / by_bending)
    return shear * jnp.where(drills, _REAL * area, token)
