"""Pictures side by side in a figure, and its file."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from legacy_io.files import StrPath, atomic_path
from legacy_io.layout import printable
from sap4jax.analysis.results.charts import Chart
from sap4jax.errors import ModelError
from sap4jax.view.figure.canvas import HEADING, PLAIN, Canvas
from sap4jax.view.figure.charts import draw_chart
from sap4jax.view.figure.panels import Drawing
from sap4jax.view.scene import INK


class _Block(NamedTuple):
    drawings: Sequence[Drawing]
    columns: int
    row_height: float

    @property
    def rows(self) -> int:
        return -(-len(self.drawings) // self.columns)


def draw(drawings: Sequence[Drawing], title: str, aspect: float, *, in_pyplot: bool) -> Figure:
    """Views of the model in a grid, and below them the charts, each across the whole width."""
    views = [drawing for drawing in drawings if not isinstance(drawing, Chart)]
    charts = [drawing for drawing in drawings if isinstance(drawing, Chart)]
    columns = min(len(views), 2 if len(views) == 4 or aspect < 0.5 else 3) or 1
    if aspect < 0.17 and len(views) <= 4:  # the diagrams of a beam stand one above another
        columns = 1
    width = {1: 9.0 if charts and views else 7.5, 2: 5.2, 3: 4.4}[columns]
    tallest = 4.0 if charts else min(1.4 * width, 8.0) if aspect > 1.3 else 0.9 * width
    blocks = [
        _Block(views, columns, float(np.clip(0.8 * width * aspect, 2.0, tallest)) + 0.9),
        _Block(charts, 1, 3.6 if len(charts) == 1 else 2.1),
    ]
    blocks = [block for block in blocks if block.drawings]
    heights = [block.rows * block.row_height for block in blocks]
    figure = Figure(figsize=(columns * width, sum(heights) + 0.4 * bool(title)))
    figure.set_layout_engine("constrained", w_pad=0.14, h_pad=0.1, hspace=0)
    grid = figure.add_gridspec(len(blocks), 1, height_ratios=heights)
    canvases = []
    for row, block in enumerate(blocks):
        part = figure.add_subfigure(grid[row])
        for place, drawing in enumerate(block.drawings, start=1):
            canvases += _draw(part.add_subplot(block.rows, block.columns, place), drawing)
    if title:
        lines = textwrap.fill(printable(title), int(10 * columns * width))
        left = 0.14 / (columns * width)
        figure.suptitle(lines, x=left, ha="left", fontsize=11, color=INK, **PLAIN)
    if any(canvas.notes for canvas in canvases) and (engine := figure.get_layout_engine()):
        engine.execute(figure)
    for canvas in canvases:
        canvas.write_notes()
    if in_pyplot:  # only now, so that an error leaves no empty window
        from matplotlib import pyplot

        pyplot.figure(FigureClass=lambda **_: figure)  # type: ignore[arg-type]
    return figure


def draw_in(ax: Axes, drawing: Drawing, title: str | None) -> Figure:
    for canvas in _draw(ax, drawing):
        canvas.write_notes()
    if title is not None:
        ax.set_title(printable(title), loc="left", pad=17, **HEADING)
    return cast(Figure, ax.figure.figure)


def _draw(ax: Axes, drawing: Drawing) -> list[Canvas]:
    if not isinstance(drawing, Chart):
        return [drawing(ax)]
    draw_chart(ax, drawing)
    return []


def check_format(path: StrPath) -> str:
    suffix, known = Path(path).suffix[1:].lower(), FigureCanvasBase.get_supported_filetypes()
    if suffix not in known:
        raise ModelError(f"{path} needs the suffix of a picture format, such as .png, .svg or .pdf")
    return suffix


def save(figure: Figure, path: StrPath) -> None:
    suffix = check_format(path)
    with atomic_path(path) as temporary:
        figure.savefig(temporary, format=suffix, dpi=150)
