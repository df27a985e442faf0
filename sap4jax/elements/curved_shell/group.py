"""The group of curved shells."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.cells import QUAD8, TRIANGLE6
from sap4jax.elements.base import Matrices, Nodes, State
from sap4jax.elements.curved_shell.kernel import curved_matrices
from sap4jax.elements.doubts import Doubts, Setting, length
from sap4jax.elements.fields import OptionalValues, Values, flag, per_element
from sap4jax.elements.shell.membrane import has_drilling
from sap4jax.elements.shell.surface import MiddleSurface
from sap4jax.elements.shell.wall import NO_AREA, Wall
from sap4jax.errors import ModelError
from sap4jax.numerics import safe_divide

# The middle of a quarter circle lies 0.207 of its chord from the middle of that chord.
_FAR = 0.21


class CurvedShell(Wall):
    """Thin or thick shells of second order: quadrilaterals of eight nodes and triangles of six.

    ```text
    3-----6-----2      2            The corners come first, counter-clockwise
    |     y     |      | `.         about local z, and then the mid-side nodes.
    7     +--x  5      5   4        Local x runs from side 3-0 to side 1-2, or
    |           |      |     `.     along side 0-1 of a triangle.
    0-----4-----1      0---3---1
    ```

    Each element reports six values at its centre and then at each corner, in local axes: the
    membrane stresses xx, yy and xy, then the moments per length. One value may stand for all
    elements in any argument.

    Args:
        connectivity: (elements, 8) or (elements, 6). Among quadrilaterals, a triangle ends with
            -1, -1.
        thickness: (elements,).
        youngs_modulus: (elements,), with `poissons_ratio`, for an isotropic material.
        poissons_ratio: (elements,).
        elasticity: (elements, 3, 3), in place of those two. It turns the strains xx, yy and
            engineering xy into stresses.
        transverse_shear_moduli: (elements, 2), for xz and yz. By default, that in the plane.
        orientation: (elements, 3), a vector whose projection on the element is local x.
        offset: (elements,), the height of the nodes above the middle surface, in thicknesses.
        thermal_expansion: (elements, 3), the three strains per degree. One number is isotropic.
        mass_density: (elements,), mass per volume.
        pressure: (elements,), positive along local z.
        edge_pressure: (elements, 4), a force per length on each side, positive inwards.
        reference_temperature: (elements,), the nodal temperature of no strain, by default 0.
        temperature_change: (elements,), a further rise in temperature of the middle surface.
        temperature_gradient: (elements,), the further rise per length along local z.
        acceleration: (sets, 3). For self-weight, give the acceleration of gravity, pointing down.
        pressure_factor: (sets,), the share of both pressures in each load set.
        thermal_factor: (sets,), the share of the thermal load in each load set.
        follower_pressure: (elements,), whether `pressure` turns with the surface in buckling.
        body_acceleration: (elements, sets, 3). The elements are loaded by their mass times this.
        spin: (elements, sets, 3), an angular velocity, for a centrifugal load.
        spin_centre: (elements, sets, 3), a point on the axis of `spin`. By default, the origin.

    Example:
        ```python
        dome = sx.CurvedShell(
            [[0, 1, 2, 3, 4, 5]], thickness=0.08, youngs_modulus=30e9, poissons_ratio=0.2
        )
        ```
    """

    reference_temperature: OptionalValues = per_element(default=0.0)
    _fixed_rotations: Values = flag(8, 3, default=False, init=False)

    cells = (TRIANGLE6, QUAD8)

    def __post_init__(self) -> None:
        super().__post_init__()
        last_two = self.connectivity[:, 6:] >= 0
        for row in np.flatnonzero(last_two[:, 0] != last_two[:, 1])[:1]:
            raise ModelError(
                f"{self.kind} connectivity has seven nodes in row {row}: give six for a triangle, "
                "or eight for a quadrilateral"
            )

    def doubts(self, setting: Setting) -> Doubts:
        far = np.zeros(len(self), bool)
        for count in (3, 4):
            rows = self.kernel_keys() == 4 - count
            points = setting.coordinates[self.connectivity[rows, : 2 * count]]
            starts, middles = points[:, :count], points[:, count:]
            sides = np.roll(starts, -1, axis=1) - starts
            far[rows] = np.any(length(starts + sides / 2 - middles) > _FAR * length(sides), axis=1)
        return super().doubts(setting) | {
            "has a mid-side node far from the middle of its side: list the corners first, or "
            "refine the mesh there": far
        }

    def stress_counts(self) -> np.ndarray:
        return len(self.components) * (5 - self.kernel_keys())

    def point_name(self, point: int, points: int) -> str:
        return f"corner {point}" if point else "centre"

    def lumped_mass(self, nodes: Nodes) -> Array:
        """The diagonal of the consistent mass, scaled. Its row sums are not all positive."""
        surface = self._surface(nodes)
        diagonal = surface.areas @ surface.values[surface.stations.inside, :-1] ** 2
        mass = self.mass_density * self.thickness * surface.areas.sum()
        return mass * safe_divide(diagonal, diagonal.sum())

    def faults(self, nodes: Nodes) -> dict[str, Array]:
        surface, meshed = self._surface(nodes), self._meshed_surface(nodes)
        areas = surface.scales * (surface.axes[:, 2] @ meshed.axes[-1, 2])
        least = NO_AREA * jnp.sum(surface.jacobians[-1] ** 2)
        return self._wall_faults(meshed.axes[-1]) | {
            "is folded or degenerate: its corners must run around it, and then its mid-side "
            "nodes": areas.min() <= least
        }

    def _meshed_surface(self, nodes: Nodes) -> MiddleSurface:
        return MiddleSurface.through(nodes.coordinates[self.connectivity], self.orientation)

    def _surface(self, nodes: Nodes) -> MiddleSurface:
        return MiddleSurface.through(self._middle_points(nodes), self.orientation)

    def _normals(self, nodes: Nodes) -> Array:
        surface = self._meshed_surface(nodes)
        return surface.axes[surface.stations.at_nodes, 2]

    def _translations(self, nodes: Nodes) -> Array:
        return jnp.asarray(np.kron(np.eye(len(self.connectivity)), np.eye(3, 6)))

    def _middle_matrices(self, nodes: Nodes) -> Matrices:
        surface = self._surface(nodes)
        warming = surface.values[:, :-1] @ self._warming(nodes) + self.temperature_change
        heating = jnp.stack([warming, jnp.full_like(warming, self.temperature_gradient)], axis=1)
        free_strains = (heating[..., None] * self.thermal_expansion).reshape(-1, 6)
        fixed = self._fixed_rotations[: len(self.connectivity)]
        drills = has_drilling(fixed, surface.axes[-1, 2])
        return curved_matrices(surface, self._section(), free_strains, self.thermal_factor, drills)

    def _middle_mass(self, nodes: Nodes) -> Array:
        """Rotations have inertia about the two axes that lie in the surface."""
        surface = self._surface(nodes)
        inside = surface.stations.inside
        values, tangents = surface.values[inside, :-1], surface.axes[inside, :2]
        rotary = jnp.pad(tangents.mT @ tangents, ((0, 0), (3, 0), (3, 0)))
        inertias = np.diag([1.0, 1, 1, 0, 0, 0]) + self.thickness**2 / 12 * rotary
        pairs = surface.areas[:, None, None] * values[:, :, None] * values[:, None]
        matrix = jnp.einsum("pij,pab->iajb", pairs, inertias).reshape(6 * values.shape[1], -1)
        return self.mass_density * self.thickness * matrix

    def _stresses_at_corners(self, nodes: Nodes, state: State) -> Float[Array, "corners 6"]:
        own = self.matrices(nodes)
        stresses = own.stress_matrix @ state.motion + state.shares @ own.initial_stresses
        return stresses.reshape(-1, 6)[1:]
