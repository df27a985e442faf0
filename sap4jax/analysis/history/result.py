"""The result of a response history."""

from collections.abc import Iterator
from typing import Any, ClassVar

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.analysis.results.base import Axes, IndexedValues, Result, Table
from sap4jax.analysis.results.charts import Chart, Curve, motion_chart, motion_name
from sap4jax.analysis.results.states import States
from sap4jax.analysis.seismic.resultants import along_axes
from sap4jax.model import DIRECTIONS, Model


class Histories(eqx.Module):
    """The requested components, in request order."""

    values: Float[Array, "request time"]
    peak: Float[Array, " request"]
    """The largest absolute value over all steps, printed or not."""
    peak_time: Float[Array, " request"]
    requests: tuple[tuple[Any, ...], ...] = eqx.field(static=True)

    def records(self, *keys: str) -> list[dict[str, Any]]:
        """One record for each request, with its indices under `keys`. They count from 1."""
        columns = {"values": self.values, "peak": self.peak, "peak_time": self.peak_time}
        lists = {name: np.asarray(column).tolist() for name, column in columns.items()}
        return [
            {key: x if isinstance(x, str) else x + 1 for key, x in zip(keys, request, strict=True)}
            | {name: column[row] for name, column in lists.items()}
            for row, request in enumerate(self.requests)
        ]


class Fields(eqx.Module):
    """The whole model at each printed step."""

    displacements: Float[Array, "time node direction"]
    velocities: Float[Array, "time node direction"]
    accelerations: Float[Array, "time node direction"]
    stresses: dict[str, Float[Array, "time element component"]]


class Storeys(eqx.Module):
    """What `base_shear` and `storey_drifts` need, at each printed step."""

    on_ground: Float[Array, "time 6"]
    drifts: Float[Array, "time storey line 3"] | None


class HistoryResult(Result):
    """What `history` returns. Motion is measured relative to the ground.

    For a batch of records, every array has one more axis in front.

    Attributes:
        times: (times,) The time of each step that was kept.
        displacements: (times, requests) A column for each requested node and direction.
        velocities: (times, requests) The velocities there.
        accelerations: (times, requests) The accelerations there.
        stresses: (times, stress requests) A column for each requested stress.
        displacement_histories: The same displacements as `values`, with a row for each request.
            Its `peak` and `peak_time` cover every step, kept or not.
        stress_histories: The same for the stresses.
        fields: With `fields=True`, the whole model's `displacements`, `velocities` and
            `accelerations`, each (times, nodes, 6), and its `stresses` by group. Otherwise None.
        active: (nodes, 6) The directions that were solved for.
        ok: Whether the analysis succeeded. If it did not, every number is NaN.
        digits: An estimate of how many digits round-off has left correct.
    """

    times: Float[Array, " time"]
    displacements: Float[Array, "time request"]
    velocities: Float[Array, "time request"]
    accelerations: Float[Array, "time request"]
    stresses: Float[Array, "time stress_request"]
    displacement_histories: Histories
    stress_histories: Histories
    fields: Fields | None
    active: Bool[Array, "_node _direction"]  # Stores of format 1 give these axes no names.
    ok: Bool[Array, ""]
    digits: Float[Array, ""] | None = None
    _storeys: Storeys | None = None

    heading: ClassVar[str] = "Response history"
    _in_repr: ClassVar[tuple[str, ...]] = ("times", "displacements", "stresses")
    exported: ClassVar[tuple[str, ...]] = ("times",)

    @property
    def whole(self) -> Fields | None:
        return self.fields

    @classmethod
    def axes(cls) -> dict[str, Axes]:
        axes = super().axes()
        for name, row in (("displacement", "request"), ("stress", "stress_request")):
            axes[f"{name}_histories.values"] = (row, "time")
            axes[f"{name}_histories.peak"] = axes[f"{name}_histories.peak_time"] = (row,)
        return axes

    def records(self) -> dict[str, list[dict[str, Any]]]:
        return {
            "displacement_histories": self.displacement_histories.records("node", "component"),
            "stress_histories": self.stress_histories.records("group", "element", "component"),
        }

    def entries(self, name: str, group: str | None = None) -> IndexedValues | None:
        if name == "displacements":
            histories, axes = self.displacement_histories, ("node", "direction")
        elif name == "stresses":
            histories, axes = self.stress_histories, ("element", "component")
        else:
            return None
        rows = [row for row, one in enumerate(histories.requests) if group in (None, one[0])]
        places = np.array([histories.requests[row][-2:] for row in rows], int).reshape(-1, 2).T
        peaks = histories.peak[np.array(rows, int)]
        return IndexedValues(peaks, dict(zip(axes, places, strict=True)), peaks=True)

    def states(self, model: Model) -> States:
        times, fields = jax.device_get((self.times, self.fields))
        if fields is None:
            return States.none(model, axis="time")
        labels = [f"Time {time:.6g}" for time in times]
        return States(
            model, labels, fields.displacements, fields.stresses, axis="time", marks=times
        )

    def tables(self, model: Model) -> dict[str, Table]:
        followed = list(self._followed(model))
        peaks: Table = {
            "component": [curve.label for _, curve, _ in followed],
            "largest absolute value": [curve.peak for _, curve, _ in followed],
            "time": [time for _, _, time in followed],
        }
        return {"Peaks over all steps": peaks}

    def facts(self) -> dict[str, str]:
        if self._storeys is None:
            return {}
        peaks = np.abs(np.asarray(self._storeys.on_ground)).max(axis=0, initial=0.0)
        return {"Largest base shear": along_axes(peaks)}

    def charts(self, model: Model) -> list[Chart]:
        """Components share a chart only if they share a unit."""
        alike: dict[str, list[Curve]] = {}
        for quantity, curve, _ in self._followed(model):
            alike.setdefault(quantity, []).append(curve)
        if self._storeys is not None:
            times, forces = jax.device_get((self.times, self._storeys.on_ground))
            alike["Base shear"] = [Curve("XYZ"[axis], times, forces[:, axis]) for axis in range(3)]
        if not alike and (states := self.states(model)):
            return [motion_chart("Displacement history", np.asarray(self.times), states)]
        return [Chart(f"{name} history", "Time", name, curves) for name, curves in alike.items()]

    def summary(self, model: Model) -> str:
        histories = self.displacement_histories
        base = "".join(f"; {name.lower()} {text}" for name, text in self.facts().items())
        if not histories.requests:
            return f"no displacements were requested{base}"
        row = histories.peak.argmax()
        node, direction = histories.requests[row]
        number = model.names.label("node", node)
        return (
            f"largest requested motion {histories.peak[row]:.6g} at node {number} in "
            f"{DIRECTIONS[direction]}, at time {histories.peak_time[row]:.6g}{base}"
        )

    def _followed(self, model: Model) -> Iterator[tuple[str, Curve, float]]:
        """For each request: what it measures, its curve, and the time of its peak."""
        times, motions, stresses = jax.device_get(
            (self.times, self.displacement_histories, self.stress_histories)
        )
        names = [
            ("Displacement" if direction < 3 else "Rotation", motion_name(model, node, direction))
            for node, direction in motions.requests
        ] + [_stress_name(model, *request) for request in stresses.requests]
        rows = [
            row
            for part in (motions, stresses)
            for row in zip(part.values, part.peak, part.peak_time, strict=True)
        ]
        for (quantity, label), (values, peak, time) in zip(names, rows, strict=True):
            yield quantity, Curve(label, times, values, peak=peak), time


def _stress_name(model: Model, name: str, element: int, component: int) -> tuple[str, str]:
    """What a component measures, and its label."""
    group = model.groups[name]
    point, place = divmod(component, len(group.components))
    word, measure = list(group.components.items())[place]
    number = model.names.element_numbers(name, len(group))[element]
    label = f"{name} element {number} {word}"
    if (points := group.stress_counts()[element] // len(group.components)) > 1:
        label += f" at {group.point_name(point, points)}"
    return "Stress" if measure.endswith("stress") else measure.capitalize(), label
