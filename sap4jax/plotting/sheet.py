"""Pictures side by side in a figure, and its file."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from legacy_io.files import StrPath, atomic_path
from sap4jax.errors import ModelError
from sap4jax.plotting.canvas import INK
from sap4jax.plotting.panels import Drawing

_PLAIN = {"parse_math": False, "usetex": False}


def draw(drawings: Sequence[Drawing], title: str, aspect: float, *, in_pyplot: bool) -> Figure:
    count = len(drawings)
    columns = count if count < 3 else 2 if count == 4 or aspect < 0.5 else 3
    rows = -(-count // columns)
    width = 7.0 if count == 1 else 5.2 if columns == 2 else 4.4
    height = np.clip(0.85 * width * aspect, 2.2, width) + 0.9
    size = (columns * width, rows * height + 0.4 * bool(title))
    if in_pyplot:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size)
    else:
        figure = Figure(figsize=size)
    figure.set_layout_engine("constrained", w_pad=0.14, h_pad=0.1)
    try:
        for place, drawing in enumerate(drawings, start=1):
            drawing(figure.add_subplot(rows, columns, place))
    except BaseException:
        if in_pyplot:
            pyplot.close(figure)
        raise
    if title:
        lines = textwrap.fill(_printable(title), int(9 * size[0]))
        figure.suptitle(lines, x=0.14 / size[0], ha="left", fontsize=12, color=INK, **_PLAIN)
    return figure


def draw_in(ax: Axes, drawing: Drawing, title: str | None) -> Figure:
    drawing(ax)
    if title is not None:
        style = {"fontsize": 10.5, "fontweight": "bold", "color": INK}
        ax.set_title(_printable(title), loc="left", pad=17, **style, **_PLAIN)
    return cast(Figure, ax.figure.figure)


def check_format(path: StrPath) -> str:
    suffix, known = Path(path).suffix[1:].lower(), FigureCanvasBase.get_supported_filetypes()
    if suffix not in known:
        raise ModelError(f"{path} needs the suffix of a picture format, such as .png, .svg or .pdf")
    return suffix


def save(figure: Figure, path: StrPath) -> None:
    suffix = check_format(path)
    with atomic_path(path) as temporary:
        figure.savefig(temporary, format=suffix, dpi=150)


def _printable(text: str) -> str:
    """A control character would make an SVG file invalid."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
