"""Response histories: tables, printer plots and maxima."""

from dataclasses import dataclass

import numpy as np

from legacy_io.history import History, Output, requested
from legacy_io.layout import Array, Table
from legacy_io.listing.tables import Lines, labelled, settings, table, title
from legacy_io.nodes import DIRECTIONS
from legacy_io.structure import DeckStructure

_PER_PAGE = 8
_PLOT_WIDTH = 100
_INTEGRATORS = {
    "newmark": "direct, Newmark average acceleration",
    "wilson": "direct, Wilson theta",
    "hht": "direct, HHT (Hilber-Hughes-Taylor)",
}


@dataclass(frozen=True, eq=False)
class Series:
    """Values as (printed steps, requests), and each request's peak over all steps."""

    values: Array
    peaks: Array
    peak_times: Array


def method(integrator: str | None, mass: str) -> Lines:
    """`integrator` is None for mode superposition."""
    yield from title("RESPONSE HISTORY ANALYSIS", "=")
    how = _INTEGRATORS[integrator] if integrator else "mode superposition, integrated exactly"
    yield from settings([("method", how), ("mass", mass), ("motion is relative to", "the ground")])


def history(
    structure: DeckStructure, source: History, times: Array, displacements: Series, stresses: Series
) -> Lines:
    nodes = [
        f"node {node} {DIRECTIONS[component - 1]}"
        for node, component in requested(source.displacement_requests)
    ]
    yield from _output("DISPLACEMENT", source.displacement_output, nodes, times, displacements)
    elements = [
        f"{name} el.{element} #{number} {group.components[(number - 1) % len(group.components)]}"
        for (name, group), lines in zip(
            structure.groups.items(), source.stress_requests, strict=True
        )
        for element, number in requested(lines)
    ]
    yield from _output("STRESS", source.stress_output, elements, times, stresses)


def _output(
    quantity: str, control: Table, labels: list[str], times: Array, series: Series
) -> Lines:
    if not labels:
        return
    for start in range(0, len(labels), _PER_PAGE):
        page = slice(start, start + _PER_PAGE)
        if control.item("style") == Output.TABLE:
            yield from title(f"{quantity} HISTORIES", "=")
            yield from table([("time", times), *labelled(labels[page], series.values[:, page])])
        elif control.item("style") == Output.PLOT:
            yield from title(f"{quantity} HISTORIES, EACH SCALED TO ITS MAXIMUM", "=")
            peaks, spacing = series.peaks[page], control.item("spacing")
            yield from printer_plot(labels[page], times, series.values[:, page], peaks, spacing)
    yield from title(f"{quantity} MAXIMA, IN ABSOLUTE VALUE OVER ALL STEPS")
    yield from table(
        [("request", np.array(labels)), ("maximum", series.peaks), ("time", series.peak_times)]
    )


def printer_plot(
    labels: list[str], times: Array, values: Array, peaks: Array, spacing: int
) -> Lines:
    """Time runs down the page, and each curve from minus to plus its peak across it."""
    symbols = np.arange(1, len(labels) + 1)
    yield from table([("symbol", symbols), ("request", np.array(labels)), ("full scale", peaks)])
    half = _PLOT_WIDTH // 2
    yield f"{'time':>14} {'-1':<{half}}0{'+1':>{half}}"
    blank = ("|" + " " * (half - 1)) * 2 + "|"
    places = np.rint(half * (1 + values / np.where(peaks > 0, peaks, 1))).astype(int)
    for time, row in zip(times, np.clip(places, 0, _PLOT_WIDTH), strict=True):
        line = list(blank)
        for symbol, place in zip(symbols, row, strict=True):
            line[place] = str(symbol) if line[place] in " |" else "*"
        yield f"{time:14.6E} {''.join(line)}"
        yield from [f"{'':14} {blank}"] * spacing
