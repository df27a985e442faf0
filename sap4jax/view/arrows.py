"""Forces and moments at points, as arrows with their values."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from sap4jax.view.scene import MOMENT_COLOUR, Scene, rounded
from sap4jax.view.sketch import Note, Sketch, lengths, segments, thinned, unit

MOST_WRITTEN = 32
"""Up to so many components at the nodes each get an arrow and a value."""
_MOST_ARROWS = 500
_ARC = np.radians(np.linspace(-40, 220, 21))[:, None]


class Pointed(NamedTuple):
    """Forces, or moments, at some points."""

    points: Float[np.ndarray, "n 3"]
    vectors: Float[np.ndarray, "n 3"]
    at_node: Bool[np.ndarray, " n"]

    @classmethod
    def joined(cls, parts: list["Pointed"]) -> "Pointed":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def at_nodes(scene: Scene, values: Float[np.ndarray, "nodes 6"]) -> list[Pointed]:
    """The forces and the moments: by components if they are few, and else as resultants."""
    values, found = significant(scene, values), []
    for vectors in np.hsplit(values, 2):
        if np.count_nonzero(values) <= MOST_WRITTEN:
            nodes, axes = np.nonzero(vectors)
            vectors = vectors[nodes] * np.eye(3)[axes]
        else:
            nodes = np.flatnonzero(vectors.any(axis=1))
            vectors = vectors[nodes]
        found.append(Pointed(scene.coordinates[nodes], vectors, np.ones(len(nodes), bool)))
    return found


def significant(scene: Scene, values: Float[np.ndarray, "nodes 6"]) -> np.ndarray:
    """With zeros in the place of round-off."""
    sizes = np.abs(values) / np.repeat([1.0, scene.size], 3)
    return np.where(sizes > 1e-7 * sizes.max(), values, 0.0)


def sample(sizes: Float[np.ndarray, " n"], most: int) -> np.ndarray:
    """Of very many arrows, the largest and a scatter of the rest, lest they hide the model."""
    if len(sizes) <= most:
        return np.arange(len(sizes))
    scatter = np.random.default_rng(0).choice(len(sizes), most - 1, replace=False)
    return np.union1d(scatter, [sizes.argmax()])


class Pen(NamedTuple):
    """Draws for one view, with arrows of at most `length`."""

    scene: Scene
    camera: Float[np.ndarray, "3 3"]
    length: float
    most_notes: int

    def sketches(self, pointed: list[Pointed], force_colour: str) -> list[Sketch]:
        """Of the forces and the moments, in the order of `at_nodes`."""
        kinds = zip(("force", "moment"), pointed, (force_colour, MOMENT_COLOUR), strict=True)
        return [self._sketch(noun, own, colour) for noun, own, colour in kinds if len(own.points)]

    def _sketch(self, noun: str, pointed: Pointed, colour: str) -> Sketch:
        kept = sample(lengths(pointed.vectors), _MOST_ARROWS)
        pointed = Pointed(*(field[kept] for field in pointed))
        arrows, ends = self._straight(pointed)
        lines = np.zeros((0, 2, 3))
        if noun == "moment":
            arrows, ends, lines = self._turning(pointed, arrows, ends)
        sizes = lengths(pointed.vectors)
        notes = [
            Note(end, rounded(size), end - point, size / sizes.max())
            for end, point, size in zip(ends, pointed.points, sizes, strict=True)
        ]
        most = self.most_notes if len(notes) <= MOST_WRITTEN else 3
        notes = thinned(notes, most, 0.15 / most * self.scene.size, self.camera)
        label, head = f"{noun}, up to {rounded(sizes.max())}", self._head(len(sizes))
        return Sketch(label, colour, arrows=arrows, lines=lines, head=head, notes=notes)

    def _turning(self, pointed: Pointed, arrows: np.ndarray, ends: np.ndarray) -> list[np.ndarray]:
        """A moment about the line of sight is an arc. Any other has two heads, along its axis."""
        facing = unit(pointed.vectors) @ self.camera[2]
        turns, head = np.abs(facing) > 0.95, self._head(len(arrows))
        straight = arrows[~turns]
        behind = straight[:, 1] - 0.8 * head * unit(straight[:, 1] - straight[:, 0])
        seconds = np.stack([straight[:, 0], behind], axis=1)

        radius = 0.3 * self._longest(len(arrows))
        right = np.sign(facing[turns])[:, None, None] * self.camera[0]
        arcs = radius * (np.cos(_ARC) * right + np.sin(_ARC) * self.camera[1])
        arcs += pointed.points[turns, None]
        ends[turns] = arcs[:, 6]
        tips = np.stack(
            [arcs[:, -3], arcs[:, -3] + 1.25 * head * unit(arcs[:, -1] - arcs[:, -3])], 1
        )
        return [np.concatenate([straight, seconds, tips]), ends, segments(arcs[:, :-2])]

    def _longest(self, count: int) -> float:
        return min(self.length, max(0.55 / np.sqrt(count), 0.025) * self.scene.size)

    def _head(self, count: int) -> float:
        return min(0.3 * self._longest(count), 0.02 * self.scene.size)

    def _straight(self, pointed: Pointed) -> tuple[np.ndarray, np.ndarray]:
        """The arrows, and the end of each that lies away from the structure."""
        points, vectors, at_node = pointed
        scene, sizes, is_few = self.scene, lengths(vectors), len(points) <= MOST_WRITTEN
        least = 0.7 * is_few  # an arrow with a value need not be to scale
        shares = least + (1 - least) * sizes / sizes.max()
        shafts = self._longest(len(points)) * shares[:, None] * unit(vectors)
        # A pull starts at its node, so that it does not lie within the structure.
        outwards = np.sum((points - scene.points.mean(axis=0)) * vectors, axis=1)
        pulls = ((outwards > 0.05 * scene.size * sizes) & at_node)[:, None]
        pulls &= is_few or scene.has_solids
        tips = points + shafts * pulls
        return np.stack([tips - shafts, tips], axis=1), np.where(pulls, tips, tips - shafts)
