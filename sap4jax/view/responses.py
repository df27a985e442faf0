"""How a scene moves in each state of a result, and the forces along its members."""

import functools
from typing import NamedTuple, Self

import jax
import numpy as np
from jaxtyping import Float, Int

from sap4jax.analysis.members.drawing import Diagram, diagrams
from sap4jax.analysis.results.states import States
from sap4jax.analysis.stresses.maps import StressMaps
from sap4jax.elements.base import ElementGroup
from sap4jax.elements.beam import Beam
from sap4jax.elements.kernels.rod import SAME_PLACE, Rod
from sap4jax.view.members import Members
from sap4jax.view.scene import Scene

# Between load points a beam's deflection is a quintic at most, so seven samples hold all of it.
_SAMPLES = np.linspace(0, 1, 7)
_TO_POWERS = np.linalg.inv(np.vander(_SAMPLES))

FINE = np.linspace(0, 1, 241)
"""Places in a stretch that are close enough to find four digits of a peak."""
MOST_SEARCHED = 500
"""How many stretches are searched so finely."""

_LARGEST_MOTION = 0.08  # of the model's size, in a magnified shape


class Stretches(NamedTuple):
    """The lengths of some members between their load points, each at evenly spaced samples."""

    elements: Int[np.ndarray, " stretches"]
    limits: Float[np.ndarray, "stretches 2"]
    """Where each starts and ends, as fractions of its member."""
    points: Float[np.ndarray, "stretches samples 3"]
    axes: Float[np.ndarray, "stretches samples 3 3"]
    forces: Float[np.ndarray, "stretches samples 6"]
    motions: Float[np.ndarray, "stretches samples 3"]

    @classmethod
    def of(cls, diagram: Diagram) -> Self:
        """The stretches of the last state in `diagram`. Any state before it is the gravity case."""
        at, points, axes, forces, motions = (
            np.reshape(x[-1], (-1, len(_SAMPLES), *x.shape[3:])) for x in diagram
        )
        elements = np.arange(len(at)) // (len(at) // diagram.at.shape[1])
        kept = at[:, -1] - at[:, 0] > SAME_PLACE
        fields = elements, at[:, [0, -1]], points, axes, forces, motions[..., :3]
        return cls(*(field[kept] for field in fields))

    def along(self, values: np.ndarray, at: np.ndarray) -> Float[np.ndarray, "elements at n"]:
        """Values that are given at the samples, at fractions `at` of every whole member."""
        # Twice the element plus the fraction puts all places in one ascending row.
        wanted = 2 * np.arange(self.elements[-1] + 1)[:, None] + at
        starts = 2 * self.elements + self.limits[:, 0]
        rows = np.searchsorted(starts, wanted + 10 * SAME_PLACE) - 1
        start, end = np.moveaxis(self.limits[rows], -1, 0)
        return np.einsum("eas,easn->ean", _weights((at - start) / (end - start)), values[rows])


def resampled(values: np.ndarray, at: np.ndarray, *, smooth: bool = True) -> np.ndarray:
    """From (stretches, samples, ...) to (stretches, at, ...), by a polynomial or straight lines."""
    hats = np.maximum(1 - np.abs(at[:, None] - _SAMPLES) / _SAMPLES[1], 0)
    return np.moveaxis(np.tensordot(_weights(at) if smooth else hats, values, (1, 1)), 0, 1)


def _weights(at: np.ndarray) -> np.ndarray:
    return at[..., None] ** np.arange(len(_SAMPLES))[::-1] @ _TO_POWERS


class Peak(NamedTuple):
    size: float
    where: str
    point: Float[np.ndarray, "3"]
    motion: Float[np.ndarray, "3"]


class Responses:
    """The motions, member forces and stress `maps` of a scene in each of some states.

    Members whose ends tell all are worked out in NumPy, so that nothing is compiled for them.
    """

    def __init__(self, scene: Scene, states: States) -> None:
        self.scene, self.states, self.maps = scene, states, StressMaps(states)
        groups = scene.model.groups
        self._sampled = functools.cache(
            lambda name: Members(groups[name], scene.coordinates, len(_SAMPLES))
        )
        self._detailed = [name for name in scene.members if _needs_detail(groups[name], states)]
        self._diagrams = functools.lru_cache(2)(self._computed)

    @property
    def has_forces(self) -> bool:
        members = self.scene.members
        return bool(members) and members.keys() <= self.states.stresses.keys()

    def stretches(self, name: str, index: int) -> Stretches:
        if name in self._detailed:
            return Stretches.of(self._diagrams(index)[name])
        part, states = self._sampled(name), self.states
        count, motions = len(part.line), part.deflections(states.displacements[index])
        forces = np.zeros((count, len(_SAMPLES), 6))
        if name in states.stresses:
            forces = part.section_forces(states.stresses[name][index], signed=states.signed)
        limits, axes = np.tile([0.0, 1.0], (count, 1)), np.stack(part.axes, axis=2)
        return Stretches(np.arange(count), limits, part.line, axes, forces, motions)

    def motions(self, index: int) -> dict[str, np.ndarray]:
        """At the points of each part. Magnitudes have no slopes to follow."""
        displacements, parts = self.states.displacements[index], self.scene.parts
        if not self.states.signed:
            return {
                name: np.stack([part.interpolated(along) for along in displacements.T[:3]], -1)
                for name, part in parts.items()
            }
        found = {name: part.motions(displacements) for name, part in parts.items()}
        for name in self._detailed:
            part, own = self.scene.members[name], self.stretches(name, index)
            found[name] = part.with_arms(
                own.along(own.motions, part.at[:, 0]), displacements[:, :3]
            )
        return found

    def largest_motion(self, index: int) -> Peak:
        """At a node, unless a member moves further between its ends."""
        scene, moved = self.scene, self.states.displacements[index, :, :3]
        sizes = np.linalg.norm(moved, axis=1) * scene.used
        node = sizes.argmax()
        where = f"at node {scene.node_numbers[node]}"
        peak = Peak(sizes[node], where, scene.coordinates[node], moved[node])
        for name, part in scene.members.items():
            if not (part.flexes and self.states.signed):
                continue
            own = self.stretches(name, index)
            rows = np.argsort(-np.linalg.norm(own.motions, axis=2).max(axis=1))[:MOST_SEARCHED]
            motions = resampled(own.motions[rows], FINE)
            sizes = np.linalg.norm(motions, axis=2)
            row, at = np.unravel_index(sizes.argmax(), sizes.shape)
            if sizes[row, at] > (1 + 1e-4) * peak.size:
                where = f"in {scene.model.names.element(name, int(own.elements[rows[row]]))}"
                point = resampled(own.points[rows[[row]]], FINE)[0, at]
                peak = Peak(sizes[row, at], where, point, motions[row, at])
        return peak

    def only_twists(self, index: int) -> bool:
        """Whether all that moves the parts is the round-off in their rotations."""
        turn = np.abs(self.states.displacements[index, :, 3:]).max()
        return bool(self._reach(index) < 1e-7 * turn * self.scene.size)

    def magnification(self, index: int) -> float:
        """A factor of two digits that makes the motion easy to see."""
        if not (reach := self._reach(index)) or self.only_twists(index):
            return 1.0
        return float(f"{_LARGEST_MOTION * self.scene.size / reach:.2g}")

    def _reach(self, index: int) -> float:
        at_nodes = self.states.displacements[index, self.scene.used, :3]
        motions = [at_nodes, *self.motions(index).values()]
        return float(max(np.linalg.norm(motion, axis=-1).max() for motion in motions))

    def _computed(self, index: int) -> dict[str, Diagram]:
        response = self.states.response(index)
        return dict(jax.device_get(diagrams(self.scene.model, response, len(_SAMPLES))))


def _needs_detail(group: ElementGroup, states: States) -> bool:
    """Whether the members do more than a cubic through their nodes can show."""
    if not isinstance(group, Rod) or not states.signed:
        return False
    may_peak = group.may_peak_between_ends(states.shares is not None)
    if states.second_order or (may_peak and not states.arbitrary_size):
        return True
    if not isinstance(group, Beam):
        return False
    ends = group.end_springs, group.end_offsets, group.section_offset
    bowed = group.temperature_gradient is not None and bool(group.releases.value.any())
    return bowed or any(value is not None for value in ends)
