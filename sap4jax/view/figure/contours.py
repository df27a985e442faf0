"""Bands of colour for a value that is linear over each triangle."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.ticker import MaxNLocator

_NO_VALUE = (0.8, 0.82, 0.85, 1.0)


class Pieces(NamedTuple):
    """Polygons to paint in order, each with its triangle and a value inside its band."""

    corners: Float[np.ndarray, "pieces 4 3"]
    triangles: np.ndarray
    values: np.ndarray


class Bands:
    """Round levels that span some values. With both signs, blue is negative and red positive."""

    def __init__(self, arrays: Iterable[np.ndarray], *, diverging: bool = False) -> None:
        values = np.concatenate([array[np.isfinite(array)] for array in arrays])
        low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
        reach = max(-low, high)
        if high - low <= 1e-6 * reach:  # uniform, so one band: round-off is not a pattern
            self.levels = high + np.array([-0.05, 0.05]) * (reach or 1.0)
        else:
            noise = 1e-6 * (high - low)
            locator = MaxNLocator(13, steps=[1, 2, 2.5, 4, 5, 10])
            self.levels = np.asarray(locator.tick_values(low + noise, high - noise))
        middles = (self.levels[1:] + self.levels[:-1]) / 2
        if middles[0] < 0 < middles[-1] or (diverging and reach):
            self.colours = colormaps["coolwarm"](0.5 + middles / np.abs(middles).max() / 2)
        else:
            self.colours = colormaps["turbo"](np.linspace(0.09, 0.92, len(middles)))

    def __call__(self, values: Float[np.ndarray, " n"]) -> Float[np.ndarray, "n 4"]:
        band = np.searchsorted(self.levels[1:-1], values, side="right")
        return np.where(np.isfinite(values)[:, None], self.colours[band], _NO_VALUE)

    def pieces(
        self, corners: Float[np.ndarray, "triangles 3 3"], values: Float[np.ndarray, "triangles 3"]
    ) -> Pieces:
        """Each whole triangle in its lowest band, then its part above each level within it."""
        order = np.argsort(values, axis=1)
        values = np.take_along_axis(values, order, axis=1)
        corners = np.take_along_axis(corners, order[..., None], axis=1)
        inner = self.levels[1:-1]
        crossed, which = np.nonzero((values[:, :1] < inner) & (inner < values[:, 2:]))
        level, at, points = inner[which], values[crossed].T, corners[crossed].swapaxes(0, 1)

        def cut(high: int, low: int) -> np.ndarray:
            """Where the level crosses a side, or else the side's nearer end."""
            drop = at[high] - at[low]
            share = np.clip((at[high] - level) / np.where(drop > 0, drop, np.inf), 0, 1)
            return points[high] + share[:, None] * (points[low] - points[high])

        third = np.where((level < at[1])[:, None], cut(1, 0), cut(2, 1))
        fourth = np.where((level < at[1])[:, None], points[1], third)
        above = np.stack([points[2], cut(2, 0), third, fourth], axis=1)
        return Pieces(
            np.concatenate([corners[:, [0, 1, 2, 2]], above]),
            np.concatenate([np.arange(len(corners)), crossed]),
            np.concatenate([values[:, 0], level]),
        )

    def add_key(self, ax: Axes) -> None:
        norm = BoundaryNorm(self.levels, len(self.colours))
        key = ScalarMappable(norm, ListedColormap(self.colours))
        bar = ax.figure.colorbar(key, ax=ax, shrink=0.8, aspect=24, pad=0.02, format="%g")
        bar.set_ticks(list(self.levels[:: 1 + (len(self.levels) > 8)]))
        if len(self.levels) == 2:
            bar.set_ticks([self.levels.mean()])
        bar.ax.tick_params(labelsize=7.5, length=0, which="both")
        bar.ax.spines["outline"].set_visible(False)
