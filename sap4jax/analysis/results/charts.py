"""The charts of a result, whichever library draws them."""

from typing import NamedTuple, Self

import numpy as np

from sap4jax.analysis.results.states import States
from sap4jax.model import DIRECTIONS, Model


class Curve(NamedTuple):
    """One line of a chart, through the points (`x`, `y`). The legend shows its `label`."""

    label: str
    x: np.ndarray
    y: np.ndarray
    numbered: bool = False
    """Separate points that count from 1, in place of a line."""
    peak: float = 0.0
    """The largest absolute value, if that may lie between the points."""


class Chart(NamedTuple):
    """Curves that share their axes. `plot` and `write_html` draw those that a result lists."""

    heading: str
    x_label: str
    y_label: str
    curves: list[Curve]
    log_x: bool = False

    def thinned(self, most: int) -> Self:
        """The chart with no more than its `most` largest curves."""
        if len(self.curves) <= most:
            return self
        sizes = [np.abs(curve.y).max(initial=curve.peak) for curve in self.curves]
        return self._replace(
            heading=f"{self.heading}: the {most} largest of {len(self.curves)}",
            curves=[self.curves[index] for index in largest(np.array(sizes), most)],
        )


def largest(sizes: np.ndarray, count: int) -> np.ndarray:
    """The indices of the `count` largest sizes, in their own order."""
    return np.sort(np.argsort(-sizes, kind="stable")[:count])


def largest_translation(displacements: np.ndarray) -> tuple[int, int, int]:
    """The state, node and direction of the largest translation."""
    sizes = np.abs(displacements[..., :3])
    state, node, direction = map(int, np.unravel_index(sizes.argmax(), sizes.shape))
    return state, node, direction


def motion_name(model: Model, node: int, direction: int) -> str:
    return f"node {model.names.label('node', node)} {DIRECTIONS[direction]}"


def motion_chart(heading: str, x: np.ndarray, states: States) -> Chart:
    """The translation that grows largest, through all the `states`, which lie at `x`."""
    _, node, direction = largest_translation(states.displacements)
    label, y = motion_name(states.model, node, direction), states.displacements[:, node, direction]
    noun, y = ("Amplitude", np.abs(y)) if np.iscomplexobj(y) else ("Displacement", y)
    return Chart(heading, states.axis.capitalize(), noun, [Curve(label, x, y)])
