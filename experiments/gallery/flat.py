"""Flat meshes of unit squares for the gallery, and pictures of values on them."""

import numpy as np
from matplotlib.figure import Figure

from experiments.studies.figures import IMAGES


def squares(kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The coordinates and the connectivity of the squares that are flagged in `kept[x, y]`."""
    corners = np.argwhere(kept)[:, None] + [(0, 0), (1, 0), (1, 1), (0, 1)]
    points, connectivity = np.unique(corners.reshape(-1, 2), axis=0, return_inverse=True)
    return np.pad(points, ((0, 0), (0, 1))).astype(float), connectivity.reshape(-1, 4)


def draw(name: str, kept: np.ndarray, fields: dict[str, np.ndarray]) -> None:
    """A panel for each field from 0 to 1: the first in grey, and any others in colour."""
    width = 7 / len(fields)
    figure = Figure(
        figsize=(7, 0.9 * width * kept.shape[1] / len(kept) + 0.3), layout="constrained"
    )
    for index, (title, values) in enumerate(fields.items()):
        axes, grid = figure.add_subplot(1, len(fields), index + 1), np.full(kept.shape, np.nan)
        grid[kept] = values
        colours = "YlOrRd" if index else "Greys"
        image = axes.imshow(grid.T, colours, origin="lower", vmin=0, vmax=1)
        axes.set_title(title)
        axes.set_axis_off()
        if index:
            figure.colorbar(image, shrink=0.8)
    figure.savefig(IMAGES / f"gallery-{name}.png", dpi=80)
