"""A new cell and an element on it: the five-node pyramid, which joins hexahedra to tetrahedra."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from sap4jax import extend
from sap4jax.extend import Matrices, Values, cells, flag, per_element, variant

NORMAL = np.array([1, 1, 1, 0, 0, 0])
MERGED = np.eye(5)[[0, 1, 2, 3, 4, 4, 4, 4]]  # the node that each corner of the cube becomes


class CollapsedCube(extend.Cell):
    """The natural coordinates are those of a cube, whose whole top face is the apex."""

    def shapes(self, points: np.ndarray) -> extend.Shapes:
        values, slopes = cells.HEXAHEDRON.shapes(points)
        return extend.Shapes(values @ MERGED, slopes @ MERGED)


PYRAMID = CollapsedCube(
    name="pyramid",
    vtk_code=14,
    simplices=(1, 1, 1),
    corners=((-1, -1, -1), (1, -1, -1), (1, 1, -1), (-1, 1, -1), (0, 0, 1)),
    faces=((0, 3, 2, 1), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)),
)


class Pyramid(extend.ElementGroup):
    """Isotropic pyramids, whose base runs counter-clockwise as seen from the apex."""

    youngs_modulus: Values = per_element()
    poissons_ratio: Values = per_element()
    integration_order: Values = variant(default=2)
    active: Values = flag(default=True)

    cells = (PYRAMID,)
    components = extend.STRESSES_IN_SPACE

    def matrices(self, nodes: extend.Nodes) -> Matrices:
        points, weights = PYRAMID.quadrature(self.integration_order)  # a variant is a Python int
        slopes = PYRAMID.shapes(points).slopes
        mapped = extend.mapping(slopes, nodes.coordinates[self.connectivity])
        volumes = weights * mapped.determinant
        strains = extend.strain_matrix(mapped.gradients(slopes)).reshape(len(points), 6, 15)
        stresses = jnp.where(self.active, self._elasticity(), 0.0) @ strains  # a flag is traced
        stiffness = jnp.einsum("p,pci,pcj->ij", volumes, strains, stresses)
        return Matrices.without_loads(stiffness, jnp.average(stresses, axis=0, weights=volumes))

    def doubts(self, setting: extend.Setting) -> dict[str, np.ndarray]:
        points = setting.coordinates[self.connectivity.value]
        reach = np.linalg.norm(points[:, 4] - points[:, :4].mean(axis=1), axis=1)
        diagonal = np.linalg.norm(points[:, 2] - points[:, 0], axis=1)
        return {"is nearly flat: move its apex away from its base": reach < 0.01 * diagonal}

    def _elasticity(self) -> Array:
        ratio = self.poissons_ratio
        shear = self.youngs_modulus / (2 + 2 * ratio)
        lame = 2 * shear * ratio / (1 - 2 * ratio)
        return lame * np.outer(NORMAL, NORMAL) + shear * np.diag(1 + NORMAL)
