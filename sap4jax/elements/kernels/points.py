"""A continuum element at some points, and the sums over them that an elastic law makes."""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from sap4jax.arrays import Numbers
from sap4jax.cells.shapes import Shapes
from sap4jax.elements.kernels.jacobian import mapping
from sap4jax.elements.kernels.tensors import HOOP, NORMAL, STRAINS, TENSOR, strain_matrix
from sap4jax.numerics import product_across, safe_divide

# A length, area or volume this small beside its element's size counts as zero.
DEGENERATE = 1e-9


class Points(NamedTuple):
    """The shape functions at each point, and the volume that it stands for."""

    values: Float[Numbers, "points width"]
    gradients: Float[Array, "points axes width"]
    determinants: Float[Array, " points"]
    volumes: Float[Array, " points"]
    hoops: Float[Array, "points width"] | None = None
    """In a ring, the hoop strain per radial displacement of each node."""
    modes: "Points | None" = None
    """The same for any incompatible modes, in place of the nodes."""

    @classmethod
    def of(
        cls,
        shapes: Shapes,
        coordinates: Float[Array, "width axes"],
        weights: Numbers,
        natural: Float[np.ndarray, "points axes"] | None = None,
    ) -> Self:
        """Given their `natural` places, the centre first, they have the modes 1 - x^2 too.

        A mode's gradient is J^-1 (-2 x). Taylor's correction puts J0^-1 det J0 / det J in place of
        J^-1, where J0 is at the centre. Times the volume det J dx, that integrates to zero, so a
        uniform stress does no work on the modes and a distorted element passes the patch test.
        """
        mapped = mapping(shapes.slopes, coordinates)
        determinants = mapped.determinant
        own = cls(
            shapes.values, mapped.gradients(shapes.slopes), determinants, weights * determinants
        )
        if natural is None:
            return own
        slopes = -2 * safe_divide(determinants[0], determinants)[:, None] * natural
        return own._replace(modes=own._replace(gradients=mapped.inverse[0] * slopes[:, None]))

    def at(self, rows: slice | Int[Array, " some"]) -> "Points":
        return jax.tree.map(lambda field: jnp.asarray(field)[rows], self)

    def uncollapsed(self, rows: Int[Numbers, " some"]) -> Int[Array, " some"]:
        """`rows`, with 0 for each point at which the element has no extent, and so no strain."""
        return jnp.where(self.determinants[rows] <= DEGENERATE * self.determinants[0], 0, rows)

    def mean(self) -> "Points":
        """One point for the whole element, whose strain is the mean one."""
        volume = self.volumes.sum(keepdims=True)
        return self.combined(self.volumes[None] / volume)._replace(volumes=volume)

    def combined(self, weights: Float[Numbers, "others points"]) -> "Points":
        """Other points, each of which is a weighted sum of these."""
        return jax.tree.map(lambda field: jnp.tensordot(weights, field, 1), self)

    def strains(self) -> Float[Array, "points components n"]:
        """Per unit displacement of the nodes. A plane element has the first four components."""
        strains = strain_matrix(self.gradients)
        if self.hoops is not None:
            strains += self.hoops[:, None, :, None] * HOOP
        return jax.lax.collapse(strains, 2)

    def with_modes(self) -> "Points":
        """The functions of any modes as if they were those of further nodes."""
        if (modes := self.modes) is None:
            return self
        gradients = jnp.concatenate([self.gradients, modes.gradients], axis=2)
        hoops = None
        if self.hoops is not None and modes.hoops is not None:
            hoops = jnp.hstack([self.hoops, modes.hoops])
        return self._replace(gradients=gradients, hoops=hoops, modes=None)

    def strained(self, motion: Float[Array, " n"]) -> Float[Array, "points components"]:
        """`strains() @ motion`, without forming that matrix."""
        axes = self.gradients.shape[1]
        vectors, picks = motion.reshape(-1, axes), STRAINS[: 2 * axes, :axes, :axes]
        strains = jax.lax.collapse(self.gradients @ vectors, 1) @ picks.reshape(2 * axes, -1).T
        if self.hoops is not None:
            strains += (self.hoops @ vectors[:, :1]) * HOOP[:, 0, 0]
        return strains

    def tensors(self, stresses: Float[Array, "*points components"]) -> Array:
        """The `stresses` along the element's two or three axes, as symmetric matrices."""
        axes = self.gradients.shape[1]
        return stresses[..., TENSOR[:axes, :axes]]

    def forces(self, stresses: Float[Array, "*points components"]) -> Float[Array, " n"]:
        """The nodal forces that keep `stresses` up, which are uniform if they have no points."""
        if stresses.ndim == 1:
            integrals = jnp.sum(self.volumes[:, None, None] * self.gradients, axis=0)
            return (integrals.T @ self.tensors(stresses)).ravel()
        strains = self.strains()
        work = self.volumes[:, None] * stresses[:, : strains.shape[1]]
        return jnp.sum(work[..., None] * strains, axis=(0, 1))


class Elasticity(NamedTuple):
    """Stress = `stiffness` @ strain + `thermal`. Each is uniform, or has an axis of points."""

    stiffness: Float[Array, "*points components components"]
    thermal: Float[Array, "*points components"]

    def turned(self, rotation: Float[Array, "components components"]) -> "Elasticity":
        """The same uniform law in the axes to which `rotation` refers stresses."""
        return Elasticity(rotation @ self.stiffness @ rotation.T, rotation @ self.thermal)

    def stress_matrix(self, strains: Float[Array, "points components n"]) -> Array:
        kept = slice(strains.shape[1])
        return self.stiffness[..., kept, kept] @ strains

    def stresses(self, strains: Float[Array, "points components"]) -> Array:
        """With any shears across a plane element, which a skew material takes to stay in it."""
        return jnp.sum(self.stiffness[..., : strains.shape[1]] * strains[:, None], axis=2)

    def between(self, rows: Points, columns: Points) -> Float[Array, "m n"]:
        """The stiffness between two sets of functions: the integral of B^T D B."""
        work = rows.volumes[:, None, None] * rows.strains()
        stresses = self.stress_matrix(columns.strains())
        return product_across(jax.lax.collapse(work, 0, 2), jax.lax.collapse(stresses, 0, 2))


class IsotropicElasticity(NamedTuple):
    """An `Elasticity` that is uniform and isotropic, in a solid. It needs fewer operations."""

    lame: Float[Array, ""]
    shear: Float[Array, ""]
    thermal: Float[Array, "*points 6"]

    def stress_matrix(self, strains: Float[Array, "points 6 n"]) -> Array:
        swelling = strains[:, :1] + strains[:, 1:2] + strains[:, 2:3]
        normal = NORMAL[:, None]  # twice the shear modulus acts on these, and once on a shear angle
        return self.lame * normal * swelling + self.shear * (1 + normal) * strains

    def stresses(self, strains: Float[Array, "points 6"]) -> Array:
        return self.stress_matrix(strains[..., None])[..., 0]

    def between(self, rows: Points, columns: Points) -> Float[Array, "m n"]:
        """At a sixth of the cost of B^T D B.

        With P[a, i, b, j] the integral of dNa/dxi dNb/dxj, the stiffness is
        lame P[a, i, b, j] + shear (P[a, j, b, i] + delta[i, j] P[a, k, b, k]).
        """
        count, _, width = rows.gradients.shape
        weighted = (rows.volumes[:, None, None] * rows.gradients).T.reshape(-1, count)
        products = (weighted @ columns.gradients.mT.reshape(count, -1)).reshape(width, 3, -1, 3)
        trace = sum(products[:, k : k + 1, :, k : k + 1] for k in range(3))
        shearing = products.swapaxes(1, 3) + trace * np.eye(3)[:, None]
        return (self.lame * products + self.shear * shearing).reshape(3 * width, -1)


Law = Elasticity | IsotropicElasticity
