"""The curves of a force diagram, and the places on them where an engineer would write a value."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from sap4jax.view.scene import rounded
from sap4jax.view.sketch import Note, Sketch, grid_cells, lengths, unit

_ENDS, _BESIDE = [0, -1], [1, -2]
_ALIKE = 1e-3  # of the largest value
_FEW_STRETCHES = 14  # more have values at their peaks alone


class Curves(NamedTuple):
    """A value along each of some stretches, and the vector that shows it."""

    base: Float[np.ndarray, "stretches points 3"]
    offsets: Float[np.ndarray, "stretches points 3"]
    values: Float[np.ndarray, "stretches points"]
    signed: bool
    rows: Int[np.ndarray, " stretches"]
    """Which of the model's stretches each is."""

    def sketch(self, colour: str, scale: float, notes: list[Note], sign: int) -> Sketch:
        """Of the parts that have this `sign`, or of all if it is zero."""
        if not sign:
            ribbons = np.stack([self.base, self.base + scale * self.offsets], axis=1)
            return Sketch("", colour, ribbons=ribbons, notes=notes, in_front=False)
        own = sign * self.values > 1e-9 * np.abs(self.values).max()
        # The first point beyond each change of sign moves back to where the curve crosses.
        base = self.base.copy()
        for here, there in ((np.s_[:, 1:], np.s_[:, :-1]), (np.s_[:, :-1], np.s_[:, 1:])):
            beyond = ~own[here] & own[there]
            past, before = self.values[here][beyond], self.values[there][beyond]
            step = (self.base[there] - self.base[here])[beyond]
            base[here][beyond] += (past / (past - before))[:, None] * step
        ribbons = np.stack([base, base + scale * self.offsets * own[..., None]], axis=1)
        notes = [note for note in notes if note.text.startswith("-") == (sign < 0)]
        return Sketch("", colour, ribbons=ribbons[own.any(axis=1)], notes=notes, in_front=False)


def peak_notes(curves: Curves, scale: float, floor: float, *, kinks: bool) -> list[Note]:
    """At peaks, at jumps, amid each level run and perhaps at kinks. None is below `floor`."""
    base, offsets, values = curves[:3]
    largest, middle = np.abs(values).max(), values.shape[1] // 2
    sizes = (np.abs(values) / largest).round(10)
    is_level = np.ptp(values, axis=1) <= 1e-5 * largest
    padded = np.pad(sizes, ((0, 0), (1, 1)))
    marked = (sizes > padded[:, :-2]) & (sizes >= padded[:, 2:]) & ~is_level[:, None]

    # Where a diagram runs on into the next stretch, an end is no peak unless it is one of both.
    steps = base[:, _BESIDE] - base[:, _ENDS]
    joined = _joined(curves, unit(steps).reshape(-1, 3))
    slopes = ((sizes[:, _BESIDE] - sizes[:, _ENDS]) / np.maximum(lengths(steps), 1e-300)).ravel()
    kinked = kinks & (np.abs(slopes[:, None] + slopes) > 0.25 * np.abs(slopes).max())
    passes = (~marked[:, _ENDS].ravel() & ~kinked) | np.repeat(is_level, 2)
    marked[:, _ENDS] &= ~np.any(joined & passes, axis=1).reshape(-1, 2)
    is_jump = ~joined.any(axis=1).reshape(-1, 2) & ~is_level[:, None]
    marked[:, _ENDS] |= is_jump & (sizes[:, _ENDS] > 0.12) & (len(sizes) <= _FEW_STRETCHES)
    marked[:, _ENDS] &= sizes[:, _ENDS] > 0.07
    marked[_amid_runs(joined, is_level, base[:, middle]), middle] = True

    aways = unit(offsets)
    aways[:, _ENDS] += 0.7 * unit(steps)
    rows, at = np.nonzero(marked & (np.abs(values) >= floor))
    # The largest of each sign comes first, both at the ends and within the spans.
    kinds = 2 * (values[rows, at] > 0) + (at % (values.shape[1] - 1) > 0)
    tops = np.zeros(4)
    np.maximum.at(tops, kinds, sizes[rows, at])

    notes: dict[tuple[Any, ...], Note] = {}
    grain = 1e-6 * (np.ptp(base, axis=(0, 1)).max() or 1.0)
    for place, kind in zip(zip(rows, at, strict=True), kinds, strict=True):
        rank = 1.0 if sizes[place] == tops[kind] else float(sizes[place])
        text = rounded(values[place])
        note = Note(base[place] + scale * offsets[place], text, aways[place], rank)
        # Members that meet with the same value share one note.
        key = (text, *grid_cells(base[place], grain))
        first = notes.setdefault(key, note)
        if first is not note and np.allclose(first.point, note.point, atol=1e3 * grain):
            notes[key] = first._replace(away=first.away + note.away, rank=max(first.rank, rank))
    return list(notes.values())


def _joined(curves: Curves, inwards: np.ndarray) -> Bool[np.ndarray, "ends ends"]:
    """The pairs of ends that meet in line, with the same value on the same side."""
    from scipy.spatial.distance import cdist  # slow to import

    points, offsets = (x[:, _ENDS].reshape(-1, 3) for x in (curves.base, curves.offsets))
    sizes = lengths(offsets)
    meet = cdist(points, points) <= 1e-6 * np.ptp(points, axis=0).max()
    alike = np.abs(sizes[:, None] - sizes) <= _ALIKE * np.abs(curves.values).max()
    return np.asarray(meet & alike & (inwards @ inwards.T < -0.9) & (offsets @ offsets.T > 0))


def _amid_runs(joined: np.ndarray, is_level: np.ndarray, middles: np.ndarray) -> list[int]:
    """Of each row of level stretches that run on, the one nearest to its middle."""
    from scipy.sparse.csgraph import connected_components

    rows, count = np.flatnonzero(is_level), len(is_level)
    touch = np.asarray(joined.reshape(count, 2, count, 2).any(axis=(1, 3)))[np.ix_(rows, rows)]
    total, labels = connected_components(touch, directed=False)
    runs = [rows[labels == label] for label in range(total)]
    return [run[lengths(middles[run] - middles[run].mean(axis=0)).argmin()] for run in runs]
