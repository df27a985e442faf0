"""The geometry of a flat triangle or quadrilateral, and what its membrane and plate consist of.

Corners are measured from their mean, in the facet's own axes.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.arrays import Numbers
from sap4jax.cells import QUAD
from sap4jax.elements.kernels.jacobian import adjugate

Axes = Float[Array, "3 3"]
Corners = Float[Array, "corners 2"]

HOURGLASS = QUAD.natural.prod(axis=1)

_SHEAR_CORRECTION = 5 / 6

# Entry [i, c, m] is the share of d(motion m)/d(x_i) in strain c: xx, yy and engineering xy.
_STRAINS = np.array([[[1, 0], [0, 0], [0, 1]], [[0, 0], [0, 1], [1, 0]]])


class WallSection(NamedTuple):
    """A shell's wall and its loads in each set, in the axes of the element."""

    thickness: Float[Array, ""]
    elasticity: Float[Array, "3 3"]
    free_strains: Float[Array, "sets 2 3"]
    """The membrane strains and the curvatures that temperature alone would cause."""
    pressures: Float[Array, " sets"]
    body_forces: Float[Array, "sets 3"]
    """Per unit area, in global axes."""
    transverse_moduli: Float[Array, "2"] | None = None

    @property
    def bending_rigidity(self) -> Float[Array, "3 3"]:
        return self.thickness**3 / 12 * self.elasticity

    @property
    def materials(self) -> Float[Array, "2 3 3"]:
        """What turns strains into membrane stresses, and curvatures into moments."""
        return jnp.stack([self.elasticity, self.bending_rigidity])

    @property
    def depths(self) -> Float[Array, "2 1 1"]:
        """What turns those into forces and moments per length."""
        return jnp.stack([self.thickness, 1.0])[:, None, None]

    @property
    def locked_stresses(self) -> Float[Array, "sets 6"]:
        """Those that temperature causes if nothing moves."""
        return -jnp.sum(self.materials * self.free_strains[:, :, None], 3).reshape(-1, 6)

    @property
    def compliance(self) -> Float[Array, "3 3"]:
        cofactors = adjugate(self.elasticity)
        return cofactors / jnp.sum(cofactors[0] * self.elasticity[0])

    @property
    def shear_modulus(self) -> Float[Array, ""]:
        """The harmonic mean over all directions in the plane, which no choice of axes changes."""
        return 2 / jnp.sum(self.compliance * np.array([[1, -1, 0], [-1, 1, 0], [0, 0, 1]]))

    @property
    def shear_rigidities(self) -> Float[Array, "2"]:
        """The forces per length that unit shear strains xz and yz cause."""
        moduli = self.shear_modulus if self.transverse_moduli is None else self.transverse_moduli
        return jnp.broadcast_to(_SHEAR_CORRECTION * moduli * self.thickness, (2,))


class Part(NamedTuple):
    """A membrane or a plate, as ways to deform it, per unit of three motions of each corner.

    A membrane's motions are u, v and the rotation about z. A plate's are w and the tilts of the
    normal towards x and y, so that a point at height z moves by z times the tilt.

    The mean strains store the energy of a uniform state, and so pass the patch test. The modes
    store what varies over the facet. Neither does work on the other.
    """

    strains: Float[Array, "3 3 corners"]
    modes: Float[Array, "modes 3 corners"]
    rigidity: Float[Array, "modes modes"]
    loads: Float[Array, "3 corners"]
    """Those of a unit force per area along the first motion."""


def cross(a: Float[Array, "*batch 2"], b: Float[Array, "*batch 2"]) -> Float[Array, "*batch"]:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def product(a: Float[Numbers, "*batch m k"], b: Float[Numbers, "*batch k n"]) -> Array:
    """`a @ b` for tiny matrices, written out so that XLA fuses it with its neighbours."""
    return jnp.asarray(sum(a[..., k, None] * b[..., None, k, :] for k in range(a.shape[-1])))


def following(values: Array) -> Array:
    """What the next corner has, for each corner."""
    return jnp.roll(values, -1, axis=0)


def area_of(corners: Corners) -> Float[Array, ""]:
    return cross(corners[2] - corners[0], corners[-1] - corners[1]) / 2


def tributary_loads(corners: Corners) -> Float[Array, "3 corners"]:
    """The integral of each corner's linear or bilinear shape function, on the first motion."""
    across = following(corners) - jnp.roll(corners, 1, axis=0)
    return (cross(corners, across) / 6 + area_of(corners) / (3 * len(corners))) * np.eye(3, 1)


def mean_gradients(corners: Corners) -> Float[Array, "2 corners"]:
    """The mean gradient of each corner's shape function, by the divergence theorem."""
    across = following(corners) - jnp.roll(corners, 1, axis=0)
    return across.T[::-1] * np.array([[1], [-1]]) / (2 * area_of(corners))


def hourglass(corners: Float[Array, "4 2"]) -> Float[Array, "4"]:
    """What picks, from values at the corners, the part that no linear field explains."""
    return (HOURGLASS - HOURGLASS @ corners @ mean_gradients(corners)) / 4


def strain_rows(gradients: Float[Array, "2 corners"], first: int) -> Float[Array, "3 3 corners"]:
    """The strains of a vector whose x and y are motion `first` and the next."""
    picks = (_STRAINS @ np.eye(2, 3, first))[..., None]
    return gradients[0] * picks[0] + gradients[1] * picks[1]


def directed_strains(
    gradients: Float[Numbers, "*batch 2 n"], directions: Float[Numbers, "2 n"]
) -> Float[Array, "*batch 3 n"]:
    """The strains of shape functions that each move in their own direction."""
    along_x, along_y, (x, y) = gradients[..., 0, :], gradients[..., 1, :], directions
    return jnp.stack([along_x * x, along_y * y, along_x * y + along_y * x], axis=-2)
