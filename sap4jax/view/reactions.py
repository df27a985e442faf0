"""The forces of the supports on the structure."""

import numpy as np
from jaxtyping import Float

from sap4jax.analysis.results.states import States
from sap4jax.view.arrows import MOST_WRITTEN, Pen, at_nodes, significant
from sap4jax.view.scene import Scene, rounded
from sap4jax.view.sketch import Overlay, lengths

_COLOUR = "#12805c"


def support_forces(scene: Scene, states: States, index: int) -> Float[np.ndarray, "nodes 6"]:
    """Those of boundary springs too."""
    known = [x[index] for x in (states.reactions, states.spring_reactions) if x is not None]
    return significant(scene, scene.restraints.as_meant(np.sum(known, axis=0)))


def reactions_overlay(scene: Scene, states: States, index: int, camera: np.ndarray) -> Overlay:
    values = support_forces(scene, states, index)
    caption, length = states.labels[index], 0.1 * scene.size
    totals, largest = values[:, :3].sum(axis=0), np.abs(values[:, :3]).max()
    sums = [
        f"{axis} {rounded(total)}"
        for axis, total in zip("XYZ", totals, strict=True)
        if abs(total) > 1e-5 * largest
    ]
    if states.signed:
        caption += f"; they sum to {', '.join(sums) or 'no force'}"
    else:
        caption += "; magnitudes, which may act either way"

    points = scene.coordinates[values.any(axis=1)]
    if 1 < len(points) <= MOST_WRITTEN:
        gaps = np.sort(lengths(points[:, None] - points), axis=1)[:, 1]
        length = float(np.clip(0.42 * np.median(gaps), 0.04 * scene.size, length))
        most = MOST_WRITTEN if scene.is_square_to(camera) else 24
        if (count := np.count_nonzero(values)) > most:
            sizes = np.abs(values) / np.repeat([1.0, 4 * length], 3)
            for kind in np.hsplit(sizes, 2):  # the largest moment stays, however large the forces
                kind[np.unravel_index(kind.argmax(), kind.shape)] *= 1e9
            values.flat[np.argsort(-sizes, axis=None, kind="stable")[most:]] = 0
            caption += f"; the {most} largest of {count} components"
    sketches = Pen(scene, camera, length, MOST_WRITTEN).sketches(at_nodes(scene, values), _COLOUR)
    return Overlay("Reactions", caption, sketches)
