"""Type 12: a straight pipe or a circular bend, by the flexibility method."""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.arrays import Numbers, replaced
from sap4jax.cells import LINE
from sap4jax.elements.base import Matrices, Nodes, State, member_axes
from sap4jax.elements.doubts import (
    Doubts,
    Setting,
    absent,
    all_zero,
    given,
    gravity_doubts,
    length,
    set_doubts,
    thermal_doubts,
)
from sap4jax.elements.fields import Values, flag, per_element, per_set, variant
from sap4jax.elements.kernels import temperature_tables
from sap4jax.elements.kernels.line import (
    axis_doubts,
    chord,
    has_no_length,
    with_default_orientation,
)
from sap4jax.elements.kernels.rod import Fractions, Rod, stress_stiffness, stresses_in
from sap4jax.elements.pipe.arc import Arc, Fraction
from sap4jax.numerics import are_parallel, frame, invert, norm, safe_sqrt, to_global

# A shear factor above this means no shear deformation. The margin keeps round-off from deciding.
_NO_SHEAR = 100 * (1 + 1e-9)


class _Material(NamedTuple):
    modulus: Array
    ratio: Array
    thermal_strain: Array


class Pipe(Rod):
    """Straight pipes and circular bends.

    ```text
    y                   I--.....   * third_point: where the end
    ^                           `.   tangents meet,
    |                             :
    I-------J --> x     *         J
                        or the centre, if third_is_centre
    ```

    Each pipe reports six section forces, along and about x, y and z, at I and then at J. A bend has
    the middle of its arc between them. Tension is positive. One value may stand for all elements in
    any argument.

    Args:
        connectivity: (elements, 2), the indices of nodes I and J, from 0.
        outer_diameter: (elements,).
        wall_thickness: (elements,).
        youngs_modulus: (elements,), or (elements, points) for a table. So are the next two.
        poissons_ratio: Poisson's ratio.
        thermal_expansion: The strain per degree.
        table_temperatures: (elements, points), rising, if the material depends on temperature.
        table_length: (elements,), how many points of each table count. 0 means all.
        shear_factor: (elements,), the area over the shear area. 0 has it computed from the section,
            and over 100 means no shear deformation.
        weight_per_length: (elements,).
        mass_per_length: (elements,).
        reference_temperature: (elements,), the temperature at which there is no thermal strain.
        pressure: (elements,), the internal pressure.
        orientation: (elements, 3), a vector to the side that a straight pipe's y axis points to. By
            default it is global Y, or global Z for a pipe along Y.
        bend: (elements,), true for a bend. Its y axis points to its centre.
        bend_radius: (elements,). A bend is the shorter arc of this radius through its nodes.
        third_point: (elements, 3), a point that gives a bend its plane and its side.
        third_is_centre: (elements,), true if that point is the centre of the bend.
        gravity: (sets, 3), in units of g, such as `[0, 0, -1]`. It multiplies the weight.
        body_acceleration: (elements, sets, 3). The mass times this is a load along the span.
        spin: (elements, sets, 3), an angular velocity, whose centrifugal force is one too.
        spin_centre: (elements, sets, 3), a point on the axis of `spin`. By default, the origin.
        thermal_factor: (sets,), the share of the thermal load in each load set.
        pressure_factor: (sets,), the share of the pressure in each load set.

    Example:
        ```python
        elbow = sx.Pipe(
            [[0, 1]],
            outer_diameter=0.168,
            wall_thickness=0.007,
            youngs_modulus=200e9,
            poissons_ratio=0.3,
            bend=True,
            bend_radius=0.23,
            third_point=[0.23, 0, 0],
        )
        ```
    """

    outer_diameter: Values = per_element()
    wall_thickness: Values = per_element()
    youngs_modulus: Values = per_element("points")
    poissons_ratio: Values = per_element("points")
    thermal_expansion: Values = per_element("points", default=0.0)
    table_temperatures: Values = per_element("points", default=0.0)
    table_length: Values = flag(default=0)
    shear_factor: Values = per_element(default=0.0)
    weight_per_length: Values = per_element(default=0.0)
    mass_per_length: Values = per_element(default=0.0)
    reference_temperature: Values = per_element(default=0.0)
    pressure: Values = per_element(default=0.0)
    orientation: Values = per_element(3, default=0.0)
    bend: Values = variant(default=False)
    bend_radius: Values = per_element(default=0.0)
    third_point: Values = per_element(3, default=0.0)
    third_is_centre: Values = flag(default=False)
    gravity: Values = per_set(3, default=0.0)
    thermal_factor: Values = per_set(default=1.0)
    pressure_factor: Values = per_set(default=1.0)

    cells = (LINE,)
    up_axis = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        temperature_tables.check_length(self)

    def placed(self, coordinates: Numbers) -> Self:
        vectors = with_default_orientation(self.orientation, coordinates, self.connectivity)
        return replaced(self, orientation=vectors)

    def doubts(self, setting: Setting) -> Doubts:
        bend, factor = self.bend.value, self.shear_factor
        start, end = setting.coordinates[self.connectivity.value.T]
        return {
            **axis_doubts(end - start, np.where(bend[:, None], np.nan, self.orientation), False),
            **self._bend_doubts(start, end),
            "has a shear_factor of about 100, which makes it very soft in shear: give more than "
            "100 for no shear deformation": (factor > 99) & (factor <= _NO_SHEAR),
            "has a shear_factor below 1, but that is the area over the shear area: give about 2, "
            "or 0 to have it computed": (factor > 0.1) & (factor < 0.99),
            **temperature_tables.doubts(self, setting, "are extrapolated"),
            **gravity_doubts(self, setting, "per_length"),
            **thermal_doubts(self, setting),
            **set_doubts(setting, "pressure", self.pressure_factor * given(self.pressure)),
        }

    def stress_counts(self) -> np.ndarray:
        return np.where(self.bend.value, 18, 12)

    def local_axes(self, coordinates: np.ndarray) -> np.ndarray:
        start, end = coordinates[self.connectivity.value.T]
        to_third = np.asarray(self.third_point) - start
        to_centre = np.where(self.third_is_centre[:, None], to_third, -to_third)
        return member_axes(end - start, np.where(self.bend[:, None], to_centre, self.orientation))

    def bend_radii(self) -> np.ndarray:
        return np.where(self.bend.value, self.bend_radius, 0.0)

    def section_forces(self, stresses: np.ndarray) -> np.ndarray:
        first, second = stresses[:, :6], stresses[:, 6:12]
        of_bends = np.stack([first, second, stresses[:, -6:]])
        return np.where(self.bend[:, None], of_bends, super().section_forces(stresses[:, :12]))

    def may_peak_between_ends(self, loaded: bool) -> bool:
        spread = self.gravity, *self.distributed_loads()
        return bool(self.bend.value.any()) or (loaded and not all_zero(*spread))

    def section_stress(self, forces: Array) -> Array:
        """At the outer fibre, from the section forces: no hoop stress, no intensification."""
        area, inertia = self._section()
        per_moment = self.outer_diameter / 2 / inertia
        normal = jnp.abs(forces[..., 0]) / area + norm(forces[..., 4:]) * per_moment
        return safe_sqrt(normal**2 + 3 * (forces[..., 3] * per_moment / 2) ** 2)

    def matrices(self, nodes: Nodes) -> Matrices:
        arc, axes = self._geometry(nodes)
        material = self._material(nodes)
        compliance = self._compliance(material)[:, None]
        stations = np.linspace(0, 1, 3 if self.bend else 2)
        points = np.concatenate([stations, arc.quadrature()[0]])
        cut = len(stations)

        # Section forces of the cantilever from I: per unit force at J, and under its weight.
        per_tip = jax.vmap(arc.section_forces, (0, None))(points, 1.0)
        weighed = self._load_forces(nodes, arc, axes, points)
        strains = compliance * weighed[cut:] + self._free_strains(material)
        motion = arc.motion(1.0, jnp.concatenate([compliance * per_tip[cut:], strains], axis=2))

        # The force at J that makes the cantilever meet node J.
        tip_stiffness = invert(motion[:, :6])
        relative = to_global(jnp.concatenate([-per_tip[0].T, jnp.eye(6)], axis=1), axes)
        tip_force, locked = tip_stiffness @ relative, -tip_stiffness @ motion[:, 6:]
        carried_at_start = to_global(jnp.pad(weighed[0].T, ((0, 0), (0, 6))), axes)
        outputs = per_tip[:cut].reshape(-1, 6)
        return Matrices(
            stiffness=relative.T @ tip_force,
            loads=carried_at_start - locked.T @ relative,
            stress_matrix=outputs @ tip_force,
            initial_stresses=(outputs @ locked + weighed[:cut].reshape(6 * cut, -1)).T,
        )

    def lumped_mass(self, nodes: Nodes) -> Array:
        return jnp.full(2, self.mass_per_length * self._geometry(nodes)[0].length / 2)

    def consistent_mass(self, nodes: Nodes) -> Array:
        """From the element's own static shapes, with the rotary inertia of twisting."""
        arc, axes = self._geometry(nodes)
        compliance = self._compliance(self._material(nodes))
        points, weights = arc.quadrature()
        area, inertia = self._section()

        def mass_at(at: Fraction) -> Array:
            shape = to_global(arc.shapes(at, compliance), axes)
            twist = arc.axes(at)[0] @ shape[3:]
            return shape[:3].T @ shape[:3] + 2 * inertia / area * jnp.outer(twist, twist)

        mean = jnp.tensordot(weights, jax.vmap(mass_at)(points), 1)
        return self.mass_per_length * arc.length * mean

    def weight(self, nodes: Nodes) -> Array:
        return self.weight_per_length * self._geometry(nodes)[0].length

    def geometric_stiffness(self, nodes: Nodes, state: State) -> Array:
        axes = self._geometry(nodes)[1]
        return to_global(to_global(self._stress_stiffness(nodes, state), axes).T, axes)

    def geometric_stresses(self, nodes: Nodes, state: State) -> Array:
        arc, axes = self._geometry(nodes)
        on_ends = self._stress_stiffness(nodes, state)
        first, last = -on_ends[:6], to_global(on_ends[6:].T, arc.axes(1.0).T).T
        rows = [first, (first + last) / 2, last] if self.bend else [first, last]
        return to_global(jnp.vstack(rows), axes)

    def centre_line(self, nodes: Nodes, at: Fractions) -> tuple[Array, Array]:
        arc, axes = self._geometry(nodes)
        start = nodes.coordinates[self.connectivity[0]]
        return start + jax.vmap(arc.position)(at) @ axes, jax.vmap(arc.axes)(at) @ axes

    def output_forces(self, stresses: Array) -> Array:
        return stresses[: 18 if self.bend else 12].reshape(-1, 6)

    def samples_needed(self) -> int:
        return 14 if self.bend else super().samples_needed()

    def forces_along(
        self, nodes: Nodes, stresses: Array, shares: Array, at: Fractions, beside: Fractions
    ) -> Array:
        """From those at J. Any force that those at I then lack is taken as a uniform load."""
        (arc, axes), outputs = self._geometry(nodes), self.output_forces(stresses)
        at = jnp.append(at, 0.0)
        on_end = to_global(outputs[-1:], arc.axes(1.0))[0]
        forces = jax.vmap(arc.section_forces, (0, None))(at, 1.0) @ on_end
        forces += jnp.sum(self._load_forces(nodes, arc, axes, at) * shares, axis=-1)
        lacking = (outputs[0] - forces[-1])[:3] / arc.length
        return (forces + jax.vmap(arc.uniform_load_forces)(at) @ lacking)[:-1]

    def deflections_along(self, nodes: Nodes, state: State, at: Fractions) -> Array:
        """The rigid motion of end I, and what the strains up to each station add to it."""
        (arc, axes), material = self._geometry(nodes), self._material(nodes)
        before = (at[:, None] * arc.quadrature()[0]).ravel()
        strains = self._compliance(material) * self._forces_in(nodes, state, before)
        strains += self._free_strains(material) @ state.shares
        bent = jax.vmap(arc.motion)(at, strains.reshape(len(at), -1, 6, 1))[..., 0]
        start = to_global(state.motion[None, :6], axes.T)[0]
        return to_global(start @ jax.vmap(arc.section_forces, (None, 0))(0.0, at) + bent, axes)

    def derived(self, nodes: Nodes) -> dict[str, Array]:
        """The quantities that follow from the inputs, for a listing."""
        arc, material = self._geometry(nodes)[0], self._material(nodes)
        area, inertia = self._section()
        return {
            "length": arc.length,
            "bend angle": jnp.degrees(0.0 if arc.angle is None else arc.angle),
            "area": area,
            "inertia": inertia,
            "modulus": material.modulus,
            "thermal strain": material.thermal_strain,
            "flexibility factor": self._flexibility_factor(material) if self.bend else jnp.ones(()),
        }

    def faults(self, nodes: Nodes) -> dict[str, Array]:
        span, side = self._spanning_vectors(nodes)
        modulus, ratio, _ = self._material(nodes)
        wall = self.wall_thickness
        guide = "third point" if self.bend else "orientation vector"
        return {
            "has zero length": has_no_length(nodes, self.connectivity),
            f"has its {guide} on the line through its nodes": are_parallel(span, side),
            "has a bend radius too small to join its nodes": (
                self.bend & (2 * self.bend_radius <= norm(span))
            ),
            "has a wall thickness outside 0 to half its diameter": (
                (wall <= 0) | (2 * wall > self.outer_diameter)
            ),
            **temperature_tables.faults(self),
            "has a Young's modulus that is not positive": modulus <= 0,
            "has a Poisson's ratio outside -1 to 0.5": (ratio <= -1) | (ratio > 0.5),
            "has a negative shear factor or mass": (
                (self.shear_factor < 0) | (self.mass_per_length < 0)
            ),
        }

    def _bend_doubts(self, start: np.ndarray, end: np.ndarray) -> Doubts:
        bend, radius, point = self.bend.value, self.bend_radius, self.third_point
        if not bend.any():
            unused = given(radius) | given(point)
            return {"has a bend_radius or third_point but is straight: give bend=True": unused}
        # The end tangents meet R tan(angle / 2) from each node, and the centre is R from each.
        tangent = radius * np.tan(np.arcsin(length(end - start) / (2 * radius)))
        reach = np.stack([length(point - start), length(point - end)])
        misfits = [np.abs(reach / distance - 1).max(axis=0) for distance in (tangent, radius)]
        stated, other = np.where(self.third_is_centre.value, misfits[::-1], misfits)
        wrong, swapped = bend & (stated > 0.05), other < 0.01
        return {
            "has a third_point that fits the other meaning of third_is_centre, so it bulges to "
            "the wrong side: give True for its centre, False for where its tangents meet": (
                wrong & swapped
            ),
            "is a bend whose third_point is still the origin, which then decides its plane: give "
            "the point where its end tangents meet": wrong & ~swapped & absent(point, axis=1),
        }

    def _spanning_vectors(self, nodes: Nodes) -> tuple[Array, Array]:
        """The chord, and a vector to the side of it that the y axis points to."""
        span = chord(nodes, self.connectivity)
        if not self.bend:
            return span, self.orientation
        to_third = self.third_point - nodes.coordinates[self.connectivity[0]]
        return span, jnp.where(self.third_is_centre, to_third, -to_third)

    def _geometry(self, nodes: Nodes) -> tuple[Arc, Float[Array, "3 3"]]:
        """The centre line, and the axes at its start."""
        span, side = self._spanning_vectors(nodes)
        if not self.bend:
            return Arc(norm(span), None), frame(span, side)
        angle = 2 * jnp.arcsin(norm(span) / (2 * self.bend_radius))
        arc = Arc(self.bend_radius * angle, angle)
        return arc, arc.axes(-0.5) @ frame(span, side)

    def _load_forces(
        self, nodes: Nodes, arc: Arc, axes: Array, at: Fractions
    ) -> Float[Array, "stations 6 sets"]:
        """The section forces that the distributed loads cause in the cantilever from I."""
        weight = self.weight_per_length * axes @ self.gravity.T
        forces = jax.vmap(arc.uniform_load_forces)(at) @ weight
        if self.body_acceleration is None and self.spin is None:
            return forces

        def inertia(points: Array) -> Array:
            points = nodes.coordinates[self.connectivity[0]] + points @ axes
            return self.mass_per_length * self.accelerations(points) @ axes.T

        return forces + jax.vmap(lambda one: arc.load_forces(one, inertia))(at)

    def _forces_in(self, nodes: Nodes, state: State, at: Fractions) -> Float[Array, "stations 6"]:
        return self.forces_along(nodes, stresses_in(self, nodes, state), state.shares, at, at)

    def _stress_stiffness(self, nodes: Nodes, state: State) -> Float[Array, "12 12"]:
        """The geometric stiffness, in the axes at I."""
        arc, compliance = self._geometry(nodes)[0], self._compliance(self._material(nodes))
        points, weights = arc.quadrature()
        area, inertia = self._section()
        per_end_force = jax.vmap(arc.section_forces, (0, None))(points, 1.0)
        return stress_stiffness(
            arc.length * weights,
            self._forces_in(nodes, state, points),
            jax.vmap(lambda at: arc.axes(at) @ arc.shapes(at, compliance)[3:])(points),
            compliance[:, None] * per_end_force @ arc.end_forces(compliance),
            2 * inertia / area,
        )

    def _material(self, nodes: Nodes) -> _Material:
        temperature = nodes.temperatures[self.connectivity].mean()
        weights = temperature_tables.weights(self, temperature)
        table = jnp.stack([self.youngs_modulus, self.poissons_ratio, self.thermal_expansion])
        modulus, ratio, expansion = jnp.sum(table * weights, axis=1)
        return _Material(modulus, ratio, expansion * (temperature - self.reference_temperature))

    def _section(self) -> tuple[Array, Array]:
        """The area and the bending inertia."""
        wall, mean_radius = self.wall_thickness, self._mean_radius()
        area = 2 * jnp.pi * mean_radius * wall
        return area, area * (mean_radius**2 / 2 + wall**2 / 8)

    def _mean_radius(self) -> Array:
        return (self.outer_diameter - self.wall_thickness) / 2

    def _compliance(self, material: _Material) -> Float[Array, "6"]:
        """Each strain per unit of its section force."""
        area, inertia = self._section()
        outer = self.outer_diameter / 2
        inner = outer - self.wall_thickness
        # A tube's largest shear stress over its mean: 2 for a thin wall, 4 / 3 for a solid bar.
        computed = 4 / 3 * (1 + outer * inner / (outer**2 + inner**2))
        factor = jnp.where(self.shear_factor == 0, computed, self.shear_factor)
        softness = 2 + 2 * material.ratio
        shear = jnp.where(factor > _NO_SHEAR, 0.0, factor) * softness / area
        bending = (self._flexibility_factor(material) if self.bend else 1.0) / inertia
        twisting = softness / (2 * inertia)
        return jnp.stack([1 / area, shear, shear, twisting, bending, bending]) / material.modulus

    def _flexibility_factor(self, material: _Material) -> Array:
        """How much a bend's ovalisation softens it; pressure resists that."""
        wall, radius = self.wall_thickness, self.bend_radius
        h = wall * radius / self._mean_radius() ** 2
        stiffening = 6 * self.pressure / (material.modulus * h) * (radius / wall) ** (4 / 3)
        return jnp.maximum(1.65 / h / (1 + stiffening), 1.0)

    def _free_strains(self, material: _Material) -> Float[Array, "6 sets"]:
        """Heat and pressure lengthen the pipe, and pressure opens a bend."""
        modulus, ratio, thermal = material
        r, pressure = self._mean_radius(), self.pressure * self.pressure_factor
        # With closed ends the axial stress is p r / 2 t, and the hoop stress twice that.
        swelling = pressure * r * (1 - 2 * ratio) / (2 * modulus * self.wall_thickness)
        strains = jnp.outer(np.eye(6)[0], thermal * self.thermal_factor + swelling)
        if not self.bend:
            return strains
        shape = 2 - 2 * ratio + (3 + 1.5 * ratio) * (r / self.bend_radius) ** 2
        opening = jnp.pi * r**4 * shape / (2 * modulus * self._section()[1] * self.bend_radius)
        return strains - jnp.outer(np.eye(6)[5], opening * pressure)
