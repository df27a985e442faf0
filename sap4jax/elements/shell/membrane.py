"""The stiffness of a facet in its own plane, the rotation about its normal included."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import block_diag
from jaxtyping import Bool, Float

from sap4jax.arrays import Numbers
from sap4jax.cells import QUAD
from sap4jax.elements.jacobian import adjugate
from sap4jax.elements.shell import facet
from sap4jax.elements.shell.facet import Corners, Part, Section

# Drilling springs resist the slip between each node's rotation about the normal and the
# membrane's own. They come in pairs: for the mean of the slips, and for their scatter.
# Real springs, as shares of shear modulus x volume. More on the scatter would lock a dome.
_REAL = np.array([1.0, 1e-3])
# Token springs, as shares of the same and of the bending rigidity: the smaller one governs.
_TOKEN_BY_SHEAR, _TOKEN_BY_BENDING = np.array([1e-9, 1e-3]), 1e-4


def membrane(corners: Corners, section: Section, drills: Bool[Numbers, ""]) -> Part:
    """Constant strain, plus two modes of in-plane bending if there are four corners.

    Unless it `drills`, the rotation about the normal is held only just enough to be solved for.
    """
    count, area = len(corners), facet.area_of(corners)
    gradients = facet.mean_gradients(corners)
    u, v, rotation = np.eye(3)[..., None]
    modes = np.eye(count)[:, None] * rotation - (gradients[0] * v - gradients[1] * u) / 2
    on_mean, on_scatter = _drilling_springs(section, area, drills) / count
    rigidity = on_scatter * np.eye(count) + (on_mean - on_scatter) / count
    if count == 4:
        tangents = jnp.matmul(QUAD.natural.T / 4, corners)
        bends = jnp.pad(tangents, ((0, 0), (0, 1)))[..., None] * facet.hourglass(corners)
        # Bending turns the ends of a facet against each other, which must not count as slip.
        xi, eta = QUAD.natural.T[..., None, None]
        modes = jnp.concatenate([modes + 4 / area * (xi * bends[0] - eta * bends[1]), bends])
        rigidity = block_diag(rigidity, _bending_rigidity(corners, tangents, section))
    return Part(facet.strain_rows(gradients, 0), modes, rigidity, facet.tributary_loads(corners))


def _bending_rigidity(
    corners: Corners, tangents: Float[Array, "2 2"], section: Section
) -> Float[Array, "2 2"]:
    """The stiffness of the hourglass motions along the two natural axes.

    This is the assumed-stress element of Pian and Sumihara in closed form. Each motion is resisted
    by a direct stress along its axis that varies linearly across it, with a mean of zero.
    """
    taper, jacobian = facet.HOURGLASS @ corners / 4, facet.area_of(corners) / 4
    centroid = facet.cross(taper, tangents[::-1]) * np.array([1, -1]) / (3 * jacobian)
    x, y = tangents.T
    stresses = jnp.stack([x * x, y * y, x * y])
    spread = np.eye(2) - 3 * jnp.outer(centroid, centroid)
    flexibility = stresses.T @ section.compliance @ stresses * spread
    return 4 / 3 * jacobian * section.thickness * adjugate(flexibility) / facet.cross(*flexibility)


def _drilling_springs(section: Section, area: Array, drills: Numbers) -> Float[Array, "2"]:
    by_bending = _TOKEN_BY_BENDING * section.thickness**2 / 4
    token = 1 / (1 / (_TOKEN_BY_SHEAR * area) + 1 / by_bending)
    return section.shear_modulus * section.thickness * jnp.where(drills, _REAL * area, token)
