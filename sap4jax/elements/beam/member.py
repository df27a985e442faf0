"""One beam as mechanics sees it: a flexible length with its loads, its joints and its arms."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from sap4jax.cells.quadrature import gauss_fractions
from sap4jax.elements.base import ALL_DIRECTIONS, Matrices, State, at_both_ends
from sap4jax.elements.beam.ends import Joints, Placement
from sap4jax.elements.beam.loading import Loads
from sap4jax.elements.beam.prism import Prism
from sap4jax.elements.kernels.rod import Fractions, stress_stiffness
from sap4jax.numerics import safe_divide, to_global


class BeamLoading(NamedTuple):
    """A beam's own loads, in its own axes unless stated. One set stands for every set."""

    loads: Loads | None
    sets: Float[Array, "loads sets"] | None
    """One where a load belongs to a set."""
    locked: Float[Array, "sets 12"]
    """The fixed-end forces of heat, and those that were given as such."""
    end_weights: Float[Array, "sets 3"]
    """The weight that is lumped at each end, in global axes."""

    def in_case(self, shares: Float[Array, " sets"]) -> Loads:
        if self.loads is None or self.sets is None:
            return Loads.throughout(jnp.zeros((0, 6)), jnp.zeros((0, 6)))
        return self.loads.scaled(jnp.sum(self.sets * shares, axis=1))

    def fixed_end_forces(self, prism: Prism) -> Float[Array, "sets 12"]:
        if self.loads is None or self.sets is None:
            return self.locked
        return self.locked + self.sets.T @ self.loads.fixed_end_forces(prism)


class Member(NamedTuple):
    prism: Prism
    joints: Joints | None
    placement: Placement
    loading: BeamLoading

    def matrices(self) -> Matrices:
        placement, fixed_end = self.placement, self.held_forces()
        stiffness = self.prism.stiffness() if self.joints is None else self.joints.stiffness
        end_forces = placement.to_nodes(stiffness)
        if placement.arms is None:
            weight = at_both_ends(self.loading.end_weights, ALL_DIRECTIONS)
        else:
            weight = placement.to_nodes(self._end_weights())
        return Matrices(
            stiffness=placement.to_nodes(end_forces.T),
            loads=weight - placement.to_nodes(fixed_end),
            stress_matrix=end_forces,
            initial_stresses=fixed_end,
        )

    def mass(self, density: Array) -> Float[Array, "12 12"]:
        mass = self.prism.mass(density)
        if self.joints is not None:
            mass = self.joints.follow.T @ mass @ self.joints.follow
        return self.placement.to_nodes(self.placement.to_nodes(mass).T)

    def held_forces(self) -> Float[Array, "sets 12"]:
        """The end forces when the nodes do not move."""
        forces = self.loading.fixed_end_forces(self.prism)
        return forces if self.joints is None else forces @ self.joints.follow

    def section_forces(
        self, end_forces: Array, shares: Array, at: Fractions, beside: Fractions
    ) -> Float[Array, "stations 6"]:
        length = self.prism.length
        loads = self.loading.in_case(shares).balancing(length, end_forces)
        return loads.section_forces(length, end_forces[:6], at, beside)

    def deflections(self, state: State, at: Fractions) -> Float[Array, "stations 6"]:
        """The displacements and rotations at the stations, in global axes."""
        fixed_end = _in_case(self.loading.fixed_end_forces(self.prism), state.shares)
        ends = self.placement.from_nodes(state.motion)
        if self.joints is not None:
            ends = self.joints.follow @ ends - self.joints.give @ fixed_end
        loads = self.loading.in_case(state.shares).balancing(self.prism.length, fixed_end)
        local = self.prism.shapes(at) @ ends + loads.deflections(self.prism, at)
        return to_global(local, self.placement.axes)

    def arm_stiffness(self, end_forces: Array, shares: Array) -> Float[Array, "12 12"]:
        """The geometric stiffness of the arms, in global axes."""
        return self.placement.stress_stiffness(end_forces - _in_case(self._end_weights(), shares))

    def stress_stiffness(
        self, end_forces: Array, shares: Array, breaks: Fractions
    ) -> Float[Array, "12 12"]:
        """The geometric stiffness of all but the arms, in the beam's own axes.

        It is integrated piece by piece, since the forces are smooth only between the `breaks`.
        """
        points, weights = gauss_fractions(4)
        steps, section = jnp.diff(breaks)[:, None], self.prism.section
        at = (breaks[:-1, None] + steps * points).ravel()
        matrix = stress_stiffness(
            self.prism.length * (steps * weights).ravel(),
            self.section_forces(end_forces, shares, at, at),
            self.prism.shapes(at)[:, 3:],
            self.prism.strains(at),
            safe_divide(section.inertia_2 + section.inertia_3, section.area),
        )
        return matrix if self.joints is None else self.joints.stress_stiffness(matrix, end_forces)

    def _end_weights(self) -> Float[Array, "sets 12"]:
        return at_both_ends(self.loading.end_weights @ self.placement.axes.T, ALL_DIRECTIONS)


def _in_case(per_set: Float[Array, "sets n"], shares: Float[Array, " sets"]) -> Float[Array, " n"]:
    return jnp.sum(shares[:, None] * per_set, axis=0)
