"""The charts of a result, whichever library draws them."""

from typing import NamedTuple, Self

import numpy as np

from sap4jax.model import DIRECTIONS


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
    """Its state, node and direction."""
    sizes = np.abs(displacements[..., :3])
    state, node, direction = map(int, np.unravel_index(sizes.argmax(), sizes.shape))
    return state, node, direction


def motion_name(node: int, direction: int) -> str:
    return f"node {node + 1} {DIRECTIONS[direction]}"


def motion_chart(heading: str, x_label: str, x: np.ndarray, displacements: np.ndarray) -> Chart:
    """The translation that grows largest, through all states."""
    _, node, direction = largest_translation(displacements)
    curve = Curve(motion_name(node, direction), x, displacements[:, node, direction])
    return Chart(heading, x_label, "Displacement", [curve])
