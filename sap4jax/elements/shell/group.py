"""The inputs of a group of shells, and what both formulations share."""

from typing import ClassVar, Self, TypedDict, Unpack

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.arrays import ArrayLike, Fixed, floats, is_traced, replaced
from sap4jax.cells import QUAD, TRIANGLE
from sap4jax.elements.base import ALL_DIRECTIONS, ElementGroup, Matrices, Nodes
from sap4jax.elements.doubts import Doubts, Setting, absent, given, length, set_doubts
from sap4jax.elements.fields import (
    Values,
    flag,
    node_reference,
    per_element,
    per_set,
    variant,
)
from sap4jax.elements.jacobian import adjugate
from sap4jax.elements.shell import drilling, formulations
from sap4jax.elements.shell.facet import Section, following
from sap4jax.elements.shell.fan import classic_quadrilateral
from sap4jax.numerics import frame, norm, safe_sqrt

# An area this small beside the square of its element's size counts as zero.
_DEGENERATE = 1e-10

# Rows give the directions from side L-I to side J-K, and from side I-J to side K-L.
_MIDLINES = {3: np.array([[-1, 1, 0], [-1, -1, 2]]), 4: np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]])}


class _OtherInputs(TypedDict, total=False):
    mass_density: ArrayLike
    pressure: ArrayLike
    temperature_change: ArrayLike
    temperature_gradient: ArrayLike
    acceleration: ArrayLike
    pressure_factor: ArrayLike
    thermal_factor: ArrayLike
    centre_node: ArrayLike
    classic: ArrayLike


class Shell(ElementGroup):
    """Plates and shells, made of quadrilaterals and triangles.

    ```text
    L-----------K      K            Local x runs from the middle of side L-I
    |     y     |      | `.         to the middle of side J-K. The nodes run
    |     +--x  |      |   `.       counter-clockwise about local z.
    I-----------J      I-----J
    ```

    Each element reports six values at its centre, in local axes: the membrane stresses xx, yy
    and xy, then the moments per length. For the usual material, call `Shell.isotropic`. One
    value may stand for all elements in any argument.

    Args:
        connectivity: (elements, 4). A triangle has three columns, repeats K, or has -1 for L.
        thickness: (elements,).
        elasticity: (elements, 3, 3). It turns the strains xx, yy and engineering xy into stresses.
        thermal_expansion: (elements, 3), those strains per degree. One number is isotropic.
        mass_density: (elements,), mass per volume.
        pressure: (elements,), positive along local z.
        temperature_change: (elements,), the rise in temperature of the middle surface.
        temperature_gradient: (elements,), the further rise per length along local z.
        acceleration: (sets, 3). For self-weight, give the acceleration of gravity, pointing down.
        pressure_factor: (sets,), the share of the pressure in each load set.
        thermal_factor: (sets,), the share of the thermal load in each load set.
        centre_node: (elements,), a node that places the centre of a classic quadrilateral.
        classic: (elements,), true for SAP IV's own element in place of the modern one.

    Example:
        ```python
        elasticity = [[12e9, 0.4e9, 0], [0.4e9, 1e9, 0], [0, 0, 0.7e9]]  # stiff along local x
        panel = sx.Shell([[0, 1, 2, 3]], thickness=0.02, elasticity=elasticity, pressure=-500.0)
        ```
    """

    thickness: Values = per_element()
    elasticity: Values = per_element(3, 3)
    thermal_expansion: Values = per_element(3, default=0.0)
    mass_density: Values = per_element(default=0.0)
    pressure: Values = per_element(default=0.0)
    temperature_change: Values = per_element(default=0.0)
    temperature_gradient: Values = per_element(default=0.0)
    acceleration: Values = per_set(3, default=0.0)
    pressure_factor: Values = per_set(default=1.0)
    thermal_factor: Values = per_set(default=1.0)
    centre_node: Values = node_reference(default=-1)
    classic: Values = variant(default=False)
    _fixed_rotations: Values = flag(4, 3, default=False, init=False)

    directions = ALL_DIRECTIONS
    cells = (TRIANGLE, QUAD)
    components: ClassVar[dict[str, str]] = dict.fromkeys(
        ("sxx", "syy", "sxy"), "membrane stress"
    ) | dict.fromkeys(("mxx", "myy", "mxy"), "moment per length")
    floats_freely = True

    def __post_init__(self) -> None:
        expansion = floats(self.thermal_expansion, "shell thermal_expansion")
        if not expansion.ndim:
            self.thermal_expansion = expansion * np.array([1, 1, 0])
        super().__post_init__()
        nodes = np.full((len(self), 4), -1, np.int32)
        nodes[:, : self.connectivity.shape[1]] = self.connectivity
        nodes[nodes[:, 3] == nodes[:, 2], 3] = -1
        self.connectivity = Fixed(nodes)

    @classmethod
    def isotropic(
        cls,
        connectivity: ArrayLike,
        *,
        thickness: ArrayLike,
        youngs_modulus: ArrayLike,
        poissons_ratio: ArrayLike,
        thermal_expansion: ArrayLike = 0.0,
        **inputs: Unpack[_OtherInputs],
    ) -> Self:
        """Shells of an isotropic material.

        Args:
            connectivity: (elements, 4) or (elements, 3), as for `Shell`.
            thickness: (elements,), or one number for all. So are the next three.
            youngs_modulus: E.
            poissons_ratio: Poisson's ratio.
            thermal_expansion: The strain per degree.
            **inputs: Any other argument of `Shell`, except `elasticity`.

        Returns:
            A `Shell` whose `elasticity` is that of the material in plane stress.

        Example:
            ```python
            slab = sx.Shell.isotropic(
                [[0, 1, 2, 3]], thickness=0.2, youngs_modulus=30e9, poissons_ratio=0.2
            )
            ```
        """
        modulus = floats(youngs_modulus, "shell youngs_modulus")[..., None, None]
        ratio = floats(poissons_ratio, "shell poissons_ratio")[..., None, None]
        expansion = floats(thermal_expansion, "shell thermal_expansion")[..., None]
        xp = jnp if is_traced((modulus, ratio)) else np
        shape = np.diag([1, 1, 0.5]) + ratio * np.array([[0, 1, 0], [1, 0, 0], [0, 0, -0.5]])
        return cls(
            connectivity,
            thickness=thickness,
            elasticity=modulus * shape / xp.where(ratio**2 == 1, 1.0, 1 - ratio**2),
            thermal_expansion=expansion * np.array([1, 1, 0]),
            **inputs,
        )

    def supported(self, fixed: Bool[np.ndarray, "nodes 6"]) -> Self:
        return replaced(self, _fixed_rotations=Fixed(fixed[self.connectivity.value, 3:]))

    def doubts(self, setting: Setting) -> Doubts:
        heating = np.column_stack([self.temperature_change, self.temperature_gradient])
        heated = given(heating) & given(self.thermal_expansion)
        return {
            "has an acceleration but no mass_density, so it weighs nothing: give a mass_density": (
                setting.applies(self.acceleration) & absent(self.mass_density)
            ),
            "has a temperature_change or temperature_gradient that strains nothing: give a "
            "thermal_expansion": (
                given(heating)
                & absent(self.thermal_expansion)
                & setting.applies(self.thermal_factor)
            ),
            "has a centre_node, which only a classic quadrilateral uses: leave it out, or give "
            "classic=True": (self.centre_node.value >= 0) & ~self.classic.value,
            "has a fixed rotation at very nearly 30 degrees to its normal, where a slight turn "
            "decides whether that clamps it in its plane: free the rotation, or give "
            "classic=True": self._borderline_drilling(setting),
            **set_doubts(setting, "acceleration", self.acceleration * given(self.mass_density)),
            **set_doubts(setting, "pressure", self.pressure_factor * given(self.pressure)),
            **set_doubts(setting, "thermal load", self.thermal_factor * heated),
        }

    def kernel_keys(self) -> np.ndarray:
        return (self.connectivity[:, 3] < 0).astype(int)

    def gravity_vectors(self) -> Array:
        return self.acceleration

    def von_mises(self, stresses: Array) -> Array:
        """The larger of the two faces' values."""
        bending = 6 * stresses[..., 3:] / self.thickness[:, None] ** 2
        faces = jnp.stack([stresses[..., :3] + bending, stresses[..., :3] - bending])
        xx, yy, xy = jnp.moveaxis(faces, -1, 0)
        return safe_sqrt(xx**2 - xx * yy + yy**2 + 3 * xy**2).max(axis=0)

    def matrices(self, nodes: Nodes) -> Matrices:
        points, centre, axes = self._geometry(nodes)
        if not self.classic:
            drills = drilling.drills(self._fixed_rotations[: len(points)], axes[2])
            return formulations.modern(points, axes, self._section(), drills)
        if len(points) == 3:
            return formulations.classic_triangle(points, axes, self._section())
        return classic_quadrilateral(points, centre, axes, self._section())

    def lumped_mass(self, nodes: Nodes) -> Array:
        return self._corner_masses(nodes).sum(axis=1)

    def consistent_mass(self, nodes: Nodes) -> Array:
        return jnp.kron(self._corner_masses(nodes), np.diag([1.0, 1, 1, 0, 0, 0]))

    def weight(self, nodes: Nodes) -> Array:
        """A shell has no weight density: this is its mass times its largest acceleration."""
        return self.lumped_mass(nodes).sum() * norm(self.acceleration).max()

    def faults(self, nodes: Nodes) -> dict[str, Array]:
        points, centre, axes = self._geometry(nodes)
        least = _DEGENERATE * jnp.sum(points**2)
        areas = _fan(points) @ axes[2]
        folded = areas.min() <= least
        if not self.classic and len(points) == 4:
            at_gauss_points = areas.mean() + (areas + following(areas) - 2 * areas.mean()) / 3**0.5
            folded |= at_gauss_points.min() <= least
        matrix = self._section().elasticity
        cofactors = adjugate(matrix)
        minors = jnp.stack([matrix[0, 0], cofactors[2, 2], matrix[0] @ cofactors[0]])
        return {
            "is inverted or degenerate: its nodes must run around it": folded,
            "has a centre node that is not inside it": ~folded
            & ((_fan(points - centre) @ axes[2]).min() <= least),
            "has a thickness that is not positive": self.thickness <= 0,
            "has elastic constants for which some strain stores no energy": jnp.any(
                minors <= 1e-14 * jnp.cumprod(jnp.diag(matrix))
            ),
            "has a negative mass density": self.mass_density < 0,
        }

    def _geometry(self, nodes: Nodes) -> tuple[Array, Array, Array]:
        """The corners and the centre, both from the mean of the corners, and the local axes."""
        corners = nodes.coordinates[self.connectivity]
        mean, centre = corners.mean(axis=0), jnp.zeros(3)
        if self.classic and len(corners) == 4:
            given = nodes.coordinates[self.centre_node] - mean
            centre = jnp.where(self.centre_node >= 0, given, 0.0)
        points = corners - mean
        return points, centre, frame(*(_MIDLINES[len(points)] @ points))

    def _section(self) -> Section:
        heating = jnp.stack([self.temperature_change, self.temperature_gradient])
        free_strains = jnp.outer(heating, self.thermal_expansion)
        return Section(
            thickness=self.thickness,
            elasticity=(self.elasticity + self.elasticity.T) / 2,
            free_strains=self.thermal_factor[:, None, None] * free_strains,
            pressures=self.pressure * self.pressure_factor,
            body_forces=self.mass_density * self.thickness * self.acceleration,
        )

    def _borderline_drilling(self, setting: Setting) -> Bool[np.ndarray, " elements"]:
        found = np.zeros(len(self), bool)
        for count, midlines in _MIDLINES.items():
            rows = ~self.classic.value & (self.kernel_keys() == 4 - count)
            rows &= setting.fixed[self.connectivity.value, 3:].any(axis=(1, 2))
            nodes = self.connectivity[rows, :count]
            normals = np.cross(*(midlines @ setting.coordinates[nodes]).swapaxes(0, 1))
            normals /= length(normals)[:, None]
            found[rows] = drilling.is_borderline(setting.fixed[nodes, 3:], normals)
        return found

    def _corner_masses(self, nodes: Nodes) -> Float[Array, "corners corners"]:
        """The mass matrix of one translation, linear over a fan of triangles about the centre."""
        points, centre, axes = self._geometry(nodes)
        fan, count = _fan(points - centre), len(points)
        areas = norm(fan) if self.classic else fan @ axes[2]
        own = np.eye(count)
        values = np.stack([own, np.roll(own, 1, axis=1), np.full_like(own, 1 / count)], axis=1)
        per_area = values.mT @ (1 + np.eye(3)) @ values / 12
        return self.mass_density * self.thickness * jnp.tensordot(areas, per_area, 1)


def _fan(points: Float[Array, "corners 3"]) -> Float[Array, "corners 3"]:
    """The vector area of the triangle between each side and the origin."""
    return jnp.cross(points, following(points)) / 2
