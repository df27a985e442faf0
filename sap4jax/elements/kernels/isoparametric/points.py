"""One element at its integration points, and the matrices that are sums over them."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.arrays import Numbers
from sap4jax.elements.kernels.continuum import Elasticity
from sap4jax.elements.kernels.tensors import HOOP, strain_matrix
from sap4jax.numerics import product_across


class Points(NamedTuple):
    """The shape functions at each point, where it lies, and the volume that it stands for."""

    values: Float[Numbers, "points width"]
    gradients: Float[Array, "points axes width"]
    places: Float[Array, "points 3"]
    volumes: Float[Array, " points"]
    hoops: Float[Array, "points width"] | None = None
    """In a ring, the hoop strain per radial displacement of each node."""

    def mean(self) -> "Points":
        """One point for the whole element, whose strain is the mean one."""
        volume = self.volumes.sum(keepdims=True)
        return self.combined(self.volumes[None] / volume)._replace(volumes=volume)

    def combined(self, weights: Float[Numbers, "others points"]) -> "Points":
        """Other points, each of which is a weighted sum of these."""
        return jax.tree.map(lambda field: jnp.tensordot(weights, field, 1), self)

    def strains(self) -> Float[Array, "points components n"]:
        """Per unit displacement. A plane element has the first four components."""
        strains = strain_matrix(self.gradients)
        if self.hoops is not None:
            strains += self.hoops[:, None, :, None] * HOOP
        return strains.reshape(*strains.shape[:2], -1)

    def stresses(self, law: Elasticity) -> Float[Array, "points components n"]:
        strains = self.strains()
        kept = slice(strains.shape[1])
        return law.stiffness[..., kept, kept] @ strains

    def forces(self, stresses: Float[Array, "points 6"]) -> Float[Array, " n"]:
        """The nodal forces that keep `stresses` up."""
        strains = self.strains()
        work = self.volumes[:, None] * stresses[:, : strains.shape[1]]
        return jnp.sum(work[..., None] * strains, axis=(0, 1))

    def stiffness(self, law: Elasticity) -> Float[Array, "n n"]:
        work = self.volumes[:, None, None] * self.strains()
        n = work.shape[2]
        return product_across(work.reshape(-1, n), self.stresses(law).reshape(-1, n))

    def isotropic_stiffness(self, lame: Array, shear: Array) -> Float[Array, "n n"]:
        """The stiffness of a uniform isotropic solid, in a sixth of the operations."""
        count, axes, width = self.gradients.shape
        flat = self.gradients.mT.reshape(count, -1)
        products = product_across(self.volumes[:, None] * flat, flat)
        products = products.reshape(width, axes, width, axes)
        traces = jnp.asarray(sum(products[:, k, :, k] for k in range(axes)))
        shearing = products.swapaxes(1, 3) + traces[:, None, :, None] * np.eye(axes)[:, None]
        return (lame * products + shear * shearing).reshape(flat.shape[1], -1)
