"""The inputs of a group of shells, and what both formulations share."""

from typing import ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax.arrays import Fixed, Numbers, floats, is_traced, replaced
from sap4jax.cells import QUAD, TRIANGLE, Cell
from sap4jax.elements.base import ALL_DIRECTIONS, ElementGroup, Matrices, Nodes
from sap4jax.elements.doubts import Doubts, Setting, absent, given, length, set_doubts
from sap4jax.elements.fields import flag, node_reference, per_element, per_set, variant
from sap4jax.elements.shapes import adjugate
from sap4jax.elements.shell import drilling, formulations
from sap4jax.elements.shell.facet import Section, following
from sap4jax.numerics import frame, norm, safe_sqrt

# An area this small beside the square of its element's size counts as zero.
_DEGENERATE = 1e-10

# Rows give the directions from side L-I to side J-K, and from side I-J to side K-L.
_MIDLINES = {3: np.array([[-1, 1, 0], [-1, -1, 2]]), 4: np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]])}


class Shell(ElementGroup):
    """Plates and shells. Stresses: xx, yy and xy of the membrane, then the moments per length.

    The x axis runs from the middle of side L-I to that of J-K, and the nodes run anticlockwise
    about z. A triangle has three nodes, or repeats the third, or has -1 for the fourth.
    `elasticity` turns the strains xx, yy and engineering xy into stresses; see also `isotropic`.
    `classic` chooses SAP IV's own element, which alone uses a `centre_node`.
    """

    thickness: Float[Numbers, " elements"] = per_element()
    elasticity: Float[Numbers, "elements 3 3"] = per_element(3, 3)
    thermal_expansion: Float[Numbers, "elements 3"] = per_element(3, default=0.0)
    mass_density: Float[Numbers, " elements"] = per_element(default=0.0)
    pressure: Float[Numbers, " elements"] = per_element(default=0.0)
    temperature_change: Float[Numbers, " elements"] = per_element(default=0.0)
    temperature_gradient: Float[Numbers, " elements"] = per_element(default=0.0)
    acceleration: Float[Numbers, "sets 3"] = per_set(3, default=0.0)
    pressure_factor: Float[Numbers, " sets"] = per_set(default=1.0)
    thermal_factor: Float[Numbers, " sets"] = per_set(default=1.0)
    centre_node: Int[Numbers, " elements"] = node_reference()
    classic: Bool[Numbers, " elements"] = variant(default=False)
    _fixed_rotations: Bool[Numbers, "elements 4 3"] = flag(4, 3, default=False)

    kind: ClassVar[str] = "shell"
    directions: ClassVar[range] = ALL_DIRECTIONS
    node_counts: ClassVar[range] = range(3, 5)
    cells: ClassVar[tuple[Cell, ...]] = (TRIANGLE, QUAD)
    components: ClassVar[dict[str, str]] = dict.fromkeys(
        ("sxx", "syy", "sxy"), "membrane stress"
    ) | dict.fromkeys(("mxx", "myy", "mxy"), "moment per length")
    floats_freely: ClassVar[bool] = True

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
        connectivity: Numbers,
        *,
        youngs_modulus: Numbers,
        poissons_ratio: Numbers,
        thermal_expansion: Numbers = 0.0,
        **inputs: Numbers,
    ) -> Self:
        """Shells of isotropic material. Each constant is one number, or one for each element."""
        modulus = floats(youngs_modulus, "shell youngs_modulus")[..., None, None]
        ratio = floats(poissons_ratio, "shell poissons_ratio")[..., None, None]
        expansion = floats(thermal_expansion, "shell thermal_expansion")[..., None]
        xp = jnp if is_traced((modulus, ratio)) else np
        shape = np.diag([1, 1, 0.5]) + ratio * np.array([[0, 1, 0], [1, 0, 0], [0, 0, -0.5]])
        return cls(
            connectivity,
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

    def stress_counts(self) -> np.ndarray:
        return np.full(len(self), 6)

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
        return formulations.classic_quadrilateral(points, centre, axes, self._section())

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
