"""The centre lines of trusses, beams and pipes, and what their ends tell of the rest."""

import numpy as np
from jaxtyping import Bool, Float

from sap4jax.elements.base import ElementGroup
from sap4jax.elements.beam import Beam

Vectors = Float[np.ndarray, "elements stations 3"]
SectionForces = Float[np.ndarray, "elements stations 6"]


class Members:
    """Each element as a row of points, with its local axes there. A bend follows its arc.

    It needs only the NumPy hooks of `ElementGroup`, so it serves any type of element on a line.
    `line` is the flexible length. `points` run on to the nodes, if the group has rigid arms.
    """

    def __init__(
        self,
        group: ElementGroup,
        coordinates: Float[np.ndarray, "nodes 3"],
        stations: int | None = None,
    ) -> None:
        self.group = group
        self.ends = group.connectivity[:, :2]
        self.frames = group.local_axes(coordinates)
        arms = _arms(group, self.frames)
        self.has_arms = bool(arms.any())
        start, end = (coordinates[self.ends] + arms).swapaxes(0, 1)
        self.chords = end - start
        self.flexes = len(group.directions) == 6
        usual = 25 if len(group) <= 60 else 13 if len(group) <= 1_000 else 5 if self.flexes else 2
        self.at = np.linspace(0, 1, stations or usual)[:, None]

        along, side, normal = self.frames.swapaxes(0, 1)[:, :, None]

        span = np.linalg.norm(self.chords, axis=1)[:, None, None]
        radius = group.bend_radii()[:, None, None]
        # A chord is 2 radius sin(half_turn). A straight member has the radius zero here.
        diameter = np.where(radius > 0, 2 * radius, np.inf)
        self.half_turn = np.arcsin(np.minimum(span / diameter, 1))
        self.turn = (2 * self.at - 1) * self.half_turn
        cos, sin = np.cos(self.turn), np.sin(self.turn)
        self.axes = [cos * along + sin * side, cos * side - sin * along, normal + 0 * cos]
        ahead = sin - (2 * self.at - 1) * np.sin(self.half_turn)
        self.bulge = radius * (ahead * along + (np.cos(self.half_turn) - cos) * side)
        self.line = start[:, None] + self.at * self.chords[:, None] + self.bulge
        self.points = self.with_arms(self.line, coordinates)

    def with_arms(self, along: np.ndarray, at_nodes: np.ndarray | None = None) -> np.ndarray:
        """From values on the `line` to values at the `points`. By default an arm has its end's."""
        if not self.has_arms:
            return along
        ends = along[:, [0, -1]] if at_nodes is None else at_nodes[self.ends]
        return np.hstack([ends[:, :1], along, ends[:, 1:]])

    def joints(self) -> dict[str, Bool[np.ndarray, "elements 2"]]:
        """The ends that are not rigidly joined, by what they are."""
        if self.group.kind == "spring":
            return {}
        free = self.group.end_releases().reshape(-1, 2, 6)
        springs = self.group.end_springs if isinstance(self.group, Beam) else None
        sprung = np.zeros(free.shape) if springs is None else np.reshape(springs, free.shape)
        yields, hinged = np.any(sprung > 0, axis=2), free[..., 4:].any(axis=2)
        return {
            "hinge": hinged & ~yields,
            "semi-rigid end": yields,
            "other release": free.any(axis=2) & ~hinged & ~yields,
        }

    def near_ends(self, points: np.ndarray, distance: float) -> Float[np.ndarray, "elements 2 3"]:
        """A little way in from each end, when the members lie at `points`."""
        line = points[:, 1:-1] if self.has_arms else points
        spans = np.maximum(np.linalg.norm(self.chords, axis=1), 1e-300)[:, None, None]
        steps = np.minimum(distance / spans, 0.15) / self.at[1]
        return line[:, [0, -1]] + steps * (line[:, [1, -2]] - line[:, [0, -1]])

    def motions(self, displacements: Float[np.ndarray, "nodes 6"]) -> Vectors:
        return self.with_arms(self.deflections(displacements), displacements[:, :3])

    def deflections(self, displacements: Float[np.ndarray, "nodes 6"]) -> Vectors:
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
        # Hermite's cubic that is zero at both ends, with these slopes.
        bowing = at * (1 - at) * ((1 - at) * start - at * end)
        return mean[..., :3] + bowing + np.cross(mean[..., 3:], self.bulge)

    def interpolated(self, values: Float[np.ndarray, " nodes"]) -> np.ndarray:
        return self.with_arms(values[self.ends] @ np.hstack([1 - self.at, self.at]).T, values)

    def section_forces(self, stresses: np.ndarray, *, signed: bool) -> SectionForces:
        """The forces on the part before each point, in the axes there; tension is positive."""
        first, middle, last = self.group.section_forces(stresses)[:, :, None]
        at = self.at
        if not signed:  # peaks that come at different times obey no statics
            first, middle, last = np.abs([first, middle, last])
        straight = (1 - at) * first + at * last
        arched = (self.half_turn > 0) * (middle - (first + last) / 2)
        if not signed:
            return straight + (1 - np.abs(2 * at - 1)) * arched
        # In a straight member, the shears are the slopes of the moments.
        span = np.linalg.norm(self.chords, axis=1)[:, None, None]
        rise = (last - first)[..., 4:]
        start, end = (span * f[..., [2, 1]] * [1, -1] - rise for f in (first, last))
        bows = self.flexes & (self.half_turn == 0)
        straight[..., 4:] += bows * at * (1 - at) * ((1 - at) * start - at * end)
        return straight + 4 * at * (1 - at) * arched


def _arms(group: ElementGroup, frames: np.ndarray) -> Float[np.ndarray, "elements 2 3"]:
    """From each node to the end of the member."""
    arms = np.zeros((len(group), 2, 3))
    if isinstance(group, Beam) and group.end_offsets is not None:
        arms += np.asarray(group.end_offsets)
    if isinstance(group, Beam) and group.section_offset is not None:
        arms += np.asarray(group.section_offset)[:, None] @ frames[:, 1:]
    return arms


def _released(slopes: Float[np.ndarray, "2 elements 2"], releases: np.ndarray) -> np.ndarray:
    """End slopes from the chord, along axes 2 and 3, when some ends do not follow their nodes."""
    hinged = np.stack([releases[:, [5, 4]], releases[:, [11, 10]]])
    sliding = (releases[:, 1:3] | releases[:, 7:9])[None]
    held = np.where(hinged | sliding, 0.0, slopes)
    # A hinge has no moment, so 4 times its slope and 2 times that of the far end add up to zero.
    return np.where(hinged, -held[::-1] / 2, held)
