"""From the parts of facets, in their own axes, to an element's matrices."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.arrays import Numbers
from sap4jax.elements.base import Matrices
from sap4jax.elements.shell.facet import Axes, Part, WallSection
from sap4jax.numerics import product_across

Motions = Float[Array, "2 3 corners 6"]


def facet_matrices(
    section: WallSection,
    area: Float[Array, ""],
    parts: tuple[Part, Part],
    axes: Axes,
    motions: Motions,
) -> Matrices:
    """The element that is one facet. Its stresses are the mean over its area.

    Each of its two `parts`, the membrane and the plate, has rows for its three mean strains and
    then for its modes.
    """
    local = jnp.stack([jnp.concatenate([part.strains, part.modes]) for part in parts])
    rows = jax.lax.collapse(at_nodes(local, motions), 2)
    of_modes = jnp.stack([part.rigidity for part in parts])
    uniform = area * section.depths * section.materials
    forces = (_padded(uniform, 0, of_modes.shape[1]) + _padded(of_modes, 3, 0)) @ rows
    integrals = forces[:, :3]
    thermal = jnp.tensordot(section.free_strains, integrals, 2)
    return Matrices(
        stiffness=product_across(jax.lax.collapse(rows, 0, 2), jax.lax.collapse(forces, 0, 2)),
        loads=facet_loads(section, parts, axes, motions).reshape(thermal.shape) + thermal,
        stress_matrix=(integrals / (section.depths * area)).reshape(6, -1),
        initial_stresses=section.locked_stresses,
    )


def at_nodes(
    local: Float[Array, "2 rows 3 corners"], motions: Motions
) -> Float[Array, "2 rows corners 6"]:
    """Rows per unit of the corners' motions, as rows per unknown of their nodes."""
    return total([local[:, :, k, :, None] * motions[:, None, k] for k in range(3)])


def facet_loads(
    section: WallSection, parts: tuple[Part, Part], axes: Axes, motions: Motions
) -> Float[Array, "sets corners 6"]:
    """The nodal loads of the pressure and the body forces."""
    membrane, plate = parts
    x, y, z = (section.body_forces @ axes.T).T[..., None, None]
    in_plane = membrane.loads[0, :, None] * (x * motions[0, 0] + y * motions[0, 1])
    across = sum(plate.loads[k, :, None] * motions[1, k] for k in range(3))
    return in_plane + (z + section.pressures[:, None, None]) * across


def corner_motions(axes: Axes, heights: Float[Numbers, " corners"]) -> Motions:
    """The motions of a membrane and of a plate, per unknown of each corner's node.

    A node that lies above the facet reaches it by a rigid arm, so that a warped element still
    moves rigidly without strain.
    """
    x, y, z = jnp.stack([axes] * len(heights)).swapaxes(0, 1)
    none, arm = jnp.zeros_like(x), heights[:, None]
    by_translation = jnp.stack([x, y, none, z, none, none])
    by_rotation = jnp.stack([-arm * y, arm * x, z, none, y, -x])
    return jnp.concatenate([by_translation, by_rotation], axis=2).reshape(2, 3, -1, 6)


def total(values: Array | list[Numbers]) -> Array:
    """The sum over the first axis, written out: a reduction this short costs more than it adds."""
    return sum(values[1:], values[0])


def _padded(matrices: Array, before: int, after: int) -> Array:
    return jnp.pad(matrices, np.array([(0, 0), (before, after), (before, after)]))
