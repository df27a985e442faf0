"""The group of flat shells, and what both formulations share."""

from typing import Self, TypedDict, Unpack

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.arrays import ArrayLike, Fixed, floats
from sap4jax.cells import QUAD, TRIANGLE
from sap4jax.elements.base import Matrices, Nodes, State
from sap4jax.elements.doubts import Doubts, Setting, length
from sap4jax.elements.fields import Values, flag, node_reference, variant
from sap4jax.elements.shell import facet
from sap4jax.elements.shell.clough_tocher import flat_triangle
from sap4jax.elements.shell.facet import Axes, Corners, WallSection, following
from sap4jax.elements.shell.fan import classic_quadrilateral
from sap4jax.elements.shell.kirchhoff_mindlin import corner_moments, shear_deformable_plate
from sap4jax.elements.shell.membrane import Bending, has_drilling, is_borderline, membrane
from sap4jax.elements.shell.placement import corner_motions, facet_matrices
from sap4jax.elements.shell.surface import MiddleSurface, local_axes
from sap4jax.elements.shell.wall import NO_AREA, Wall, isotropic_elasticity
from sap4jax.numerics import norm, safe_divide

# Rows give the directions from side L-I to side J-K, and from side I-J to side K-L.
_MIDLINES = {3: np.array([[-1, 1, 0], [-1, -1, 2]]), 4: np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]])}


class _OtherInputs(TypedDict, total=False):
    transverse_shear_moduli: ArrayLike
    orientation: ArrayLike
    offset: ArrayLike
    body_acceleration: ArrayLike
    spin: ArrayLike
    spin_centre: ArrayLike
    edge_pressure: ArrayLike
    reference_temperature: ArrayLike
    mass_density: ArrayLike
    pressure: ArrayLike
    temperature_change: ArrayLike
    temperature_gradient: ArrayLike
    acceleration: ArrayLike
    pressure_factor: ArrayLike
    thermal_factor: ArrayLike
    follower_pressure: ArrayLike
    centre_node: ArrayLike
    classic: ArrayLike


class Shell(Wall):
    """Plates and shells, made of quadrilaterals and triangles.

    ```text
    L-----------K      K            Local x runs from the middle of side L-I
    |     y     |      | `.         to the middle of side J-K. The nodes run
    |     +--x  |      |   `.       counter-clockwise about local z.
    I-----------J      I-----J
    ```

    Each element reports six values at its centre, in local axes: the membrane stresses xx, yy
    and xy, then the moments per length. One value may stand for all elements in any argument.

    Args:
        connectivity: (elements, 4). A triangle has three columns, repeats K, or has -1 for L.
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
        edge_pressure: (elements, 4), a force per length on each side from I-J on, positive inwards.
        reference_temperature: (elements,), the nodal temperature that causes no strain. Without
            it, the model's temperatures are not used.
        temperature_change: (elements,), a further rise in temperature of the middle surface.
        temperature_gradient: (elements,), the further rise per length along local z.
        acceleration: (sets, 3). For self-weight, give the acceleration of gravity, pointing down.
        pressure_factor: (sets,), the share of both pressures in each load set.
        thermal_factor: (sets,), the share of the thermal load in each load set.
        follower_pressure: (elements,), whether `pressure` turns with the surface in buckling.
        centre_node: (elements,), a node that places the centre of a classic quadrilateral.
        classic: (elements,), true for SAP IV's own element in place of the modern one.
        body_acceleration: (elements, sets, 3). The elements are loaded by their mass times this.
        spin: (elements, sets, 3), an angular velocity, for a centrifugal load.
        spin_centre: (elements, sets, 3), a point on the axis of `spin`. By default, the origin.

    Example:
        ```python
        elasticity = [[12e9, 0.4e9, 0], [0.4e9, 1e9, 0], [0, 0, 0.7e9]]  # stiff along local x
        panel = sx.Shell([[0, 1, 2, 3]], thickness=0.02, elasticity=elasticity, pressure=-500.0)
        ```
    """

    centre_node: Values = node_reference(default=-1)
    classic: Values = variant(default=False)
    _fixed_rotations: Values = flag(4, 3, default=False, init=False)

    cells = (TRIANGLE, QUAD)

    def __post_init__(self) -> None:
        super().__post_init__()
        nodes = self.connectivity.value.copy()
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
            A `Shell` whose parameter is the plane stress `elasticity`, and not the two constants.

        Example:
            ```python
            slab = sx.Shell.isotropic(
                [[0, 1, 2, 3]], thickness=0.2, youngs_modulus=30e9, poissons_ratio=0.2
            )
            ```
        """
        modulus = floats(youngs_modulus, "shell youngs_modulus")
        ratio = floats(poissons_ratio, "shell poissons_ratio")
        expansion = floats(thermal_expansion, "shell thermal_expansion")[..., None]
        return cls(
            connectivity,
            thickness=thickness,
            elasticity=isotropic_elasticity(modulus, ratio),
            thermal_expansion=expansion * np.array([1, 1, 0]),
            **inputs,
        )

    def doubts(self, setting: Setting) -> Doubts:
        return super().doubts(setting) | {
            "has a centre_node, which only a classic quadrilateral uses: leave it out, or give "
            "classic=True": (self.centre_node.value >= 0) & ~self.classic.value,
            "has a fixed rotation at very nearly 30 degrees to its normal, where a slight turn "
            "decides whether that clamps it in its plane: free the rotation, or give "
            "classic=True": self._borderline_drilling(setting),
            "has transverse_shear_moduli, but a classic element has no shear deformation: leave "
            "them out, or give classic=False": (
                self.classic.value & (self.transverse_shear_moduli is not None)
            ),
        }

    def lumped_mass(self, nodes: Nodes) -> Array:
        return self._corner_masses(nodes).sum(axis=1)

    def faults(self, nodes: Nodes) -> dict[str, Array]:
        points, centre, axes = self._geometry(nodes)
        least = NO_AREA * jnp.sum(points**2)
        areas = _fan(points) @ axes[2]
        folded = areas.min() <= least
        if not self.classic and len(points) == 4:
            # The Jacobian is linear, and the fan's areas are its values midway along the sides.
            at_gauss_points = areas.mean() + (areas + following(areas) - 2 * areas.mean()) / 3**0.5
            folded |= at_gauss_points.min() <= least
        outside = (_fan(points - centre) @ axes[2]).min() <= least
        return {
            "is inverted or degenerate: its nodes must run around it": folded,
            "has a centre node that is not inside it": ~folded & outside,
            **self._wall_faults(axes),
        }

    def _middle_matrices(self, nodes: Nodes) -> Matrices:
        (points, centre, axes), section = self._geometry(nodes), self._warmed_section(nodes)
        if not self.classic:
            drills = has_drilling(self._fixed_rotations[: len(points)], axes[2])
            own = _modern(points, axes, section, drills)
        elif len(points) == 3:
            own = _classic_triangle(points, axes, section)
        else:
            own = classic_quadrilateral(points, centre, axes, section)
        if self.reference_temperature is None or len(points) == 3:
            return own
        # Unequal temperatures at its corners bend a quadrilateral in its plane.
        corners, motions = self._facet(nodes)
        bending = Bending.of(corners, section)
        free = bending.free_motions(jnp.outer(self._warming(nodes), self.thermal_expansion))
        loads = bending.rigidity @ free @ jnp.tensordot(bending.modes, motions[0], 2)
        return own._replace(loads=own.loads + jnp.outer(self.thermal_factor, loads))

    def _middle_mass(self, nodes: Nodes) -> Array:
        return jnp.kron(self._corner_masses(nodes), np.diag([1.0, 1, 1, 0, 0, 0]))

    def _stresses_at_corners(self, nodes: Nodes, state: State) -> Array:
        """The element's own mean, and the variation that the modern shape functions give."""
        own, section = self.matrices(nodes), self._section()
        mean = own.stress_matrix @ state.motion + state.shares @ own.initial_stresses
        corners, motions = self._facet(nodes)
        rows = motions.reshape(-1, len(state.motion))
        in_plane, across = (self._on_nodes(nodes, rows) @ state.motion).reshape(2, 3, -1)
        moments = corner_moments(corners, section, across, thin=self.classic)
        stresses = jnp.zeros_like(moments)
        if len(corners) == 4:
            bending = Bending.of(corners, section)
            warming = (state.shares @ self.thermal_factor) * self._warming(nodes)
            free = bending.free_motions(jnp.outer(warming, self.thermal_expansion))
            stresses = bending.corner_stresses(jnp.tensordot(bending.modes, in_plane, 2) - free)
        return mean + jnp.hstack([stresses, moments])

    def _surface(self, nodes: Nodes) -> MiddleSurface:
        points, _, axes = self._geometry(nodes)
        flat = points @ axes[:2].T @ axes[:2]
        return MiddleSurface.through(
            jnp.vstack([flat, (flat + following(flat)) / 2]), self.orientation
        )

    def _normals(self, nodes: Nodes) -> Array:
        return self._geometry(nodes)[2][2:]

    def _translations(self, nodes: Nodes) -> Array:
        """The middle of a side moves out of the plane as that of a beam would."""
        corners, ((u, v, _), (w, tilt_x, tilt_y)) = self._facet(nodes)
        axes = self._geometry(nodes)[2]
        x, y = (following(corners) - corners).T[..., None]
        # A cubic rises L / 8 at its middle for a unit difference in its end slopes.
        bows = (x * (following(tilt_x) - tilt_x) + y * (following(tilt_y) - tilt_y)) / 8
        at_corners = jnp.stack([u, v, w], axis=1)
        middles = (at_corners + following(at_corners)) / 2 + np.eye(3)[:, 2:] * bows[:, None]
        return (axes.T @ jnp.vstack([at_corners, middles])).reshape(6 * len(corners), -1)

    def _facet(self, nodes: Nodes) -> tuple[Corners, Float[Array, "2 3 corners n"]]:
        """The corners in the mean plane, and how each unknown moves the membrane and the plate."""
        points, _, axes = self._geometry(nodes)
        local = points @ axes.T
        motions = corner_motions(axes, local[:, 2])
        by_unknown = motions[..., None, :] * np.eye(len(points))[..., None]
        return local[:, :2], jax.lax.collapse(by_unknown, 3)

    def _warmed_section(self, nodes: Nodes) -> WallSection:
        if self.reference_temperature is None:
            return self._section()
        areas = facet.tributary_loads(self._facet(nodes)[0])[0]
        return self._section(safe_divide(areas @ self._warming(nodes), areas.sum()))

    def _geometry(self, nodes: Nodes) -> tuple[Array, Array, Array]:
        """The corners and the centre, both from the mean of the corners, and the local axes."""
        corners = nodes.coordinates[self.connectivity]
        mean, centre = corners.mean(axis=0), jnp.zeros(3)
        if self.classic and len(corners) == 4:
            given = nodes.coordinates[self.centre_node] - mean
            centre = jnp.where(self.centre_node >= 0, given, 0.0)
        points = corners - mean
        return points, centre, local_axes(_MIDLINES[len(points)] @ points, self.orientation)

    def _borderline_drilling(self, setting: Setting) -> Bool[np.ndarray, " elements"]:
        found = np.zeros(len(self), bool)
        for count, midlines in _MIDLINES.items():
            rows = ~self.classic.value & (self.kernel_keys() == 4 - count)
            rows &= setting.fixed[self.connectivity.value, 3:].any(axis=(1, 2))
            nodes = self.connectivity[rows, :count]
            normals = np.cross(*(midlines @ setting.coordinates[nodes]).swapaxes(0, 1))
            normals /= length(normals)[:, None]
            found[rows] = is_borderline(setting.fixed[nodes, 3:], normals)
        return found

    def _corner_masses(self, nodes: Nodes) -> Float[Array, "corners corners"]:
        """The mass matrix of one translation, linear over a fan of triangles about the centre."""
        points, centre, axes = self._geometry(nodes)
        fan, count = _fan(points - centre), len(points)
        areas = norm(fan) if self.classic else fan @ axes[2]
        own = np.eye(count)
        values = np.stack([own, np.roll(own, 1, axis=1), np.full_like(own, 1 / count)], axis=1)
        # (1 + I) / 12 is the mass matrix of a linear triangle of unit area.
        per_area = values.mT @ (1 + np.eye(3)) @ values / 12
        return self.mass_density * self.thickness * jnp.tensordot(areas, per_area, 1)


def _fan(points: Float[Array, "corners 3"]) -> Float[Array, "corners 3"]:
    """The vector area of the triangle between each side and the origin."""
    return jnp.cross(points, following(points)) / 2


def _modern(
    points: Float[Array, "corners 3"], axes: Axes, section: WallSection, drills: Bool[Array, ""]
) -> Matrices:
    """One facet in the mean plane, which the nodes of a warped element reach by rigid arms."""
    local = points @ axes.T
    corners = local[:, :2]
    parts = membrane(corners, section, drills), shear_deformable_plate(corners, section)
    motions = corner_motions(axes, local[:, 2])
    return facet_matrices(section, facet.area_of(corners), parts, axes, motions)


def _classic_triangle(points: Float[Array, "3 3"], axes: Axes, section: WallSection) -> Matrices:
    area, parts = flat_triangle(points, axes, section)
    return facet_matrices(section, area, parts, axes, corner_motions(axes, np.zeros(3)))
