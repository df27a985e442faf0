"""The loads, reactions and force diagrams that the report can draw on a model."""

import base64
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from sap4jax.view.diagrams import Diagrams
from sap4jax.view.loads import loads_overlay
from sap4jax.view.placing import places
from sap4jax.view.reactions import reactions_overlay
from sap4jax.view.responses import Responses
from sap4jax.view.scene import INK
from sap4jax.view.sketch import Overlay, Sketch, segments

Json = dict[str, Any]

MOST_VALUES = 1_500_000  # over all the overlays of one run

# The values are placed for the first view, on a page of this many points.
_PAGE, _PIXELS_PER_POINT = np.array([620.0, 340.0]), 1.5


def packed(array: np.ndarray) -> Json:
    """The array in base 64, under the name of its type. Single precision is ample on a screen."""
    dtype = "<f4" if array.dtype.kind == "f" else "<i4"
    return {dtype[1:]: base64.b64encode(array.astype(dtype).tobytes()).decode()}


class Overlays:
    """The overlays of one run, as JSON. Once `MOST_VALUES` are used, the rest are left out."""

    def __init__(self, responses: Responses, camera: np.ndarray) -> None:
        self.responses, self.camera = responses, camera
        self.scene, self.states = responses.scene, responses.states
        self.is_cut, self._room = False, MOST_VALUES

    def of_state(self, index: int) -> list[Json]:
        """The instants of a history have only their envelopes."""
        if self.states.in_time or self.states.arbitrary_size:
            return []
        return self._fitting(self._of_state(index))

    def envelopes(self) -> list[Json]:
        several = len(self.states) > 1 and not self.states.arbitrary_size
        return self._fitting(self._diagrams(range(len(self.states)))) if several else []

    def _of_state(self, index: int) -> Iterator[Overlay]:
        scene, states = self.scene, self.states
        if states.loads is not None and len(states) == len(scene.model.nodal_loads):
            yield loads_overlay(scene, states, index, self.camera)
        if states.reactions is not None:
            yield reactions_overlay(scene, states, index, self.camera)
        yield from self._diagrams([index])

    def _diagrams(self, indices: Sequence[int]) -> Iterator[Overlay]:
        if self.responses.has_forces:
            found = Diagrams(self.responses, indices, self.camera)
            forces = filter(found.has, ("moment", "shear", "axial", "torque"))
            yield from map(found.overlay, forces)

    def _fitting(self, overlays: Iterable[Overlay]) -> list[Json]:
        kept = []
        for overlay in () if self.is_cut else overlays:
            self._room -= sum(x.ribbons.size + x.arrows.size for x in overlay.sketches)
            if self._room < 0:
                self.is_cut = True
                break
            if overlay.sketches:
                kept.append(self.json(overlay))
        return kept

    def json(self, overlay: Overlay) -> Json:
        caption = overlay.caption
        return {
            "heading": overlay.heading,
            "caption": caption[:1].upper() + caption[1:],
            "sketches": [
                {"name": x.label, "colour": x.colour, "head": x.head, "outlined": x.outlined}
                | {"ribbons": packed(x.ribbons), "width": x.ribbons.shape[2]}
                | {"lines": packed(np.vstack([x.lines, x.ends()])), "arrows": packed(x.arrows)}
                for x in overlay.sketches
            ],
            "notes": list(self._notes(overlay.sketches)),
        }

    def _notes(self, sketches: list[Sketch]) -> Iterator[Json]:
        found = [(note, x.colour if x.label else INK) for x in sketches for note in x.notes]
        if not found:
            return
        notes, colours = zip(*sorted(found, key=lambda x: -x[0].rank), strict=True)
        points, texts, aways, _ = zip(*notes, strict=True)
        scene, to_flat = self.scene, self.camera[:2].T
        flat = scene.points @ to_flat
        scale = np.min(_PAGE / (np.ptp(flat, axis=0) + 0.25 * scene.size))
        origin = _PAGE - scale * (flat.min(axis=0) + flat.max(axis=0)) / 2
        strokes = [segments(part.points) for part in scene.members.values()]
        strokes += [lines for x in sketches for lines in (x.strokes(), x.arrows)]
        on_page, ink = (
            scale * x @ to_flat + origin for x in (np.array(points), np.vstack(strokes))
        )
        free = places(
            texts, on_page, np.array(aways) @ to_flat, ink, 2 * _PAGE, np.zeros((0, 2, 2))
        )
        for note, shift, has_leader in free:
            yield {
                "point": points[note].tolist(),
                "text": texts[note],
                "colour": colours[note],
                "shift": (_PIXELS_PER_POINT * shift).round(1).tolist(),
                "leader": has_leader,
            }
