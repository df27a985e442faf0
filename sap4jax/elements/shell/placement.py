"""From the parts of facets, in their own axes, to an element's matrices."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.arrays import Numbers
from sap4jax.elements.base import Matrices
from sap4jax.elements.shell.facet import Axes, Part, Section
from sap4jax.numerics import product_across

Motions = Float[Array, "2 3 corners 6"]


class Placed(NamedTuple):
    """A facet in the unknowns of the nodes. The axis of length 2 is for membrane and plate."""

    area: Float[Array, "*facets"]
    rows: Float[Array, "*facets 2 rows nodes 6"]
    """The three mean strains, then the modes."""
    rigidities: Float[Array, "*facets 2 modes modes"]
    loads: Float[Array, "*facets sets nodes 6"]


def placed(
    section: Section,
    area: Float[Array, ""],
    parts: tuple[Part, Part],
    axes: Axes,
    motions: Motions,
) -> Placed:
    local = jnp.stack([jnp.concatenate([part.strains, part.modes]) for part in parts])
    rigidities = jnp.stack([part.rigidity for part in parts])
    return Placed(
        area, at_nodes(local, motions), rigidities, facet_loads(section, parts, axes, motions)
    )


def at_nodes(
    local: Float[Array, "2 rows 3 corners"], motions: Motions
) -> Float[Array, "2 rows corners 6"]:
    """Rows per unit of the corners' motions, as rows per unknown of their nodes."""
    return total([local[:, :, k, :, None] * motions[:, None, k] for k in range(3)])


def facet_loads(
    section: Section, parts: tuple[Part, Part], axes: Axes, motions: Motions
) -> Float[Array, "sets corners 6"]:
    """The nodal loads of the pressure and the body forces."""
    membrane, plate = parts
    x, y, z = (section.body_forces @ axes.T).T[..., None, None]
    in_plane = membrane.loads[0, :, None] * (x * motions[0, 0] + y * motions[0, 1])
    across = sum(plate.loads[k, :, None] * motions[1, k] for k in range(3))
    return in_plane + (z + section.pressures[:, None, None]) * across


def corner_motions(
    axes: Float[Array, "corners 3 3"], heights: Float[Numbers, " corners"]
) -> Motions:
    """The motions of a membrane and of a plate, per unknown of each corner's node.

    `axes` are the facet's, in those of each node's unknowns. A node that lies above the facet
    reaches it by a rigid arm, so that a warped element still moves rigidly without strain.
    """
    x, y, z = axes.swapaxes(0, 1)
    none, arm = jnp.zeros_like(x), heights[:, None]
    by_translation = jnp.stack([x, y, none, z, none, none])
    by_rotation = jnp.stack([-arm * y, arm * x, z, none, y, -x])
    return jnp.concatenate([by_translation, by_rotation], axis=2).reshape(2, 3, -1, 6)


def summed(section: Section, facets: Placed) -> Matrices:
    """The element that `facets` make together. Its stresses are the mean over their area."""
    rows = facets.rows.reshape(*facets.rows.shape[:3], -1)
    modes = rows.shape[2] - 3
    materials, depths = section.materials, section.depths
    uniform = facets.area[:, None, None, None] * depths * materials
    forces = (_padded(uniform, 0, modes) + _padded(facets.rigidities, 3, 0)) @ rows
    integrals = total(forces[:, :, :3])
    thermal = jnp.tensordot(section.free_strains, integrals, 2)
    return Matrices(
        stiffness=product_across(jax.lax.collapse(rows, 0, 3), jax.lax.collapse(forces, 0, 3)),
        loads=total(facets.loads).reshape(thermal.shape) + thermal,
        stress_matrix=(integrals / (depths * facets.area.sum())).reshape(6, -1),
        initial_stresses=section.locked_stresses,
    )


def total(values: Array | list[Numbers]) -> Array:
    """The sum over the first axis, written out: a reduction this short costs more than it adds."""
    return sum(values[1:], values[0])


def _padded(matrices: Array, before: int, after: int) -> Array:
    return jnp.pad(matrices, np.array([(0, 0), (0, 0), (before, after), (before, after)]))
