"""What beams and pipes share: results along the member, and their geometric stiffness."""

import abc

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.arrays import Numbers
from sap4jax.elements.base import ALL_DIRECTIONS, SECTION_FORCES, ElementGroup, Nodes, State

Fractions = Float[Numbers, " stations"]
"""Places along a member, from 0 at end I to 1 at end J."""

SAME_PLACE = 1e-9
"""Two positions that differ by less than this share of the length are the same."""

BEYOND = 2.0
"""A position that has passed every load."""

ALONG = np.eye(3)[0]


class Rod(ElementGroup):
    """Members that bend and twist, and know their forces and deflections between their nodes.

    Section forces act on the part towards I, along and about the axes at their section.
    """

    directions = ALL_DIRECTIONS
    components = SECTION_FORCES
    floats_freely = True

    def von_mises(self, stresses: Array) -> Array:
        """The largest at the output points. `sx.von_mises` looks between them too."""
        return self.section_stress(jnp.moveaxis(self._by_point(stresses), -2, 0)).max(axis=0)

    @abc.abstractmethod
    def may_peak_between_ends(self, loaded: bool) -> bool:
        """Whether a member's stress can be larger between its ends than at them.

        `loaded` says whether the group's own loads act. A load that is traced counts as acting.
        """

    # One element.

    def body_loads(self, nodes: Nodes) -> None:
        """They are loads along the span, which `matrices` includes."""

    @abc.abstractmethod
    def section_stress(self, forces: Float[Array, "*batch 6"]) -> Float[Array, "*batch"]:
        """The largest von Mises stress in a section that carries `forces`."""

    @abc.abstractmethod
    def centre_line(
        self, nodes: Nodes, at: Fractions
    ) -> tuple[Float[Array, "stations 3"], Float[Array, "stations 3 3"]]:
        """The global position of each station, and its unit axes as rows."""

    @abc.abstractmethod
    def output_forces(self, stresses: Array) -> Float[Array, "points 6"]:
        """The section forces at the output points, which lie evenly from I to J."""

    @abc.abstractmethod
    def forces_along(
        self, nodes: Nodes, stresses: Array, shares: Array, at: Fractions, beside: Fractions
    ) -> Float[Array, "stations 6"]:
        """The section forces, by statics. A station has passed the loads before its `beside`."""

    @abc.abstractmethod
    def deflections_along(
        self, nodes: Nodes, state: State, at: Fractions
    ) -> Float[Array, "stations 6"]:
        """The displacements and rotations, in global axes."""

    def load_points(self, nodes: Nodes, shares: Array) -> Fractions:
        """The ends, and every place between where a load starts or stops, in order."""
        return jnp.array([0.0, 1.0])

    def samples_needed(self) -> int:
        """How many samples a polynomial needs to match the forces between two load points."""
        return 6


def stresses_in(element: ElementGroup, nodes: Nodes, state: State) -> Float[Array, " components"]:
    """What a linear analysis would report for one element."""
    motion = state.motion.reshape(-1, len(element.directions))
    if element.floats_freely:  # a stiff element would magnify the round-off in its own translation
        motion -= motion[0] * (np.array(element.directions) < 3)
    matrices = element.matrices(nodes)
    initial = jnp.sum(state.shares[:, None] * matrices.initial_stresses, axis=0)
    return matrices.stress_matrix @ motion.ravel() + initial


def stress_stiffness(
    lengths: Float[Array, " points"],
    forces: Float[Array, "points 6"],
    turns: Float[Array, "points 3 n"],
    strains: Float[Array, "points 6 n"],
    polar: Float[Array, ""],
) -> Float[Array, "n n"]:
    """A rod's geometric stiffness: the work of its section forces on second-order strains.

    The strains are those of a rod whose sections turn by a rotation vector. Every member at a joint
    means the same by that vector, so moments stay in balance at any angle. The axial force works
    on the whole slope, shear included, which gives Engesser's buckling load. As in classical theory
    the stretch does no such work, so in a plane frame only the axial force counts.

    Args:
        lengths: The length that each point stands for.
        forces: The section forces. Like the next two, they are in the axes at each section.
        turns: The rotation of the section for each unit motion.
        strains: The stretch, the two shears, the twist and the two curvatures, likewise.
        polar: The square of the polar radius of gyration, for Wagner's term.
    """
    forces = lengths[:, None] * forces
    slopes = jnp.cross(turns, ALONG, axisa=1, axisc=1)
    shears = strains[:, :3] * (1 - ALONG)[:, None]
    turning = cross_work(forces[:, :3], turns, slopes + 2 * shears)
    turning += cross_work(forces[:, 3:], turns, strains[:, 3:])
    weights = forces[:, :1] * jnp.stack([1.0, 1.0, polar])
    leaning = strains[:, 1:4]
    return jnp.einsum("pim,pin->mn", weights[..., None] * leaning, leaning) - turning


def cross_work(
    forces: Float[Array, "points 3"],
    first: Float[Numbers, "points 3 n"],
    second: Float[Numbers, "points 3 n"],
) -> Float[Array, "n n"]:
    """The symmetric matrix of the sum of `forces . (first x second)` over the points."""
    work = jnp.einsum("pim,pin->mn", first, jnp.cross(second, forces[..., None], axis=1))
    return (work + work.T) / 2
