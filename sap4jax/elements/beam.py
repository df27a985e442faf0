"""Type 2: a straight prismatic beam with shear deformation and end releases."""

from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.arrays import Numbers, replaced
from sap4jax.cells import LINE
from sap4jax.elements.base import (
    ALL_DIRECTIONS,
    SECTION_FORCES,
    ElementGroup,
    Matrices,
    Nodes,
    at_both_ends,
    member_axes,
)
from sap4jax.elements.doubts import Doubts, Setting, given, gravity_doubts, set_doubts
from sap4jax.elements.fields import Values, flag, node_reference, per_element, per_set, variant
from sap4jax.elements.line import axis_doubts, chord, has_no_length, with_default_orientation
from sap4jax.numerics import (
    are_parallel,
    frame,
    norm,
    safe_divide,
    safe_sqrt,
    to_global,
    without_round_off,
)

# Rows of the identity pick local end motions: along and about axes 1, 2, 3 at I, then at J.
_I, _J = np.eye(12)[:6], np.eye(12)[6:]

# Six ways to strain a beam that do no work on each other: stretch, twist, uniform bending
# about axes 2 and 3, and S-shaped bending about each, which is measured from the chord.
_MODES = np.vstack([(_J - _I)[[0, 3, 4, 5]], (_J + _I)[[4, 5]]])
_CHORD_TURNS = np.vstack([np.zeros((4, 12)), 2 * (_J - _I)[2], -2 * (_J - _I)[1]])

_LINEAR_MASS = np.array([[2, 1], [1, 2]]) / 6
_CUBIC_MASS = (
    np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) / 420
)

# A release leaves round-off where it should leave zero: this share of the original counts as none.
_RESIDUE = 1e-11


class Beam(ElementGroup):
    """Straight prismatic beams, with shear deformation and end releases if you want them.

    ```text
      2     * orientation node, or the way that `orientation` points
      ^
      |
      I-----------J  --> 1
     /
    3
    ```

    Each beam reports twelve values: the forces along and the moments about axes 1, 2 and 3 that act
    on its end I, then those on its end J. One value may stand for all elements in any argument.

    Args:
        connectivity: (elements, 2), the indices of nodes I and J, from 0.
        area: (elements,).
        inertia_2: (elements,), the second moment of area for bending about axis 2.
        inertia_3: (elements,), the same about axis 3, which resists deflection along axis 2.
        torsion_constant: (elements,).
        youngs_modulus: (elements,).
        poissons_ratio: (elements,), any value above -1. It only sets G = E / (2 + 2 nu).
        shear_area_2: (elements,), for shear along axis 2. Zero means no shear deformation.
        shear_area_3: (elements,), the same along axis 3.
        mass_density: (elements,), mass per volume.
        weight_density: (elements,), weight per volume.
        orientation: (elements, 3), a vector to the side that axis 2 points to. By default it is
            global Y, or global Z for a member along Y.
        orientation_node: (elements,), a node on that side, which overrides `orientation`.
        releases: (elements, 12), true for each end force that is released, in the order above.
        fixed_end_forces: (elements, sets, 12), the end forces that span loads cause when both ends
            are fully fixed.
        gravity: (sets, 3), in units of g, such as `[0, 0, -1]`. It multiplies the weight.

    Example:
        ```python
        beams = sx.Beam(
            [[0, 1], [1, 2]],
            area=5.4e-3,
            inertia_2=6.0e-6,
            inertia_3=8.4e-5,
            torsion_constant=2.0e-7,
            youngs_modulus=210e9,
            poissons_ratio=0.3,
            orientation=[0, 0, 1],
        )
        ```
    """

    area: Values = per_element()
    inertia_2: Values = per_element()
    inertia_3: Values = per_element()
    torsion_constant: Values = per_element()
    youngs_modulus: Values = per_element()
    poissons_ratio: Values = per_element()
    shear_area_2: Values = per_element(default=0.0)
    shear_area_3: Values = per_element(default=0.0)
    mass_density: Values = per_element(default=0.0)
    weight_density: Values = per_element(default=0.0)
    orientation: Values = per_element(3, default=0.0)
    orientation_node: Values = node_reference(default=-1)
    releases: Values = flag(12, default=False)
    fixed_end_forces: Values = per_element("sets", 12, default=0.0)
    gravity: Values = per_set(3, default=0.0)
    _any_released: Values = variant(default=False, init=False)

    directions = ALL_DIRECTIONS
    cells = (LINE,)
    components = SECTION_FORCES
    floats_freely = True

    def __post_init__(self) -> None:
        self._any_released = np.any(self.releases)
        super().__post_init__()

    def placed(self, coordinates: Numbers) -> Self:
        vectors = with_default_orientation(self.orientation, coordinates, self.connectivity)
        return replaced(self, orientation=vectors)

    def doubts(self, setting: Setting) -> Doubts:
        start, end = setting.coordinates[self.connectivity.value.T]
        by_node = self.orientation_node.value >= 0
        releases = self.releases.value.reshape(-1, 4, 3)
        sways = (
            ~np.isclose(self.inertia_2, self.inertia_3, rtol=1e-6, atol=0)
            | ~np.isclose(self.shear_area_2, self.shear_area_3, rtol=1e-6, atol=0)
            | np.any(releases[..., 1] != releases[..., 2], axis=1)
            | given(self.fixed_end_forces, axis=(1, 2))
        )
        # A group that is taken from another model has the defaults, Y and Z, filled in.
        filled_in = np.all(self.orientation[:, None] == np.eye(3)[1:], axis=2).any(axis=1)
        chosen = given(self.orientation[~filled_in])
        return {
            **axis_doubts(end - start, self._towards(setting.coordinates), sways),
            "has an orientation that its orientation_node overrides: give one of them": (
                by_node.all() and chosen
            ),
            **gravity_doubts(
                setting, self.gravity, self.weight_density, self.mass_density, "density"
            ),
            **set_doubts(setting, "fixed_end_forces", self.fixed_end_forces.swapaxes(0, 1)),
        }

    def stress_counts(self) -> np.ndarray:
        return np.full(len(self), 12)

    def local_axes(self, coordinates: np.ndarray) -> np.ndarray:
        start, end = coordinates[self.connectivity.value.T]
        return member_axes(end - start, self._towards(coordinates))

    def end_releases(self) -> np.ndarray:
        return self.releases.value

    def section_forces(self, stresses: np.ndarray) -> np.ndarray:
        """A beam reports the forces on its ends, so those at I have the opposite sign."""
        return super().section_forces(stresses * np.repeat([-1, 1], 6))

    def von_mises(self, stresses: Array) -> Array:
        """An estimate: the section is taken as the rectangle with the same area and inertias."""
        ends = jnp.abs(stresses.reshape(*stresses.shape[:-1], 2, 6))
        axial, _, _, torque, moment_2, moment_3 = jnp.moveaxis(ends, (-1, -2), (0, 1))
        reach_2 = safe_sqrt(safe_divide(3 * self.inertia_3, self.area))
        reach_3 = safe_sqrt(safe_divide(3 * self.inertia_2, self.area))
        normal = (
            safe_divide(axial, self.area)
            + safe_divide(moment_2 * reach_3, self.inertia_2)
            + safe_divide(moment_3 * reach_2, self.inertia_3)
        )
        shear = safe_divide(torque * jnp.minimum(reach_2, reach_3), self.torsion_constant)
        return safe_sqrt(normal**2 + 3 * shear**2).max(axis=0)

    def matrices(self, nodes: Nodes) -> Matrices:
        axes = self._axes(nodes)
        stiffness, fixed_end = self._local_stiffness(nodes), self.fixed_end_forces
        if self._any_released:
            stiffness, ends = self._released(stiffness)
            fixed_end = fixed_end @ ends
        end_forces = to_global(stiffness, axes)
        weight = at_both_ends(self.gravity * self.weight(nodes) / 2, self.directions)
        return Matrices(
            stiffness=to_global(end_forces.T, axes),
            loads=weight - to_global(fixed_end, axes),
            stress_matrix=end_forces,
            initial_stresses=fixed_end,
        )

    def lumped_mass(self, nodes: Nodes) -> Array:
        return jnp.full(2, self.mass_density * self.area * self._length(nodes) / 2)

    def consistent_mass(self, nodes: Nodes) -> Array:
        length = self._length(nodes)
        stretch, twist = np.stack([_I[0], _J[0]]), np.stack([_I[3], _J[3]])
        sway_2 = jnp.stack([_I[1], length * _I[5], _J[1], length * _J[5]])
        sway_3 = jnp.stack([_I[2], -length * _I[4], _J[2], -length * _J[4]])
        sway = sway_2.T @ _CUBIC_MASS @ sway_2 + sway_3.T @ _CUBIC_MASS @ sway_3
        spin = (self.inertia_2 + self.inertia_3) * (twist.T @ _LINEAR_MASS @ twist)
        translation = self.area * (sway + stretch.T @ _LINEAR_MASS @ stretch)
        mass = self.mass_density * length * (translation + spin)
        if self._any_released:
            _, ends = self._released(self._local_stiffness(nodes))
            mass = ends.T @ mass @ ends
        axes = self._axes(nodes)
        return to_global(to_global(mass, axes).T, axes)

    def weight(self, nodes: Nodes) -> Array:
        return self.weight_density * self.area * self._length(nodes)

    def faults(self, nodes: Nodes) -> dict[str, Array]:
        section = [self.area, self.inertia_2, self.inertia_3, self.torsion_constant]
        section += [self.shear_area_2, self.shear_area_3]
        ratio = self.poissons_ratio
        faults = {
            "has zero length": has_no_length(nodes, self.connectivity),
            "has its orientation node or vector on its own axis": are_parallel(
                *self._spanning_vectors(nodes)
            ),
            "has a negative area or inertia": jnp.stack(section).min() < 0,
            "has a Young's modulus that is not positive": self.youngs_modulus <= 0,
            "has a Poisson's ratio of -1 or less": ratio <= -1,
            "has a negative mass density": self.mass_density < 0,
        }
        if self._any_released:
            _, ends = self._released(self._local_stiffness(nodes))
            forces = self.fixed_end_forces
            left = jnp.abs(forces @ ends) > 1e-9 * jnp.abs(forces).max()
            faults["has releases that leave its own load unsupported"] = jnp.any(
                left & self.releases
            )
        return faults

    def _towards(self, coordinates: np.ndarray) -> Float[np.ndarray, "elements 3"]:
        """For the whole group, a vector to the side that axis 2 points to."""
        node = self.orientation_node.value
        to_node = coordinates[node] - coordinates[self.connectivity[:, 0]]
        return np.where(node[:, None] >= 0, to_node, self.orientation)

    def _length(self, nodes: Nodes) -> Array:
        return norm(chord(nodes, self.connectivity))

    def _axes(self, nodes: Nodes) -> Float[Array, "3 3"]:
        """Round-off must not turn a little of a hinged beam's stiffness into its free direction."""
        return without_round_off(frame(*self._spanning_vectors(nodes)))

    def _spanning_vectors(self, nodes: Nodes) -> tuple[Array, Array]:
        to_node = nodes.coordinates[self.orientation_node] - nodes.coordinates[self.connectivity[0]]
        towards = jnp.where(self.orientation_node >= 0, to_node, self.orientation)
        return chord(nodes, self.connectivity), towards

    def _local_stiffness(self, nodes: Nodes) -> Float[Array, "12 12"]:
        length, modulus = self._length(nodes), self.youngs_modulus
        shear_modulus = modulus / (2 + 2 * self.poissons_ratio)
        bending = modulus * jnp.stack([self.inertia_2, self.inertia_3])
        shearing = shear_modulus * jnp.stack([self.shear_area_3, self.shear_area_2])
        s_shaped = 3 * bending / (1 + safe_divide(12 * bending, shearing * length**2))
        axial = jnp.stack([modulus * self.area, shear_modulus * self.torsion_constant])
        rigidities = jnp.concatenate([axial, bending, s_shaped]) / length
        modes = jnp.add(_MODES, _CHORD_TURNS / length)
        return modes.T @ (rigidities[:, None] * modes)

    def _released(self, stiffness: Array) -> tuple[Array, Array]:
        """The stiffness after the releases, and the member's end motions per nodal motion."""
        floor = _RESIDUE * jnp.diag(stiffness)

        def release(state: tuple[Array, Array], k: Array) -> tuple[tuple[Array, Array], Array]:
            matrix, ends = state
            acts = self.releases[k] & (matrix[k, k] > floor[k])
            follows = safe_divide(matrix[k], jnp.where(acts, matrix[k, k], 0.0))
            matrix = matrix - jnp.outer(matrix[k], follows)
            return (matrix, ends - jnp.outer(ends[:, k], follows)), acts

        (stiffness, ends), freed = jax.lax.scan(release, (stiffness, jnp.eye(12)), jnp.arange(12))
        # Exact zeros matter: round-off alone must never seem to hold a node, or to load one.
        holds = jnp.diag(stiffness) > floor
        return stiffness * jnp.outer(holds, holds), ends * ~freed
