"""A flat triangle or quadrilateral, and how its membrane and its plate make one element."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.arrays import Numbers
from sap4jax.elements.base import Matrices

Corners = Float[Array, "corners 2"]

# Row c picks the terms d(u_j)/d(x_i) of the strain c: xx, yy and engineering xy.
_STRAINS = np.array([[[1, 0], [0, 0]], [[0, 0], [0, 1]], [[0, 1], [1, 0]]])


class Section(NamedTuple):
    """A shell's wall and its loads in each set, in the axes of the element."""

    thickness: Float[Array, ""]
    elasticity: Float[Array, "3 3"]
    free_strains: Float[Array, "sets 6"]
    """The membrane strains and the curvatures that temperature alone would cause."""
    pressures: Float[Array, " sets"]
    body_forces: Float[Array, "sets 3"]
    """Per unit area, in global axes."""

    @property
    def bending_rigidity(self) -> Float[Array, "3 3"]:
        return self.thickness**3 / 12 * self.elasticity


class Part(NamedTuple):
    """A membrane or a plate. Its unknowns run over three motions, then over the corners.

    A membrane's motions are u, v and the rotation about z. A plate's are w and the tilts of the
    normal towards x and y, so that a point at height z moves by z times the tilt.
    """

    stiffness: Float[Array, "n n"]
    strains: Float[Array, "3 n"]
    """The strains or curvatures, averaged over the facet."""
    loads: Float[Array, " n"]
    """Those of a unit force per area along the first motion."""


def cross(a: Float[Array, "*batch 2"], b: Float[Array, "*batch 2"]) -> Float[Array, "*batch"]:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def following(values: Array) -> Array:
    """What the next corner has, for each corner."""
    return jnp.roll(values, -1, axis=0)


def area_of(corners: Corners) -> Float[Array, ""]:
    return cross(corners, following(corners)).sum() / 2


def shares(corners: Corners) -> Float[Array, " corners"]:
    """The integral of each corner's linear or bilinear shape function, about a mean of zero."""
    fan = cross(corners, following(corners)) / 2
    return (fan + jnp.roll(fan, 1) + fan.mean()) / 3


def mean_gradients(corners: Corners) -> Float[Array, "2 corners"]:
    """The mean gradient of each corner's shape function, by the divergence theorem."""
    across = following(corners) - jnp.roll(corners, 1, axis=0)
    return jnp.stack([across[:, 1], -across[:, 0]]) / (2 * area_of(corners))


def strain_rows(gradients: Float[Numbers, "*batch 2 n"]) -> Float[Array, "*batch 3 2 n"]:
    """The strains of a unit motion along x and along y, for each shape function."""
    along_x, along_y = gradients[..., None, None, 0, :], gradients[..., None, None, 1, :]
    return jnp.asarray(along_x * _STRAINS[:, 0, :, None] + along_y * _STRAINS[:, 1, :, None])


def joined(
    section: Section,
    area: Float[Array, ""],
    parts: tuple[Part, Part],
    axes: Float[Array, "3 3"],
    motions: Float[Array, "6 corners 6"],
) -> Matrices:
    """The element made of a membrane and a plate, in the unknowns of its nodes."""
    membrane, plate = parts
    count = motions.shape[1]
    spread = (motions[:, None] * np.eye(count)[..., None]).reshape(2, 3 * count, 6 * count)
    forces = jnp.stack([membrane.stiffness, plate.stiffness]) @ spread

    rigidities = jnp.stack([section.elasticity, section.bending_rigidity])
    stresses = rigidities @ jnp.stack([membrane.strains, plate.strains]) @ spread
    stresses = stresses.reshape(6, 6 * count)
    free = section.free_strains.reshape(-1, 2, 1, 3)
    volumes = area * jnp.repeat(jnp.stack([section.thickness, 1.0]), 3)

    tractions = section.body_forces @ axes.T + section.pressures[:, None] * np.eye(3)[2]
    in_plane = (membrane.loads[:count, None] * motions[:2]).reshape(2, -1)
    unit_loads = jnp.vstack([in_plane, plate.loads @ spread[1]])
    return Matrices(
        stiffness=jnp.einsum("pki,pkj->ij", spread, forces),
        loads=tractions @ unit_loads + (section.free_strains * volumes) @ stresses,
        stress_matrix=stresses,
        initial_stresses=-jnp.sum(rigidities * free, axis=-1).reshape(-1, 6),
    )


def corner_motions(
    axes: Float[Array, "corners 3 3"], heights: Float[Numbers, " corners"]
) -> Float[Array, "6 corners 6"]:
    """The motions of a membrane, then of a plate, per unknown of each corner's node.

    `axes` are the facet's, in those of each node's unknowns. A node that lies above the facet
    reaches it by a rigid arm, so that a warped element still moves rigidly without strain.
    """
    x, y, z = axes.swapaxes(0, 1)
    none, arm = jnp.zeros_like(x), heights[:, None]
    by_translation = jnp.stack([x, y, none, z, none, none])
    by_rotation = jnp.stack([-arm * y, arm * x, z, none, y, -x])
    return jnp.concatenate([by_translation, by_rotation], axis=2)
