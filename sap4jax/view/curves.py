"""Histories and spectra as curves, whichever library draws them."""

from typing import Any, NamedTuple

import numpy as np

from sap4jax.analysis.job import Job
from sap4jax.model import DIRECTIONS, Model


class Curve(NamedTuple):
    label: str
    x: np.ndarray
    y: np.ndarray
    numbered: bool = False
    """Separate points that count from 1, in place of a line."""


class Chart(NamedTuple):
    heading: str
    x_label: str
    y_label: str
    curves: list[Curve]
    log_x: bool = False


class Request(NamedTuple):
    """One component that a history followed."""

    label: str
    quantity: str
    values: np.ndarray
    peak: float
    peak_time: float


# Components share a chart only if they share a unit. The rest are stresses.
_QUANTITIES = {
    **dict.fromkeys(("axial", "shear_2", "shear_3", "force"), "Force"),
    **dict.fromkeys(("torque", "moment_2", "moment_3", "moment"), "Moment"),
    **dict.fromkeys(("mxx", "myy", "mxy"), "Moment per length"),
}


def charts(job: Job, result: Any, analysis: str, most: int) -> list[Chart]:
    if analysis == "history":
        return _history_charts(job.model, result, most)
    return [_spectrum_chart(result, job.analysis)] if analysis == "spectrum" else []


def requests(model: Model, result: Any) -> list[Request]:
    names = [_node_name(*request) for request in result.displacement_histories.requests]
    names += [_element_name(model, *request) for request in result.stress_histories.requests]
    rows = [
        row
        for part in (result.displacement_histories, result.stress_histories)
        for row in zip(*map(np.asarray, (part.values, part.peak, part.peak_time)), strict=True)
    ]
    return [Request(*name, *row) for name, row in zip(names, rows, strict=True)]


def _history_charts(model: Model, result: Any, most: int) -> list[Chart]:
    """One chart for each kind of quantity, with up to `most` of its largest curves."""
    followed, times = requests(model, result), np.asarray(result.times)
    if not followed and result.fields is not None and len(times):
        followed = [_largest_translation(np.asarray(result.fields.displacements), times)]
    charts = []
    for quantity in dict.fromkeys(request.quantity for request in followed):
        alike = [request for request in followed if request.quantity == quantity]
        kept = np.sort(np.argsort([-request.peak for request in alike], kind="stable")[:most])
        curves = [Curve(alike[index].label, times, alike[index].values) for index in kept]
        note = f": the {most} largest of {len(alike)}" if len(alike) > most else ""
        charts.append(Chart(f"{quantity} history{note}", "Time", quantity, curves))
    return charts


def _spectrum_chart(result: Any, analysis: Any) -> Chart:
    """The modes on the spectrum of a job. A result alone knows only what each mode read there."""
    periods = 1 / np.asarray(result.frequencies)
    if not hasattr(analysis, "periods"):
        modes = Curve("modes", periods, np.asarray(result.spectral_displacements), numbered=True)
        return Chart("Spectrum", "Period", "Spectral displacement", [modes], log_x=True)
    table = np.asarray(analysis.periods), np.asarray(analysis.values)
    # Lines between the table's points curve on a logarithmic axis.
    ends = np.concatenate([table[0][table[0] > 0], periods])
    low, high = max(ends.min(), periods.min() / 10), min(ends.max(), periods.max() * 30)
    along = np.union1d(np.geomspace(low, high, 300), ends[(low <= ends) & (ends <= high)])
    curves = [
        Curve("spectrum", along, np.interp(along, *table)),
        Curve("modes", periods, np.interp(periods, *table), numbered=True),
    ]
    quantity = "acceleration" if analysis.acceleration else "displacement"
    return Chart("Spectrum", "Period", f"Spectral {quantity}", curves, log_x=True)


def _node_name(node: int, direction: int) -> tuple[str, str]:
    quantity = "Displacement" if direction < 3 else "Rotation"
    return f"node {node + 1} {DIRECTIONS[direction]}", quantity


def _element_name(model: Model, group: str, element: int, component: int) -> tuple[str, str]:
    names = list(model.groups[group].components)
    point, place = divmod(component, len(names))
    label = f"{group} element {element + 1} {names[place]}"
    if (points := model.groups[group].stress_counts()[element] // len(names)) > 1:
        label += f" at {model.groups[group].point_name(point, points)}"
    return label, _QUANTITIES.get(names[place], "Stress")


def _largest_translation(displacements: np.ndarray, times: np.ndarray) -> Request:
    sizes = np.abs(displacements[..., :3])
    step, node, direction = map(int, np.unravel_index(sizes.argmax(), sizes.shape))
    values = displacements[:, node, direction]
    return Request(*_node_name(node, direction), values, sizes.max(), times[step])
