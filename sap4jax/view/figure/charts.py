"""Histories and spectra in matplotlib."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from sap4jax.analysis.results.charts import Chart, Curve
from sap4jax.view.figure.canvas import title
from sap4jax.view.scene import GROUP_COLOURS, LOAD_COLOUR


def draw_chart(ax: Axes, chart: Chart) -> None:
    for curve, colour in zip(chart.curves, cycle(GROUP_COLOURS)):
        if curve.numbered:
            _numbered_points(ax, curve)
        else:
            ax.plot(curve.x, curve.y, color=colour, lw=1.2, label=curve.label)
    if chart.log_x:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=12))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter("")
        ax.set_ylim(0, 1.12 * max(curve.y.max() for curve in chart.curves) or None)
    else:
        ax.margins(x=0)
    ax.set_xlabel(chart.x_label, fontsize=8.5)
    ax.set_ylabel(chart.y_label, fontsize=8.5)
    ax.yaxis.set_major_formatter("{x:g}")
    ax.tick_params(labelsize=7.5, color="#b9c0c9", which="both")
    ax.grid(color="#e6e9ed", lw=0.7)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color("#b9c0c9")
    ax.legend(fontsize=7.5, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    title(ax, chart.heading)


def _numbered_points(ax: Axes, curve: Curve) -> None:
    ax.vlines(curve.x, 0, curve.y, color=LOAD_COLOUR, lw=0.6, alpha=0.5)
    ax.plot(curve.x, curve.y, "o", color=LOAD_COLOUR, ms=4, label=curve.label)
    room, last = 0.04 * max(np.ptp(np.log(curve.x)), 2.0), np.inf
    for number, (x, y) in enumerate(zip(curve.x, curve.y, strict=True), start=1):
        if abs(np.log(x) - last) > room:
            ax.annotate(
                str(number), (x, y), (0, 5), textcoords="offset points", size=7.5, ha="center"
            )
            last = np.log(x)
