"""Section forces, drawn across the members that carry them."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from jaxtyping import Float

from sap4jax.elements.base import SECTION_FORCES
from sap4jax.errors import check_choice
from sap4jax.view.curves import Curves, peak_notes
from sap4jax.view.responses import FINE, MOST_SEARCHED, Responses, resampled
from sap4jax.view.scene import rounded
from sap4jax.view.sketch import Overlay, lengths, thinned, unit

# Each choice's heading and the section forces that it takes in.
FORCES = {
    "moment": ("Bending moment", [4, 5]),
    "shear": ("Shear force", [1, 2]),
    "axial": ("Axial force", [0]),
    "torque": ("Torque", [3]),
} | {
    name: (name.replace("_", " ").capitalize(), [index])
    for index, name in enumerate(SECTION_FORCES)
    if "_" in name
}
_NEGATIVE, _POSITIVE = "#2f6db0", "#d1342f"


class Diagrams:
    """The force diagrams of one state, or the envelopes of several."""

    def __init__(self, responses: Responses, indices: Sequence[int], camera: np.ndarray) -> None:
        self.scene, self.states = responses.scene, responses.states
        self.indices, self.camera = indices, camera
        names = self.scene.members
        first = [responses.stretches(name, indices[0]) for name in names]
        self._points = np.concatenate([own.points for own in first])
        self._owners = [
            (x, row) for x, own in zip(names, first, strict=True) for row in own.elements
        ]
        self._axes = np.concatenate([own.axes for own in first])
        forces = np.stack(
            [np.concatenate([responses.stretches(x, i).forces for x in names]) for i in indices]
        )
        arms = np.repeat([1.0, self.scene.size], 3)
        sizes = np.abs(forces).max(axis=2, keepdims=True) / arms
        self._forces = forces * (sizes > 1e-8 * sizes.max())  # round-off makes no diagram

    def has(self, force: str) -> bool:
        return bool(self._forces[..., FORCES[force][1]].any())

    def overlay(self, force: str | None) -> Overlay:
        """The diagram of one of `FORCES`: by default the moment, or else the axial force."""
        force = force or ("moment" if self.has("moment") else "axial")
        check_choice("force", force, tuple(FORCES))
        heading, columns = FORCES[force]
        subject = self.states.labels[self.indices[0]]
        if is_envelope := len(self.indices) > 1:
            noun = {"case": "load case", "time": "instant"}.get(self.states.axis, "state")
            heading, subject = f"{heading} envelope", f"{len(self.indices)} {noun}s"
        if not self.has(force):
            return Overlay(heading, f"{subject}; zero everywhere", [])

        forces = self._forces[..., columns]
        by_stretch = np.abs(forces).max(axis=(2, 3)) if is_envelope else lengths(forces).max(axis=2)
        order = np.argsort(-by_stretch.max(axis=0), kind="stable")
        order = order[: np.count_nonzero(by_stretch.any(axis=0))]
        points = 25 if len(order) <= 60 else 13 if len(order) <= 1_000 else 5
        drawn = self._curves(force, order, np.linspace(0, 1, points))
        searched = self._curves(force, order[:MOST_SEARCHED], FINE)
        largest = np.abs(searched.values).max()
        seen = lengths(drawn.offsets @ self.camera[:2].T).max()
        scale = self.scene.room / max(seen, 0.4 * largest)

        # Where the search stops, a diagram only seems to end.
        floor = by_stretch[:, order[MOST_SEARCHED:]].max(initial=0.02 * largest) * (1 - 1e-9)
        notes = peak_notes(searched, scale, floor, kinks=columns[0] >= 4)
        most = 36 if self.scene.is_square_to(self.camera) else 18
        notes = thinned(notes, most, 0.12 * self.scene.size, self.camera)

        worst = searched.rows[np.abs(searched.values).max(axis=1).argmax()]
        where = self.scene.model.names.element(*self._owners[worst])
        caption = f"{subject}; largest {rounded(largest)} in {where}"
        if is_envelope:
            by_state = np.abs(resampled(forces[:, worst], FINE)).max(axis=(1, 2))
            label = self.states.labels[self.indices[by_state.argmax()]]
            caption += f", {label[:1].lower()}{label[1:]}"
        if self.states.signed and columns[0] >= 4:
            caption += "; on the tension side"
        elif self.states.signed and force == "axial":
            caption += "; tension in red"
        colours = {-1: _NEGATIVE, 1: _POSITIVE} if drawn.signed else {0: _NEGATIVE}
        sketches = [drawn.sketch(colour, scale, notes, sign) for sign, colour in colours.items()]
        return Overlay(heading, caption, sketches)

    def _curves(self, force: str, rows: np.ndarray, at: np.ndarray) -> Curves:
        """One state has one curve. An envelope has a highest and a lowest for each component."""
        columns, signed = FORCES[force][1], self.states.signed
        base, sides = resampled(self._points[rows], at), self._sides(rows, at)
        states = (resampled(own[rows][..., columns], at, smooth=signed) for own in self._forces)
        if not signed:  # magnitudes have no side, so they face the viewer
            values = reduce(np.maximum, map(lengths, states))
            return Curves(base, values[..., None] * sides[:, :, 0], values, False, rows)
        sides = sides[:, :, columns]
        if len(self._forces) == 1:
            (forces,) = states
            offsets = np.einsum("sac,sacx->sax", forces, sides)
            is_plane = self._forces[0][..., columns].any(axis=1).sum(axis=1).max() == 1
            if force != "moment" and is_plane:
                return Curves(base, offsets, forces.sum(axis=2), True, rows)
            return Curves(base, offsets, lengths(forces), False, rows)
        high = low = np.zeros(sides.shape[:3])
        for forces in states:
            high, low = np.maximum(high, forces), np.minimum(low, forces)
        limits = np.concatenate([high, low], axis=2).transpose(2, 0, 1)
        curve, row = np.nonzero(np.abs(limits).max(axis=2) > 1e-9 * np.abs(limits).max())
        values = limits[curve, row]
        offsets = values[..., None] * sides[row, :, curve % len(columns)]
        signed = force != "moment"
        return Curves(base[row], offsets, values if signed else np.abs(values), signed, rows[row])

    def _sides(self, rows: np.ndarray, at: np.ndarray) -> Float[np.ndarray, "rows at 6 3"]:
        """Shears point their own way, moments to the side in tension. The rest face the viewer."""
        along, second, third = np.moveaxis(resampled(self._axes[rows], at), 2, 0)
        across = unit(np.cross(self.camera[2], along).round(9))
        return np.stack([across, second, third, across, third, -second], axis=2)
