"""The matrices of one curved shell.

Translations u and rotations t are both interpolated as vectors. Along a local axis e the surface
is strained by du/de - t x e, and bent by dt/de. No rigid motion causes either, whatever the shape.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import block_diag
from jaxtyping import Bool, Float

from sap4jax.arrays import Numbers
from sap4jax.elements.base import Matrices
from sap4jax.elements.curved_shell.tying import Tying, ties
from sap4jax.elements.kernels.jacobian import adjugate
from sap4jax.elements.shell.facet import WallSection, cross, product
from sap4jax.elements.shell.surface import MiddleSurface
from sap4jax.numerics import product_across, safe_divide

# The nine strains: of the membrane, the curvatures, the transverse shears and the drilling slip.
_MEMBRANE, _BENDING, _SHEAR, _SLIP = slice(3), slice(3, 6), slice(6, 8), slice(8, 9)

# The drilling spring and the correction for the patch test suit a flat element, but would lock a
# thin, curved one. So they fade as `_depth` grows, and are halved at these values of it.
_DRILLING_DEPTH, _PATCH_DEPTH = 0.01, 50.0
# The share of the shear modulus that holds a drilling rotation which is not meant as an unknown.
_TOKEN = 1e-9


def _strain_table() -> Float[np.ndarray, "9 3 6"]:
    """[strain, k, motion]: the share of a motion's value (k = 0), or its slope along x or y."""
    (u, v, w, about_x, about_y, about_z), none = np.eye(6), np.zeros(6)
    return np.array(
        [
            (none, u, none),
            (none, none, v),
            (none, v, u),
            (none, about_y, none),
            (none, none, -about_x),
            (none, -about_x, about_y),
            (about_y, w, none),
            (-about_x, none, w),
            (about_z, -v / 2, u / 2),
        ]
    )


def curved_matrices(
    surface: MiddleSurface,
    section: WallSection,
    free_strains: Float[Array, "stations 6"],
    thermal_factor: Float[Array, " sets"],
    drills: Bool[Numbers, ""],
) -> Matrices:
    """`free_strains` are the membrane strains and curvatures that heat alone would cause."""
    stations, depth = surface.stations, _depth(surface, section)
    strains = _assumed(surface, _strains(surface, free_strains), 1 / (1 + depth / _PATCH_DEPTH))
    drilling = jnp.where(drills, 1 / (1 + depth / _DRILLING_DEPTH), _TOKEN)
    rigidities = block_diag(
        *(section.depths * section.materials),
        jnp.diag(section.shear_rigidities),
        drilling * section.shear_modulus * section.thickness,
    )
    forces = jnp.einsum("cd,pdn->pcn", rigidities, strains)
    columns = strains.shape[2]
    weighted = (surface.areas[:, None, None] * forces).reshape(-1, columns)
    energies = product_across(strains.reshape(-1, columns), weighted)

    targets = np.vstack([stations.points[-1], stations.linear.natural])
    stresses = forces[:, :6] / jnp.repeat(section.depths, 3)[:, None]
    outputs = jnp.tensordot(stations.linear.extrapolation(stations.rule, targets), stresses, 1)

    # The bubble's two rotations belong to this element alone, and take whatever value is easiest.
    inner = energies[-2:, -2:]
    follows = -product(safe_divide(adjugate(inner), cross(*inner)), energies[-2:, :-2])
    energies, outputs = (
        rows[:, :-2] + product(rows[:, -2:], follows)
        for rows in (energies[:-2], outputs.reshape(-1, columns))
    )

    pressed = section.pressures[:, None, None] * surface.axes[stations.inside, 2]
    applied = surface.spread(pressed + section.body_forces[:, None]) @ np.eye(3, 6)
    return Matrices(
        stiffness=energies[:-1, :-1],
        loads=applied.reshape(len(applied), -1) - jnp.outer(thermal_factor, energies[-1, :-1]),
        stress_matrix=outputs[:, :-1],
        initial_stresses=jnp.outer(thermal_factor, outputs[:, -1]),
    )


def _depth(surface: MiddleSurface, section: WallSection) -> Float[Array, ""]:
    """About the square of how far the element departs from a plane, in thicknesses."""
    slopes = surface.axes[surface.stations.inside, 2] @ surface.axes[-1, :2].T
    return safe_divide(surface.areas @ jnp.sum(slopes**2, axis=1), section.thickness**2)


def _strains(
    surface: MiddleSurface, free_strains: Float[Array, "stations 6"]
) -> Float[Array, "samples 9 n+3"]:
    """The elastic strains of each unknown, then of the heat, then of the bubble's two rotations."""
    samples = surface.stations.on_sides.stop
    functions = jnp.concatenate([surface.values[:, None], surface.gradients], axis=1)[:samples]
    table = _strain_table().reshape(-1, 3)
    in_global_axes = (table @ surface.axes[:samples]).reshape(samples, 9, 3, 6)
    by_node = product(functions.mT[:, None], in_global_axes)
    heat = -jnp.pad(free_strains[:samples], ((0, 0), (0, 3)))[..., None]
    bubble = product(by_node[:, :, -1, 3:], surface.axes[-1, :2].T)
    return jnp.concatenate([by_node[:, :, :-1].reshape(samples, 9, -1), heat, bubble], axis=2)


def _assumed(
    surface: MiddleSurface, strains: Float[Array, "samples 9 columns"], flatness: Float[Array, ""]
) -> Float[Array, "points 9 columns"]:
    """The strains that store energy.

    Only the membrane strains' departure from their mean is tied, and a flat element keeps that
    mean exactly. So it passes the patch test with any shape.
    """
    inside, tie = surface.stations.inside, ties(surface.stations.cell.nodes)
    jacobians, inverses = surface.jacobians[: len(strains)], surface.inverses[inside]
    shares = safe_divide(surface.areas, surface.areas.sum())
    mean = jnp.tensordot(shares, strains[inside, _MEMBRANE], 1)
    rest = _tied(
        tie.membrane, _squared(jacobians), _squared(inverses), strains[:, _MEMBRANE] - mean
    )
    membrane = mean + rest - flatness * jnp.tensordot(shares, rest, 1)
    shear = _tied(tie.shear, jacobians, inverses, strains[:, _SHEAR])
    return jnp.concatenate([membrane, strains[inside, _BENDING], shear, strains[inside, _SLIP]], 1)


def _tied(tie: Tying, to_natural: Array, to_local: Array, strains: Array) -> Array:
    return product(to_local, jnp.tensordot(tie, product(to_natural, strains), 2))


def _squared(matrices: Float[Array, "points 2 2"]) -> Float[Array, "points 3 3"]:
    """What transforms the strains xx, yy and engineering xy as `matrices` transform a gradient."""
    first, second = np.array([0, 1, 0]), np.array([0, 1, 1])
    one, other = matrices[:, first], matrices[:, second]
    both = one[..., first] * other[..., second] + one[..., second] * other[..., first]
    return both * np.array([[0.5], [0.5], [1]])
