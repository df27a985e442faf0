"""Loads, reactions and diagrams as shapes in space, which a figure and the report both draw."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

Vector = Float[np.ndarray, "3"]

_FEW = 9


class Note(NamedTuple):
    """A value to write beside a point, towards `away` if there is room."""

    point: Vector
    text: str
    away: Vector
    rank: float
    """From 0 to 1. The higher get their places first."""


class Sketch(NamedTuple):
    """Shapes of one colour. One with a `label` has an entry in the legend."""

    label: str
    colour: str
    ribbons: Float[np.ndarray, "ribbons 2 points 3"] = np.zeros((0, 2, 2, 3))
    """Tinted bands, each between a base line and an outer line."""
    lines: Float[np.ndarray, "lines 2 3"] = np.zeros((0, 2, 3))
    arrows: Float[np.ndarray, "arrows 2 3"] = np.zeros((0, 2, 3))
    """From tail to tip."""
    head: float = 0.0
    """The length of an arrow's head."""
    notes: Sequence[Note] = ()
    outlined: bool = True
    """Whether the ribbons have a line round their three free sides."""
    in_front: bool = True
    """Whether it shows through the model."""

    def patches(self) -> Float[np.ndarray, "patches 4 3"]:
        base, outer = self.ribbons.swapaxes(0, 1)
        corners = [base[:, :-1], base[:, 1:], outer[:, 1:], outer[:, :-1]]
        return np.stack(corners, axis=2).reshape(-1, 4, 3)

    def strokes(self) -> Float[np.ndarray, "strokes 2 3"]:
        """The lines, and the outlines of the ribbons."""
        base, outer = self.ribbons[: len(self.ribbons) * self.outlined].swapaxes(0, 1)
        apart = np.any(base != outer, axis=2)
        tops = segments(outer)[(apart[:, 1:] | apart[:, :-1]).ravel()]
        return np.concatenate([self.lines, self.ends(), tops])

    def ends(self) -> Float[np.ndarray, "ends 2 3"]:
        """The strokes that close the ribbons. There is none where one runs on into the next."""
        if not (self.outlined and len(self.ribbons)):
            return np.zeros((0, 2, 3))
        ends = self.ribbons[:, :, [0, -1]].swapaxes(1, 2).reshape(-1, 2, 3)
        keys = grid_cells(ends, 1e-5 * np.ptp(ends, axis=(0, 1)).max() or 1.0)
        _, which, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
        return ends[counts[which.ravel()] == 1]


class Overlay(NamedTuple):
    """What one picture adds to the model at rest."""

    heading: str
    caption: str
    sketches: list[Sketch]


def segments(paths: Float[np.ndarray, "paths points 3"]) -> Float[np.ndarray, "segments 2 3"]:
    return np.stack([paths[:, :-1], paths[:, 1:]], axis=2).reshape(-1, 2, 3)


def lengths(vectors: Float[np.ndarray, "*batch n"]) -> Float[np.ndarray, "*batch"]:
    return np.asarray(np.linalg.norm(vectors, axis=-1))


def unit(vectors: Float[np.ndarray, "*batch n"]) -> Float[np.ndarray, "*batch n"]:
    """Zero stays zero."""
    sizes = lengths(vectors)[..., None]
    return vectors / np.where(sizes > 0, sizes, 1.0)


def grid_cells(points: np.ndarray, size: float) -> np.ndarray:
    """Keys that close points share. The odd shift keeps round coordinates off the cells' walls."""
    return np.asarray(np.round(points / size + 0.123) + 0.0)  # the sum turns -0 into 0


def thinned(notes: list[Note], most: int, room: float, camera: np.ndarray) -> list[Note]:
    """Of more than `most` notes, the highest that differ in their text and lie `room` apart."""
    if len(notes) <= most:
        return notes
    kept: list[Note] = []
    for note in sorted(notes, key=lambda note: -note.rank):
        apart = (lengths(camera[:2] @ (note.point - other.point)) > room for other in kept)
        if all(note.text != other.text for other in kept) and (note.rank == 1 or all(apart)):
            kept.append(note)
        if len(kept) == min(most, _FEW):
            break
    return kept
