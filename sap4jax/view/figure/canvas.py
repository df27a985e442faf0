"""Faces, lines and symbols in space, painted from back to front on plain matplotlib axes.

mplot3d sorts each collection apart, so a beam behind a wall would show through it.
"""

import re
import textwrap
from typing import Any, NamedTuple, Self

import numpy as np
from jaxtyping import Float
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.transforms import offset_copy

from legacy_io.layout import printable
from sap4jax.view.placing import FONT_SIZE, half_size, places
from sap4jax.view.scene import INK
from sap4jax.view.sketch import Note

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
"""A user's text is never read as a formula."""
HEADING: dict[str, Any] = {"fontsize": 10.5, "fontweight": "bold", "color": INK, **PLAIN}

_CLEAR = (0.0, 0.0, 0.0, 0.0)
_LIGHT = np.array([-0.35, 0.65, 0.67])
_MOST_VECTOR_POLYGONS = 20_000  # more go into a PDF or SVG file as pixels
_OVERHANG = 7.0  # how many points a value may stand outside its axes


class _Layer(NamedTuple):
    corners: Float[np.ndarray, "polygons 8 2"]
    depth: Float[np.ndarray, " polygons"]
    fill: Float[np.ndarray, "polygons 4"]
    edge: Float[np.ndarray, "polygons 4"]
    width: Float[np.ndarray, " polygons"]


class Canvas:
    """One picture. `add` gathers its shapes, and `finish` sorts them by depth and paints them."""

    def __init__(self, ax: Axes, camera: Float[np.ndarray, "3 3"]) -> None:
        self.ax, self.camera = ax, camera
        self._layers: list[_Layer] = []
        self.notes: list[tuple[Note, dict[str, Any]]] = []
        """Values and their styles, which wait until the page is laid out."""
        self._labels: list[tuple[np.ndarray, np.ndarray]] = []

    def flat(self, points: Float[np.ndarray, "*points 3"]) -> Float[np.ndarray, "*points 2"]:
        return points @ self.camera[:2].T

    def depth(self, points: Float[np.ndarray, "*points 3"]) -> Float[np.ndarray, "*points"]:
        return points @ self.camera[2]

    def shading(self, normals: Float[np.ndarray, "n 3"], shadow: float) -> Float[np.ndarray, "n 4"]:
        """Factors on the colours of faces: from 1 - `shadow`, to 1 if square to the view."""
        seen = normals @ self.camera.T
        brightness = np.clip(seen @ _LIGHT * np.sign(seen[:, 2]) / _LIGHT[2], 0, 1)
        return 1 - shadow * (1 - brightness[:, None]) * [1, 1, 1, 0]

    def add(
        self,
        corners: Float[np.ndarray, "polygons corners 3"],
        *,
        fill: Any = _CLEAR,
        edge: Any = _CLEAR,
        width: float = 0.0,
        depth: Any = None,
    ) -> None:
        """Polygons of up to eight corners; two make a line. Ties in depth go to the later one."""
        count, last = len(corners), corners.shape[1] - 1
        depth = self.depth(corners).mean(axis=1) if depth is None else depth
        self._layers.append(
            _Layer(
                self.flat(corners)[:, np.minimum(np.arange(8), last)],
                np.broadcast_to(depth, count),
                np.broadcast_to(to_rgba_array(fill), (count, 4)),
                np.broadcast_to(to_rgba_array(edge), (count, 4)),
                np.full(count, width),
            )
        )

    def label(
        self, point: np.ndarray, words: str, colour: str = INK, shift: Any = (0, 0), **style: Any
    ) -> None:
        """The middle of the words lies `shift` from the point, in points."""
        backing = {"boxstyle": "round,pad=0.1", "fc": "white", "ec": "none", "alpha": 0.85}
        style = {"fontsize": FONT_SIZE, "ha": "center", "va": "center", "bbox": backing, **style}
        at, half = self.flat(point), half_size(words)
        text = self.ax.annotate(
            words, tuple(at), tuple(shift), textcoords="offset points", color=colour, **style
        )
        text.set_in_layout(False)
        self._labels.append((at, np.add(shift, [-half, half])))

    def write_notes(self) -> None:
        """Call it once the axes have their size, on which the room for each value depends."""
        if not self.notes:
            return
        ax, per_pixel = self.ax, 72 / self.ax.figure.dpi
        ax.apply_aspect()

        def on_page(flat: np.ndarray) -> np.ndarray:
            pixels = ax.transData.transform(flat.reshape(-1, 2)) - ax.bbox.p0
            return np.reshape(pixels * per_pixel + [_OVERHANG, 0], flat.shape)

        notes, styles = zip(*sorted(self.notes, key=lambda x: -x[0].rank), strict=True)
        points, texts, aways, _ = zip(*notes, strict=True)
        corners = on_page(
            np.concatenate([layer.corners for layer in self._layers if layer.width.any()])
        )
        strokes = np.stack([corners, np.roll(corners, 1, axis=1)], axis=2).reshape(-1, 2, 2)
        axes_symbol = np.array([[0, 0], [42, 38]])
        taken = np.stack([axes_symbol, *(on_page(at) + box for at, box in self._labels)])
        page = np.array(ax.bbox.size) * per_pixel + [2 * _OVERHANG, 0]
        flat = on_page(self.flat(np.array(points))), self.flat(np.array(aways))
        for note, shift, has_leader in places(texts, *flat, strokes, page, taken):
            line = {"arrowstyle": "-", "color": INK, "lw": 0.5, "shrinkA": 0, "shrinkB": 0}
            leader: dict[str, Any] = {"arrowprops": line} if has_leader else {}
            self.label(points[note], texts[note], shift=shift, **styles[note], **leader)
            if not styles[note]:  # a value in plain ink belongs to one point of a curve
                ax.plot(*self.flat(points[note]), "o", ms=2.2, mew=0, color=INK, clip_on=False)

    def finish(self, heading: str, caption: str = "") -> Self:
        ax = self.ax
        if self._layers:
            corners, depth, fill, edge, width = map(np.concatenate, zip(*self._layers, strict=True))
            low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
            span = np.max(high - low) or 1.0
            # Round-off in depth must not shuffle what lies in one plane.
            order = np.argsort(np.round(depth / span, 6), kind="stable")
            polygons = PolyCollection(
                corners[order],  # type: ignore[arg-type]
                facecolors=fill[order],
                edgecolors=edge[order],
                linewidths=width[order],
                joinstyle="round",
                capstyle="round",
                snap=False,
                rasterized=len(order) > _MOST_VECTOR_POLYGONS,
                clip_on=False,
            )
            ax.add_collection(polygons, autolim=False)
            beside = np.array([span, 0])  # room for the axes symbol, and for values
            ax.update_datalim([low - 0.09 * beside, high + 0.05 * beside * bool(self.notes)])
        ax.margins(0.05, 0.08 if self.notes else 0.05)
        ax.set_aspect("equal", adjustable="datalim")
        ax.set_axis_off()
        title(ax, heading, caption)
        self._add_axes_symbol()
        return self

    def _add_axes_symbol(self) -> None:
        origin = offset_copy(self.ax.transAxes, self.ax.figure.figure, 8, 10, units="points")
        corner: dict[str, Any] = {"xycoords": origin, "textcoords": "offset points"}
        arrow = {"arrowstyle": "<|-", "color": "#7b8591", "lw": 0.8, "shrinkA": 0, "shrinkB": 0}
        style: dict[str, Any] = {"fontsize": 7, "color": "#5c6672", "ha": "center", "va": "center"}
        for name, direction in zip("XYZ", self.camera[:2].T, strict=True):
            if (length := np.linalg.norm(direction)) > 0.2:
                tip = 17 * direction
                beyond = tuple(tip + 5 * direction / length)
                self.ax.annotate("", (0, 0), tuple(tip), arrowprops=arrow, size=7, **corner)
                self.ax.annotate(name, (0, 0), beyond, **style, **corner)


def title(ax: Axes, heading: str, caption: str = "") -> None:
    lines = _wrapped(printable(caption), int(width_of(ax) / 4.4))
    ax.set_title(printable(heading), loc="left", pad=8 + 9.6 * len(lines), **HEADING)
    above: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points", **PLAIN}
    ax.annotate("\n".join(lines), (0, 1), (0, 5), fontsize=8, color="#5c6672", **above)


def width_of(ax: Axes) -> float:
    """In points, what a picture and its words may take of their row."""
    grid, figure = ax.get_gridspec(), ax.figure
    return float(figure.bbox.width * 72 / figure.dpi / (grid.ncols if grid else 1) - 30)


def _wrapped(caption: str, width: int) -> list[str]:
    """A long caption would squeeze its picture. It breaks between clauses if it can."""
    lines: list[str] = []
    for clause in re.split("(?<=;) ", caption):
        if lines and len(lines[-1]) + len(clause) < width:
            lines[-1] += f" {clause}"
        else:
            lines += textwrap.wrap(clause, max(width, 30))
    return lines
