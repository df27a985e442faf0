"""The stiffness of a facet in its own plane, the rotation about its normal included."""

from typing import NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import block_diag
from jaxtyping import Bool, Float

from sap4jax.arrays import Numbers
from sap4jax.cells import QUAD
from sap4jax.elements.kernels.jacobian import adjugate
from sap4jax.elements.shell import facet
from sap4jax.elements.shell.facet import Corners, Part, WallSection

# Drilling springs resist the slip between each node's rotation about the normal and the
# membrane's own. They come in pairs: for the mean of the slips, and for their scatter.
# Real springs, as shares of shear modulus x volume. More on the scatter would lock a dome.
_REAL = np.array([1.0, 1e-3])
# Token springs, as shares of the same and of the bending rigidity: the smaller one governs.
_TOKEN_BY_SHEAR, _TOKEN_BY_BENDING = np.array([1e-9, 1e-3]), 1e-4

# A fixed rotation counts if it is within 30 degrees of the normal. The margin keeps round-off from
# deciding on a slope of exactly that.
_ALIGNED = 0.75 - 1e-9

Rotations = Bool[Numbers, "*batch corners 3"]


def membrane(corners: Corners, section: WallSection, drills: Bool[Numbers, ""]) -> Part:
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
        bends, bending_rigidity, *_ = Bending.of(corners, section)
        # Bending turns the ends of a facet against each other, which must not count as slip.
        xi, eta = QUAD.natural.T[..., None, None]
        modes = jnp.concatenate([modes + 4 / area * (xi * bends[0] - eta * bends[1]), bends])
        rigidity = block_diag(rigidity, bending_rigidity)
    return Part(facet.strain_rows(gradients, 0), modes, rigidity, facet.tributary_loads(corners))


class Bending(NamedTuple):
    """The hourglass motions of a quadrilateral along its two natural axes.

    This is the assumed-stress element of Pian and Sumihara in closed form. Each motion is resisted
    by a direct stress along its axis that varies linearly across it, with a mean of zero.
    """

    modes: Float[Array, "2 3 4"]
    rigidity: Float[Array, "2 2"]
    stresses: Float[Array, "3 2"]
    """The components of each of those stresses, to any scale."""
    centroid: Float[Array, "2"]
    """The natural coordinate across each axis at which its stress is zero."""
    work: Float[Array, ""]
    """What either stress does on a unit of its own mode."""

    @classmethod
    def of(cls, corners: Corners, section: WallSection) -> Self:
        tangents = jnp.matmul(QUAD.natural.T / 4, corners)
        modes = jnp.pad(tangents, ((0, 0), (0, 1)))[..., None] * facet.hourglass(corners)
        taper, jacobian = facet.HOURGLASS @ corners / 4, facet.area_of(corners) / 4
        centroid = facet.cross(taper, tangents[::-1]) * np.array([1, -1]) / (3 * jacobian)
        x, y = tangents.T
        stresses = jnp.stack([x * x, y * y, x * y])
        spread = np.eye(2) - 3 * jnp.outer(centroid, centroid)
        flexibility = stresses.T @ section.compliance @ stresses * spread
        work = 4 / 3 * jacobian * section.thickness
        rigidity = work * adjugate(flexibility) / facet.cross(*flexibility)
        return cls(modes, rigidity, stresses, centroid, work)

    def free_motions(self, strains: Float[Array, "4 3"]) -> Float[Array, "2"]:
        """How far each mode moves if heat gives the corners these strains, and nothing resists."""
        return jnp.sum(QUAD.natural[:, ::-1] * (strains @ self.stresses), axis=0) / 4

    def corner_stresses(self, motions: Float[Array, "2"]) -> Float[Array, "4 3"]:
        """What the modes add to the mean stresses."""
        sizes = self.rigidity @ motions / self.work
        return (QUAD.natural[:, ::-1] - self.centroid) * sizes @ self.stresses.T


def _drilling_springs(section: WallSection, area: Array, drills: Numbers) -> Float[Array, "2"]:
    # G t^3 / 4 is about the bending rigidity. The two token springs act in series.
    by_bending = _TOKEN_BY_BENDING * section.thickness**2 / 4
    token = 1 / (1 / (_TOKEN_BY_SHEAR * area) + 1 / by_bending)
    return section.shear_modulus * section.thickness * jnp.where(drills, _REAL * area, token)


def has_drilling(
    fixed: Rotations, normal: Float[Numbers, "*batch 3"], limit: float = _ALIGNED
) -> Numbers:
    """Whether the rotation about a shell's normal is meant as a real unknown.

    Models made for the classic element fix it to be rid of it, and real springs would then clamp
    the membrane. The sign of that is a fixed rotation at every corner, or at two of which one has
    no other: a clamped edge or a plane of symmetry fixes more.
    """
    held = (fixed * normal[..., None, :] ** 2).sum(axis=-1) > limit
    alone = held & (fixed.sum(axis=-1) == 1)
    return ~(held.all(axis=-1) | (alone.any(axis=-1) & (held.sum(axis=-1) > 1)))


def is_borderline(fixed: Rotations, normal: Float[Numbers, "*batch 3"]) -> Numbers:
    """Whether a turn of a few hundredths of a degree would change what `has_drilling` says."""
    return has_drilling(fixed, normal, _ALIGNED - 5e-4) != has_drilling(
        fixed, normal, _ALIGNED + 5e-4
    )
