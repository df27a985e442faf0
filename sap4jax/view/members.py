"""The centre lines of trusses, beams and pipes, and what varies along them."""

import numpy as np
from jaxtyping import Float

from sap4jax.elements.base import ElementGroup

Vectors = Float[np.ndarray, "elements stations 3"]
SectionForces = Float[np.ndarray, "elements stations 6"]


class Members:
    """Each element as a row of points, with its local axes there. A bend follows its arc."""

    def __init__(self, group: ElementGroup, coordinates: Float[np.ndarray, "nodes 3"]) -> None:
        self.group = group
        self.ends = group.connectivity[:, :2]
        start, end = coordinates[self.ends.T]
        self.chords = end - start
        self.flexes = len(group.directions) == 6
        stations = 13 if len(group) <= 1_000 else 5 if self.flexes else 2
        self.at = np.linspace(0, 1, stations)[:, None]

        self.frames = group.local_axes(coordinates)
        along, side, normal = self.frames.swapaxes(0, 1)[:, :, None]

        span = np.linalg.norm(self.chords, axis=1)[:, None, None]
        radius = group.bend_radii()[:, None, None]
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
        local = _released(local, self.group.end_releases())
        start, end = np.einsum("nea,eax->nex", local, self.frames[:, 1:])[:, :, None]
        bowing = at * (1 - at) * ((1 - at) * start - at * end)
        return mean[..., :3] + bowing + np.cross(mean[..., 3:], self.bulge)

    def interpolated(self, values: Float[np.ndarray, " nodes"]) -> np.ndarray:
        return values[self.ends] @ np.hstack([1 - self.at, self.at]).T

    def section_forces(self, stresses: np.ndarray, *, signed: bool) -> SectionForces:
        """The forces on the part before each point, in the axes there; tension is positive."""
        first, middle, last = self.group.section_forces(stresses)[:, :, None]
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


def _released(slopes: Float[np.ndarray, "2 elements 2"], releases: np.ndarray) -> np.ndarray:
    """End slopes from the chord, along axes 2 and 3, when some ends do not follow their nodes."""
    hinged = np.stack([releases[:, [5, 4]], releases[:, [11, 10]]])
    sliding = (releases[:, 1:3] | releases[:, 7:9])[None]
    held = np.where(hinged | sliding, 0.0, slopes)
    return np.where(hinged, -held[::-1] / 2, held)
