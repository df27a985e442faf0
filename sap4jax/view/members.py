"""The centre lines of trusses, beams and pipes, and what varies along them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from jaxtyping import Float

from sap4jax.elements.base import ElementGroup

Vectors = Float[np.ndarray, "elements stations 3"]
SectionForces = Float[np.ndarray, "elements stations 6"]


class Members:
    """Each element as a row of points, with its local axes there. A bend follows its arc."""

    def __init__(self, group: ElementGroup, coordinates: Float[np.ndarray, "nodes 3"]) -> None:
        self.group: Any = group
        self.ends = np.asarray(group.connectivity)
        start, end = coordinates[self.ends.T]
        self.chords = end - start
        self.flexes = len(group.directions) == 6
        stations = 13 if len(group) <= 1_000 else 5 if self.flexes else 2
        self.at = np.linspace(0, 1, stations)[:, None]

        along = _unit(self.chords)
        normal = _unit(np.cross(along, _SIDES[group.kind](group, coordinates)))
        self.frames = np.stack([along, np.cross(normal, along), normal], axis=1)
        along, side, normal = self.frames.swapaxes(0, 1)[:, :, None]

        span = np.linalg.norm(self.chords, axis=1)[:, None, None]
        radius = np.where(getattr(group, "bend", False), getattr(group, "bend_radius", 0.0), 0.0)
        radius = np.broadcast_to(radius, len(group))[:, None, None]
        self.half_turn = np.arcsin(np.minimum(span / np.where(radius > 0, 2 * radius, np.inf), 1))
        self.turn = (2 * self.at - 1) * self.half_turn
        cos, sin = np.cos(self.turn), np.sin(self.turn)
        self.axes = [cos * along + sin * side, cos * side - sin * along, normal + 0 * cos]
        ahead = sin - (2 * self.at - 1) * np.sin(self.half_turn)
        self.bulge = radius * (ahead * along + (np.cos(self.half_turn) - cos) * side)
        self.points = start[:, None] + self.at * self.chords[:, None] + self.bulge

    def motions(self, displacements: Float[np.ndarray, "nodes 6"]) -> Vectors:
        """The cubic through the end slopes: exact for a straight member with no span load."""
        at, chords = self.at, self.chords[:, None]
        first, last = displacements[self.ends.T][:, :, None]
        mean = (1 - at) * first + at * last
        if not self.flexes:
            return mean[..., :3]
        drift = last[..., :3] - first[..., :3]
        slopes = np.stack([np.cross(end[..., 3:], chords) - drift for end in (first, last)])
        local = np.einsum("eax,nex->nea", self.frames[:, 1:], slopes[:, :, 0])
        if hasattr(self.group, "releases"):
            local = _released(local, self.group.releases.value)
        start, end = np.einsum("nea,eax->nex", local, self.frames[:, 1:])[:, :, None]
        bowing = at * (1 - at) * ((1 - at) * start - at * end)
        return mean[..., :3] + bowing + np.cross(mean[..., 3:], self.bulge)

    def interpolated(self, values: Float[np.ndarray, " nodes"]) -> np.ndarray:
        return values[self.ends] @ np.hstack([1 - self.at, self.at]).T

    def section_forces(self, stresses: np.ndarray, *, signed: bool) -> SectionForces:
        """The forces on the part before each point, in the axes there; tension is positive."""
        first, middle, last = _STATIONS[self.group.kind](self.group, stresses)[:, :, None]
        at = self.at
        if not signed:  # peaks that come at different times obey no statics
            first, last = np.abs(first), np.abs(last)
        straight = (1 - at) * first + at * last
        if signed:  # the shears are the slopes of the moments
            span = np.linalg.norm(self.chords, axis=1)[:, None, None]
            rise = (last - first)[..., 4:]
            start, end = (span * f[..., [2, 1]] * [1, -1] - rise for f in (first, last))
            straight[..., 4:] += self.flexes * at * (1 - at) * ((1 - at) * start - at * end)

        # Along an arc without span loads, each force is a + b sin + c cos of the angle.
        curved = self.half_turn > 0
        half = np.where(curved, self.half_turn, 1.0)
        odd = np.sin(self.turn) / np.sin(half) * (last - first) / 2
        even = (np.sin(self.turn / 2) / np.sin(half / 2)) ** 2 * ((first + last) / 2 - middle)
        forces = np.where(curved, middle + odd + even, straight)
        return forces if signed else np.abs(forces)


def _unit(vectors: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1.0)


def _released(slopes: Float[np.ndarray, "2 elements 2"], releases: np.ndarray) -> np.ndarray:
    """End slopes from the chord, along axes 2 and 3, when some ends do not follow their nodes."""
    hinged = np.stack([releases[:, [5, 4]], releases[:, [11, 10]]])
    sliding = (releases[:, 1:3] | releases[:, 7:9])[None]
    held = np.where(hinged | sliding, 0.0, slopes)
    return np.where(hinged, -held[::-1] / 2, held)


def _truss_side(group: Any, coordinates: np.ndarray) -> np.ndarray:
    start, end = coordinates[group.connectivity.value.T]
    return np.eye(3)[np.abs(end - start).argmin(axis=1)]


def _beam_side(group: Any, coordinates: np.ndarray) -> np.ndarray:
    node = group.orientation_node.value
    to_node = coordinates[node] - coordinates[group.connectivity[:, 0]]
    return np.where(node[:, None] >= 0, to_node, np.asarray(group.orientation))


def _pipe_side(group: Any, coordinates: np.ndarray) -> np.ndarray:
    to_third = np.asarray(group.third_point) - coordinates[group.connectivity[:, 0]]
    to_centre = np.where(group.third_is_centre[:, None], to_third, -to_third)
    return np.where(group.bend[:, None], to_centre, np.asarray(group.orientation))


def _truss_stations(group: Any, stresses: np.ndarray) -> np.ndarray:
    return np.stack([stresses[:, 1:] * np.eye(6)[0]] * 3)


def _beam_stations(group: Any, stresses: np.ndarray) -> np.ndarray:
    first, last = -stresses[:, :6], stresses[:, 6:]
    return np.stack([first, (first + last) / 2, last])


def _pipe_stations(group: Any, stresses: np.ndarray) -> np.ndarray:
    last = np.where(group.bend[:, None], stresses[:, -6:], stresses[:, 6:12])
    return np.stack([stresses[:, :6], stresses[:, 6:12], last])


# A vector to the side that axis 2 points to, and the section forces at I, the middle and J.
_Rule = Callable[[Any, np.ndarray], np.ndarray]
_SIDES: dict[str, _Rule] = {"truss": _truss_side, "beam": _beam_side, "pipe": _pipe_side}
_STATIONS: dict[str, _Rule] = {
    "truss": _truss_stations,
    "beam": _beam_stations,
    "pipe": _pipe_stations,
}
