"""Where on the page to write values, so that none covers another and few cover a line."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from sap4jax.view.sketch import lengths, unit

FONT_SIZE = 7.5
"""In points, like every length here."""

_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_GAPS = np.array([1.5, 4, 10, 17, 26, 38, 54, 75, 100])
_LEADER_GAP = 6.0  # beyond it, a line leads from the value to its point
_CELL = 1.5  # of the grid that records where the ink is
_MOST_STROKES = 40_000

Boxes = Float[np.ndarray, "boxes 2 2"]
"""The lower left and upper right corners of each."""


class Place(NamedTuple):
    note: int
    shift: Float[np.ndarray, "2"]
    """From the note's point to the middle of its text."""
    has_leader: bool


def half_size(text: str) -> Float[np.ndarray, "2"]:
    return np.array([0.32 * FONT_SIZE * len(text) + 1.2, 0.5 * FONT_SIZE + 1.2])


def places(
    texts: Sequence[str],
    points: Float[np.ndarray, "notes 2"],
    aways: Float[np.ndarray, "notes 2"],
    strokes: Float[np.ndarray, "strokes 2 2"],
    page: Float[np.ndarray, "2"],
    taken: Boxes,
) -> Iterator[Place]:
    """Each text in turn gets the best free place on a page of that size, or else is left out."""
    ink = _Ink(strokes, page)
    gaps = np.repeat(_GAPS[: 6 if len(texts) > 16 else None], len(_DIRECTIONS))
    directions = np.resize(_DIRECTIONS, (len(gaps), 2))
    for note, (text, point, away) in enumerate(zip(texts, points, unit(aways), strict=True)):
        half = half_size(text)
        shifts = gaps[:, None] * directions + half * np.clip(1.6 * directions, -1, 1)
        boxes = (point + shifts)[:, None] + [-half, half]
        leaders = point + np.linspace(0.1, 1, 12)[:, None, None] * gaps[:, None] * directions
        dots = leaders[:, :, None] + np.array([[-0.5], [0.5]])
        free = np.all((boxes >= 0) & (boxes <= page), axis=(1, 2)) & ~_overlap(boxes, taken)
        free &= (gaps < _LEADER_GAP) | ~_overlap(dots, taken).any(axis=0)
        if free.any():
            costs = 0.2 * gaps + 5 * (gaps > _LEADER_GAP) - 7 * directions @ away
            inked = ink.share(boxes)
            costs += 10 * np.sqrt(inked) + 30 * inked * (1 + inked * (gaps < _LEADER_GAP))
            best = np.where(free, costs, np.inf).argmin()
            has_leader = bool(gaps[best] > _LEADER_GAP)
            taken = np.concatenate([taken, boxes[[best]], dots[: 12 * has_leader, best]])
            yield Place(note, shifts[best], has_leader)


def _overlap(boxes: Float[np.ndarray, "*batch 2 2"], others: Boxes) -> Bool[np.ndarray, "*batch"]:
    low, high = boxes[..., None, 0, :], boxes[..., None, 1, :]
    return np.asarray(np.all((low < others[:, 1]) & (high > others[:, 0]), axis=-1).any(axis=-1))


class _Ink:
    """The cells of the page that a stroke passes through, summed from the lower left corner."""

    def __init__(self, strokes: np.ndarray, page: np.ndarray) -> None:
        strokes = strokes[lengths(strokes[:, 1] - strokes[:, 0]) > 0]
        start, end = strokes[:: len(strokes) // _MOST_STROKES + 1].swapaxes(0, 1)
        counts = (np.minimum(lengths(end - start), page.sum()) / _CELL).astype(int) + 2
        stroke = np.repeat(np.arange(len(counts)), counts)
        step = np.arange(len(stroke)) - (counts.cumsum() - counts)[stroke]
        dots = start[stroke] + (step / (counts[stroke] - 1))[:, None] * (end - start)[stroke]
        self._last = (page / _CELL).astype(int) + 1
        inked = np.zeros(self._last + 1)
        inked[tuple(self._cells(dots + _CELL).T)] = 1
        self._sums = inked.cumsum(axis=0).cumsum(axis=1)

    def share(self, boxes: Boxes) -> Float[np.ndarray, " boxes"]:
        (left, bottom), (right, top) = self._cells(boxes).transpose(1, 2, 0)
        sums = self._sums
        # A summed-area table gives the sum over any box from its four corners.
        inked = sums[right, top] - sums[left, top] - sums[right, bottom] + sums[left, bottom]
        return inked / np.maximum((right - left) * (top - bottom), 1)

    def _cells(self, points: np.ndarray) -> np.ndarray:
        return np.clip((points / _CELL).astype(int), 0, self._last)
