"""A new element type in one file: the four-node tetrahedron, whose strain is constant."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from sap4jax import extend
from sap4jax.extend import Matrices, Nodes, Values, per_element

CELL = extend.cells.TETRA
POINTS, WEIGHTS = CELL.quadrature(2)
SHAPES = CELL.shapes(POINTS)
NORMAL = np.array([1, 1, 1, 0, 0, 0])  # which of the six strains change the volume


class Tetrahedron(extend.ElementGroup):
    """Isotropic tetrahedra, whose first three nodes run counter-clockwise seen from the fourth."""

    youngs_modulus: Values = per_element()
    poissons_ratio: Values = per_element()
    mass_density: Values = per_element(default=0.0)

    cells = (CELL,)
    components = extend.STRESSES_IN_SPACE

    # Each method is written for one element, so `self.youngs_modulus` is one number.

    def matrices(self, nodes: Nodes) -> Matrices:
        volumes, gradients = self._geometry(nodes)
        strains = extend.strain_matrix(gradients)[0].reshape(6, 12)  # the same at every point
        stresses = self._elasticity() @ strains
        return Matrices.without_loads(volumes.sum() * strains.T @ stresses, stresses)

    def consistent_mass(self, nodes: Nodes) -> Array:
        volumes, _ = self._geometry(nodes)
        mass = self.mass_density * (volumes * SHAPES.values.T) @ SHAPES.values
        return jnp.kron(mass, np.eye(3))

    def faults(self, nodes: Nodes) -> dict[str, Array]:
        volumes, _ = self._geometry(nodes)
        return {"is inverted or flat: check the order of its nodes": volumes.sum() <= 0}

    def _geometry(self, nodes: Nodes) -> tuple[Array, Array]:
        """The volume that each Gauss point stands for, and the shape functions' gradients there."""
        mapped = extend.mapping(SHAPES.slopes, nodes.coordinates[self.connectivity])
        return WEIGHTS * mapped.determinant, mapped.gradients(SHAPES.slopes)

    def _elasticity(self) -> Array:
        ratio = self.poissons_ratio
        shear = self.youngs_modulus / (2 + 2 * ratio)
        lame = 2 * shear * ratio / (1 - 2 * ratio)
        return lame * np.outer(NORMAL, NORMAL) + shear * np.diag(1 + NORMAL)
