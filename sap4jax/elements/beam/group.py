"""The beam element: from the inputs of one beam to its mechanics."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.cells import LINE
from sap4jax.elements.base import Matrices, Nodes, State, member_axes
from sap4jax.elements.beam.ends import Joints, Placement
from sap4jax.elements.beam.inputs import BeamInputs
from sap4jax.elements.beam.loading import Loads
from sap4jax.elements.beam.member import BeamLoading, Member
from sap4jax.elements.beam.prism import Prism
from sap4jax.elements.beam.span_loads import SpanKind
from sap4jax.elements.doubts import all_zero
from sap4jax.elements.kernels.line import chord, has_no_length
from sap4jax.elements.kernels.rod import SAME_PLACE, Fractions, stresses_in
from sap4jax.numerics import (
    are_parallel,
    frame,
    norm,
    safe_divide,
    safe_sqrt,
    to_global,
    without_round_off,
)

# A beam reports the forces on its ends, so those at I have the opposite sign to section forces.
_SIGNS = np.repeat([-1, 1], 6)


class Beam(BeamInputs):
    """Straight prismatic beams, with loads along them, shear deformation and many kinds of end.

    ```text
      2     * orientation node, or the way that `orientation` points
      ^
      |
      I-----------J  --> 1
     /
    3
    ```

    Each beam reports twelve values: the forces along and the moments about axes 1, 2 and 3 that act
    on its end I, then those on its end J. `member_forces` gives the forces in between. One value
    may stand for all elements in any argument.

    Args:
        connectivity: (elements, 2), the indices of nodes I and J, from 0.
        section: A `Section`. Its dimensions become parameters, such as "beam1.depth". It stands
            for the next four arguments and the shear areas. A torsion constant or a shear area
            that you give as well is used instead of the section's.
        area: (elements,).
        inertia_2: (elements,), the second moment of area for bending about axis 2.
        inertia_3: (elements,), the same about axis 3, which resists deflection along axis 2.
        torsion_constant: (elements,).
        youngs_modulus: (elements,).
        poissons_ratio: (elements,), any value above -1. It only sets G = E / (2 + 2 nu), so
            timber with G = E / 16 has 7.
        shear_area_2: (elements,), for shear along axis 2. Zero means no shear deformation.
        shear_area_3: (elements,), the same along axis 3.
        mass_density: (elements,), mass per volume.
        weight_density: (elements,), weight per volume.
        orientation: (elements, 3), a vector to the side that axis 2 points to. By default it is
            global Y, or global Z for a member along Y.
        orientation_node: (elements,), a node on that side, which overrides `orientation`.
        releases: (elements, 12), true for each end force that is released, in the order above.
        end_springs: (elements, 12), the stiffness of a semi-rigid joint in each of those
            directions. Zero means no spring, so the joint is rigid unless it is released.
        end_offsets: (elements, 2, 3), rigid arms from nodes I and J to the ends of the beam, in
            global axes. Lengths, loads and results are those of the beam between the arms.
        section_offset: (elements, 2), how far the centroid lies from the line of the nodes, along
            axes 2 and 3.
        line_loads: (elements, sets, 3), a uniform force per length, in global axes.
        span_loads: A list of `SpanLoad`: uniform, trapezoidal, partial and point loads.
        fixed_end_forces: (elements, sets, 12), the end forces that span loads cause when both ends
            are fully fixed.
        gravity: (sets, 3), in units of g, such as `[0, 0, -1]`. It multiplies the weight.
        distributed_gravity: (elements,), true to make that weight a line load. By default half of
            it is put on each end.
        body_acceleration: (elements, sets, 3). The mass times this is a load along the span.
        spin: (elements, sets, 3), an angular velocity, whose centrifugal force is one too.
        spin_centre: (elements, sets, 3), a point on the axis of `spin`. By default, the origin.
        thermal_expansion: (elements,), strain per degree.
        temperature_change: (elements, sets), a rise in the temperature of the whole beam.
        temperature_gradient: (elements, sets, 2), the rise per length along axes 2 and 3.
        reference_temperature: (elements,), the temperature of the nodes at which they cause no
            thermal strain. By default it is zero.
        thermal_factor: (sets,), the share of the nodes' temperatures in each load set.
        depth: Leave out this and the rest. They are the parameters that `section` fills in.
        width: Likewise.
        diameter: Likewise.
        wall_thickness: Likewise.
        flange_thickness: Likewise.
        web_thickness: Likewise.
        span_positions: Likewise, from `span_loads`: where each starts and ends.
        span_loads_at_end: Likewise: the last value of each trapezoid.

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
            line_loads=[0, 0, -1e4],
        )
        ```
    """

    cells = (LINE,)

    # The group as a whole.

    def stress_counts(self) -> np.ndarray:
        return np.full(len(self), 12)

    def local_axes(self, coordinates: np.ndarray) -> np.ndarray:
        return member_axes(*self._spans_and_sides(coordinates))

    def end_releases(self) -> np.ndarray:
        sprung = False if self.end_springs is None else np.asarray(self.end_springs) > 0
        return np.where(sprung, False, self.releases.value)

    def section_forces(self, stresses: np.ndarray) -> np.ndarray:
        return super().section_forces(stresses * _SIGNS)

    def may_peak_between_ends(self, loaded: bool) -> bool:
        weight = self.gravity if self.distributed_gravity is not None else None
        spread = *self.distributed_loads(), self.fixed_end_forces, weight
        return loaded and (self.span_loads is not None or not all_zero(*spread))

    # One element.

    def matrices(self, nodes: Nodes) -> Matrices:
        return self.member(nodes).matrices()

    def lumped_mass(self, nodes: Nodes) -> Array:
        """With end offsets, the nodes share the mass so that its centre stays along the beam."""
        mass = self.mass_density * self.properties().area * self._length(nodes)
        if self.end_offsets is None:
            return jnp.full(2, mass / 2)
        line = chord(nodes, self.connectivity)
        shift = jnp.clip(safe_divide(self.end_offsets.mean(axis=0) @ line, line @ line), -0.5, 0.5)
        return mass * jnp.stack([0.5 - shift, 0.5 + shift])

    def consistent_mass(self, nodes: Nodes) -> Array:
        return self.member(nodes).mass(self.mass_density)

    def weight(self, nodes: Nodes) -> Array:
        return self.weight_density * self.properties().area * self._length(nodes)

    def geometric_stiffness(self, nodes: Nodes, state: State) -> Array:
        member = self.member(nodes)
        arms = member.arm_stiffness(stresses_in(self, nodes, state), state.shares)
        return member.placement.to_nodes(self.geometric_stresses(nodes, state).T) + arms

    def geometric_stresses(self, nodes: Nodes, state: State) -> Array:
        member, breaks = self.member(nodes), self.load_points(nodes, jnp.ones(1))
        local = member.stress_stiffness(stresses_in(self, nodes, state), state.shares, breaks)
        return member.placement.to_nodes(local)

    def section_stress(self, forces: Array) -> Array:
        """Without a section it is an estimate, for the rectangle with this area and inertias."""
        if (section := self.cross_section()) is not None:
            return section.von_mises(forces)
        axial, _, _, torque, moment_2, moment_3 = jnp.moveaxis(jnp.abs(forces), -1, 0)
        # A rectangle that reaches c from its centroid has I = A c^2 / 3.
        reach_2 = safe_sqrt(safe_divide(3 * self.inertia_3, self.area))
        reach_3 = safe_sqrt(safe_divide(3 * self.inertia_2, self.area))
        normal = (
            safe_divide(axial, self.area)
            + safe_divide(moment_2 * reach_3, self.inertia_2)
            + safe_divide(moment_3 * reach_2, self.inertia_3)
        )
        shear = safe_divide(torque * jnp.minimum(reach_2, reach_3), self.torsion_constant)
        return safe_sqrt(normal**2 + 3 * shear**2)

    def centre_line(self, nodes: Nodes, at: Fractions) -> tuple[Array, Array]:
        (start, end), axes = self._ends(nodes), self._placement(nodes).axes
        return start + at[:, None] * (end - start), jnp.broadcast_to(axes, (len(at), 3, 3))

    def output_forces(self, stresses: Array) -> Array:
        return jnp.reshape(stresses * _SIGNS, (2, 6))

    def forces_along(
        self, nodes: Nodes, stresses: Array, shares: Array, at: Fractions, beside: Fractions
    ) -> Array:
        return self.member(nodes).section_forces(stresses, shares, at, beside)

    def deflections_along(self, nodes: Nodes, state: State, at: Fractions) -> Array:
        return self.member(nodes).deflections(state, at)

    def load_points(self, nodes: Nodes, shares: Array) -> Fractions:
        if self.span_loads is None:
            return super().load_points(nodes, shares)
        loads, sets = self._span_loads(nodes)
        return loads.scaled(jnp.sum(sets * shares, axis=1)).points()

    def faults(self, nodes: Nodes) -> dict[str, Array]:
        section = self.cross_section()
        faults = {
            **self._length_faults(nodes),
            "has its orientation node or vector on its own axis": are_parallel(
                *self._spanning_vectors(nodes)
            ),
            **{f"has {fault}": x for fault, x in (section.faults() if section else {}).items()},
            "has a negative area or inertia": jnp.stack(self.properties()).min() < 0,
            "has a Young's modulus that is not positive": self.youngs_modulus <= 0,
            "has a Poisson's ratio of -1 or less": self.poissons_ratio <= -1,
            "has a negative mass density": self.mass_density < 0,
        }
        return faults | self._load_faults(nodes) | self._joint_faults(nodes)

    def member(self, nodes: Nodes) -> Member:
        """The mechanics of one beam."""
        shear_modulus = self.youngs_modulus / (2 + 2 * self.poissons_ratio)
        prism = Prism(self._length(nodes), self.properties(), self.youngs_modulus, shear_modulus)
        joints = None
        if self._any_released:
            joints = Joints.of(prism.stiffness(), self.releases, self.end_springs)
        return Member(prism, joints, self._placement(nodes), self._loading(nodes, prism))

    # Its geometry.

    def _spanning_vectors(self, nodes: Nodes) -> tuple[Array, Array]:
        to_node = nodes.coordinates[self.orientation_node] - nodes.coordinates[self.connectivity[0]]
        towards = jnp.where(self.orientation_node >= 0, to_node, self.orientation)
        span = chord(nodes, self.connectivity)
        if self.end_offsets is not None:
            span += self.end_offsets[1] - self.end_offsets[0]
        return span, towards

    def _length(self, nodes: Nodes) -> Array:
        return norm(self._spanning_vectors(nodes)[0])

    def _placement(self, nodes: Nodes) -> Placement:
        """The axes and the arms.

        Cosines that are round-off become zero. Otherwise they would turn a little of a hinged
        beam's stiffness into its free direction.
        """
        axes, arms = without_round_off(frame(*self._spanning_vectors(nodes))), self.end_offsets
        if self.section_offset is not None:
            arms = (jnp.zeros((2, 3)) if arms is None else arms) + self.section_offset @ axes[1:]
        return Placement(axes, arms)

    def _ends(self, nodes: Nodes) -> Float[Array, "2 3"]:
        arms = self._placement(nodes).arms
        return nodes.coordinates[self.connectivity] + (0.0 if arms is None else arms)

    # Its loads.

    def _loading(self, nodes: Nodes, prism: Prism) -> BeamLoading:
        loads, sets = (None, None) if self.span_loads is None else self._span_loads(nodes)
        if (spread := self._line_loads(nodes)) is not None:
            local = jnp.pad(spread @ self._placement(nodes).axes.T, ((0, 0), (0, 0), (0, 3)))
            whole = Loads.throughout(local[:, 0], local[:, 1])
            own = jnp.eye(len(local)) if len(local) > 1 else jnp.ones((1, self.load_sets()))
            loads = whole if loads is None else loads.joined(whole)
            sets = own if sets is None else jnp.vstack([sets, own])
        locked = self.fixed_end_forces
        if self.thermal_expansion is not None:
            held = -prism.rigidities() * self._thermal_strains(nodes)
            locked += jnp.tile(held, 2) * _SIGNS
        weights = self.gravity * self.weight(nodes) / 2
        if self.distributed_gravity is not None:
            weights = jnp.where(self.distributed_gravity != 0, 0.0, weights)
        return BeamLoading(loads, sets, locked, weights)

    def _line_loads(self, nodes: Nodes) -> Float[Array, "sets 2 3"] | None:
        """The loads that cover the whole span: at each of its ends, in global axes."""
        area, terms = self.properties().area, []
        if self.line_loads is not None:
            terms.append(self.line_loads[:, None])
        if self.distributed_gravity is not None:
            weight = (self.distributed_gravity != 0) * self.weight_density * area
            terms.append(weight * self.gravity[:, None])
        if self.body_acceleration is not None or self.spin is not None:
            terms.append(self.mass_density * area * self.accelerations(self._ends(nodes)))
        return sum(terms, jnp.zeros((2, 3))) if terms else None

    def _span_loads(self, nodes: Nodes) -> tuple[Loads, Float[Array, "loads sets"]]:
        """The loads in the beam's own axes, and the set that each belongs to."""
        kind, axes = SpanKind(*self._span_kinds.T), self._placement(nodes).axes
        relative = jnp.stack([kind.start_is_relative, kind.end_is_relative])
        start, end = safe_divide(self.span_positions.T, jnp.where(relative, 1, self._length(nodes)))

        def local(values: Array) -> Array:
            return jnp.where(kind.is_local[:, None], values, to_global(values, axes.T))

        first = last = local(self.span_loads)
        if self.span_loads_at_end is not None:
            last = jnp.where(kind.tapers[:, None], local(self.span_loads_at_end), first)
        loads = Loads(start, jnp.where(kind.is_point, start, end), kind.is_point > 0, first, last)
        return loads, jnp.eye(self.load_sets())[kind.load_set]

    def _thermal_strains(self, nodes: Nodes) -> Float[Array, "sets 6"]:
        """The warmer side grows longer, so the beam curves away from it."""
        warming = nodes.temperatures[self.connectivity].mean() - self.reference_temperature
        rise = warming * self.thermal_factor
        if self.temperature_change is not None:
            rise += self.temperature_change
        strains = jnp.outer(rise, np.eye(6)[0])
        if self.temperature_gradient is not None:
            strains += self.temperature_gradient @ np.stack([-np.eye(6)[5], np.eye(6)[4]])
        return self.thermal_expansion * strains

    # Its faults.

    def _length_faults(self, nodes: Nodes) -> dict[str, Array]:
        if self.end_offsets is None:
            return {"has zero length": has_no_length(nodes, self.connectivity)}
        line, span = chord(nodes, self.connectivity), self._spanning_vectors(nodes)[0]
        gone = (norm(span) <= SAME_PLACE * norm(line)) | (span @ line < 0)
        return {"has end_offsets that meet or pass each other: give shorter ones": gone}

    def _load_faults(self, nodes: Nodes) -> dict[str, Array]:
        if self.span_loads is None:
            return {}
        loads, _ = self._span_loads(nodes)
        inside = jnp.abs(jnp.stack([loads.start, loads.end]) - 0.5) <= 0.5 + SAME_PLACE
        return {
            "has a span load beyond its ends: give positions from 0 to its length, or from 0 to 1 "
            "with relative=True": ~inside.all(),
            "has a span load that ends before it starts: swap its start and end": jnp.any(
                loads.end < loads.start - SAME_PLACE
            ),
        }

    def _joint_faults(self, nodes: Nodes) -> dict[str, Array]:
        if not self._any_released:
            return {}
        member, free, faults = self.member(nodes), self.releases, {}
        if self.end_springs is not None:
            faults["has an end spring that is negative"] = ~jnp.all(self.end_springs >= 0)
            free &= self.end_springs == 0
        largest = jnp.abs(member.loading.fixed_end_forces(member.prism)).max()
        left = jnp.abs(member.held_forces()) > 1e-9 * largest
        return faults | {"has releases that leave its own load unsupported": jnp.any(left & free)}
