"""What flat and curved shells share: their inputs, and all that follows from their stresses."""

import abc
from typing import ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.arrays import Fixed, Numbers, floats, numpy_for, replaced
from sap4jax.elements.base import ALL_DIRECTIONS, ElementGroup, Matrices, Nodes, State
from sap4jax.elements.doubts import Doubts, Setting, absent, given, set_doubts, thermal_doubts
from sap4jax.elements.fields import OptionalValues, Values, flag, per_element, per_set
from sap4jax.elements.kernels.jacobian import adjugate
from sap4jax.elements.kernels.tensors import in_global_axes
from sap4jax.elements.shell.facet import Axes, WallSection
from sap4jax.elements.shell.surface import MiddleSurface
from sap4jax.errors import ModelError
from sap4jax.numerics import norm, safe_sqrt

NO_AREA = 1e-10
"""An area this small beside the square of its element's size counts as zero."""

# An orientation whose angle to the normal has a smaller sine than this defines no local x.
_UPRIGHT = 1e-3


class Wall(ElementGroup):
    """Shells of any kind. A subclass works on the middle surface, and need not know of offsets."""

    thickness: Values = per_element()
    youngs_modulus: OptionalValues = per_element(default=None)
    poissons_ratio: OptionalValues = per_element(default=None)
    elasticity: OptionalValues = per_element(3, 3, default=None)
    transverse_shear_moduli: OptionalValues = per_element(2, default=None)
    orientation: OptionalValues = per_element(3, default=None)
    offset: OptionalValues = per_element(default=None)
    thermal_expansion: Values = per_element(3, default=0.0)
    mass_density: Values = per_element(default=0.0)
    pressure: Values = per_element(default=0.0)
    edge_pressure: OptionalValues = per_element(4, default=None)
    reference_temperature: OptionalValues = per_element(default=None)
    temperature_change: Values = per_element(default=0.0)
    temperature_gradient: Values = per_element(default=0.0)
    acceleration: Values = per_set(3, default=0.0)
    pressure_factor: Values = per_set(default=1.0)
    thermal_factor: Values = per_set(default=1.0)
    follower_pressure: Values = flag(default=True)

    directions = ALL_DIRECTIONS
    components: ClassVar[dict[str, str]] = dict.fromkeys(
        ("sxx", "syy", "sxy"), "membrane stress"
    ) | dict.fromkeys(("mxx", "myy", "mxy"), "moment per length")
    floats_freely = True
    layers = ("top", "bottom")

    def __post_init__(self) -> None:
        has_matrix = self.elasticity is not None
        if any((one is None) != has_matrix for one in (self.youngs_modulus, self.poissons_ratio)):
            raise ModelError(
                f"{self.kind} needs one material: give youngs_modulus and poissons_ratio, or else "
                "elasticity"
            )
        expansion = floats(self.thermal_expansion, f"{self.kind} thermal_expansion")
        if not expansion.ndim:
            self.thermal_expansion = expansion * np.array([1, 1, 0])
        super().__post_init__()
        self.connectivity = Fixed(self.cell_nodes())

    def plane_stress_matrix(self) -> Float[Numbers, "*elements 3 3"]:
        """The material's stresses per strain, however it was given."""
        if self.elasticity is None:
            return isotropic_elasticity(self.youngs_modulus, self.poissons_ratio)
        return (self.elasticity + self.elasticity.mT) / 2

    def supported(self, fixed: Bool[np.ndarray, "nodes 6"]) -> Self:
        return replaced(self, _fixed_rotations=Fixed(fixed[self.connectivity.value, 3:]))

    def doubts(self, setting: Setting) -> Doubts:
        heating = np.column_stack([self.temperature_change, self.temperature_gradient])
        heated = given(heating) & given(self.thermal_expansion)
        pressed = given(self.pressure) | (
            self.edge_pressure is not None and given(self.edge_pressure)
        )
        return thermal_doubts(self, setting) | {
            "has an acceleration but no mass_density, so it weighs nothing: give a mass_density": (
                setting.applies(self.acceleration) & absent(self.mass_density)
            ),
            "has a temperature_change or temperature_gradient that strains nothing: give a "
            "thermal_expansion": (
                given(heating)
                & absent(self.thermal_expansion)
                & setting.applies(self.thermal_factor)
            ),
            **set_doubts(setting, "acceleration", self.acceleration * given(self.mass_density)),
            **set_doubts(setting, "pressure", self.pressure_factor * pressed),
            **set_doubts(setting, "thermal load", self.thermal_factor * heated),
        }

    def kernel_keys(self) -> np.ndarray:
        return (self.connectivity[:, -1] < 0).astype(int)

    def gravity_vectors(self) -> Array:
        if self.body_acceleration is None:
            return self.acceleration
        return self.acceleration + self.body_acceleration.mean(axis=0)

    def von_mises(self, stresses: Array) -> Array:
        """The largest on either face."""
        faces = _on_faces(self._by_point(stresses), self.thickness[:, None, None])
        xx, yy, xy = jnp.moveaxis(faces, -1, 0)
        return safe_sqrt(xx**2 - xx * yy + yy**2 + 3 * xy**2).max(axis=(0, -1))

    def matrices(self, nodes: Nodes) -> Matrices:
        own = self._middle_matrices(nodes)
        if self.edge_pressure is not None:
            forces = self._surface(nodes).edge_forces(self.edge_pressure).ravel()
            loads = jnp.outer(self.pressure_factor, forces @ self._translations(nodes))
            own = own._replace(loads=own.loads + loads)
        return Matrices(
            self._on_both_sides(nodes, own.stiffness),
            self._on_nodes(nodes, own.loads),
            self._on_nodes(nodes, own.stress_matrix),
            own.initial_stresses,
        )

    def consistent_mass(self, nodes: Nodes) -> Array:
        return self._on_both_sides(nodes, self._middle_mass(nodes))

    def body_loads(self, nodes: Nodes) -> Array | None:
        if self.body_acceleration is None and self.spin is None:
            return None
        field = jnp.pad(self.accelerations(self._middle_points(nodes)), ((0, 0), (0, 0), (0, 3)))
        return self._on_nodes(nodes, field.reshape(len(field), -1) @ self._middle_mass(nodes))

    def stresses_at_nodes(self, nodes: Nodes, state: State) -> Array:
        surface, count = self._surface(nodes), len(self.connectivity)
        stations = surface.stations
        shares = stations.linear.shapes(stations.cell.natural[:count]).values
        faces = _on_faces(shares @ self._stresses_at_corners(nodes, state), self.thickness)
        axes = surface.axes[stations.at_nodes][:count]
        return jax.vmap(in_global_axes, (1, 0), 1)(faces @ np.eye(4)[[0, 1, 3]], axes)

    def geometric_stiffness(self, nodes: Nodes, state: State) -> Array:
        forces = self.thickness * self._stresses_at_corners(nodes, state)[:, :3]
        pressure = self.follower_pressure * self.pressure * (state.shares @ self.pressure_factor)
        matrix = self._surface(nodes).geometric_stiffness(forces, pressure)
        translations = self._on_nodes(nodes, self._translations(nodes))
        return translations.T @ matrix @ translations

    def weight(self, nodes: Nodes) -> Array:
        """A shell has no weight density: this is its mass times its largest acceleration."""
        extra = 0.0 if self.body_acceleration is None else self.body_acceleration
        return self.lumped_mass(nodes).sum() * norm(self.acceleration + extra).max()

    @abc.abstractmethod
    def _surface(self, nodes: Nodes) -> MiddleSurface: ...

    @abc.abstractmethod
    def _normals(self, nodes: Nodes) -> Float[Array, "#width 3"]:
        """Local z at each node."""

    @abc.abstractmethod
    def _translations(self, nodes: Nodes) -> Float[Array, "3*nodes n"]:
        """How the nodes of `_surface` move, for a unit motion of each unknown."""

    @abc.abstractmethod
    def _middle_matrices(self, nodes: Nodes) -> Matrices: ...

    @abc.abstractmethod
    def _middle_mass(self, nodes: Nodes) -> Float[Array, "n n"]: ...

    @abc.abstractmethod
    def _stresses_at_corners(self, nodes: Nodes, state: State) -> Float[Array, "corners 6"]:
        """The `components`, in the local axes there."""

    def _section(self, warming: Array | float = 0.0) -> WallSection:
        """The wall, when its nodes' temperatures add `warming` to its own."""
        heating = jnp.stack([self.temperature_change + warming, self.temperature_gradient])
        free_strains = jnp.outer(heating, self.thermal_expansion)
        return WallSection(
            thickness=self.thickness,
            elasticity=self.plane_stress_matrix(),
            free_strains=self.thermal_factor[:, None, None] * free_strains,
            pressures=self.pressure * self.pressure_factor,
            body_forces=self.mass_density * self.thickness * self.acceleration,
            transverse_moduli=self.transverse_shear_moduli,
        )

    def _warming(self, nodes: Nodes) -> Float[Array, " width"]:
        if self.reference_temperature is None:
            return jnp.zeros(len(self.connectivity))
        return nodes.temperatures[self.connectivity] - self.reference_temperature

    def _wall_faults(self, axes: Axes) -> dict[str, Array]:
        matrix = self.plane_stress_matrix()
        cofactors = adjugate(matrix)
        # Sylvester's test, with each leading minor measured against its diagonal.
        minors = jnp.stack([matrix[0, 0], cofactors[2, 2], matrix[0] @ cofactors[0]])
        found = {
            "has a thickness that is not positive": self.thickness <= 0,
            "has elastic constants for which some strain stores no energy": jnp.any(
                minors <= 1e-14 * jnp.cumprod(jnp.diag(matrix))
            ),
            "has a negative mass density": self.mass_density < 0,
        }
        if self.transverse_shear_moduli is not None:
            weakest = self.transverse_shear_moduli.min()
            found["has a transverse shear modulus that is not positive"] = weakest <= 0
        if self.orientation is not None:
            across = norm(jnp.cross(self.orientation, axes[2]))
            upright = across < _UPRIGHT * norm(self.orientation) * norm(axes[2])
            cause = "has an orientation along its normal: give one that lies in its surface"
            found[cause] = upright
        return found

    def _arms(self, nodes: Nodes) -> Float[Array, "#width 3"]:
        """From each node to the middle surface."""
        return -self.offset * self.thickness * self._normals(nodes)

    def _middle_points(self, nodes: Nodes) -> Float[Array, "width 3"]:
        points = nodes.coordinates[self.connectivity]
        return points if self.offset is None else points + self._arms(nodes)

    def _on_nodes(self, nodes: Nodes, rows: Float[Array, "rows n"]) -> Float[Array, "rows n"]:
        """Rows per unit motion of the middle surface, as rows per unit motion of the nodes."""
        if self.offset is None:
            return rows
        forces, moments = jnp.split(rows.reshape(len(rows), -1, 6), 2, axis=2)
        moments += jnp.cross(self._arms(nodes), forces)
        return jnp.concatenate([forces, moments], axis=2).reshape(rows.shape)

    def _on_both_sides(self, nodes: Nodes, matrix: Float[Array, "n n"]) -> Float[Array, "n n"]:
        if self.offset is None:
            return matrix
        return self._on_nodes(nodes, self._on_nodes(nodes, matrix).T)


def isotropic_elasticity(modulus: Numbers, ratio: Numbers) -> Float[Numbers, "*batch 3 3"]:
    """In plane stress. It stays in NumPy unless a constant is traced."""
    modulus, ratio = modulus[..., None, None], ratio[..., None, None]
    xp = numpy_for((modulus, ratio))
    shape = np.diag([1, 1, 0.5]) + ratio * np.array([[0, 1, 0], [1, 0, 0], [0, 0, -0.5]])
    return modulus * shape / xp.where(ratio**2 == 1, 1.0, 1 - ratio**2)


def _on_faces(stresses: Float[Array, "*batch 6"], thickness: Array) -> Float[Array, "2 *batch 3"]:
    bending = 6 * stresses[..., 3:] / thickness**2
    return jnp.stack([stresses[..., :3] + bending, stresses[..., :3] - bending])
