"""Which pictures a result has, and what each one shows."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from sap4jax.analysis.results.base import Result, states_of
from sap4jax.analysis.results.charts import Chart
from sap4jax.analysis.results.mesh_fields import MeshField
from sap4jax.analysis.runtime.job import Job
from sap4jax.analysis.stresses.averaging import FACES
from sap4jax.analysis.stresses.maps import COLUMNS, Map
from sap4jax.errors import AnalysisWarning, ModelError, check_choice
from sap4jax.view.camera import PLANES, View, camera
from sap4jax.view.figure.canvas import Canvas
from sap4jax.view.figure.views import Views
from sap4jax.view.loads import usual_view
from sap4jax.view.responses import Responses
from sap4jax.view.scene import GROUP_COLOURS, Scene

Drawing = Callable[[Axes], Canvas] | Chart

_NEEDS = {
    "model": "a model",
    "deformed": "a static or spectrum result, or a history with fields=True",
    "stress": "elements that report stresses, in a static, spectrum or history result with fields",
    "forces": "trusses, beams or pipes, in a static, spectrum or history result with fields",
    "reactions": "a static or spectrum result",
    "modes": "a modal result or a buckling one",
    "history": "a history that follows some component",
    "spectrum": "a spectrum result",
    "data": "point_data or cell_data",
}


@dataclass(frozen=True)
class Choices:
    """The keywords of `plot`, which describes them."""

    case: int | str
    modes: int | Sequence[int] | None
    time: float | None
    stress: str
    force: str | Sequence[str] | None
    envelope: bool | Sequence[int | str]
    scale: float | None
    smooth: bool
    numbers: bool | None
    view: View | None
    up: str | None
    face: str | None
    data: list[tuple[str, MeshField]]
    """The point data and the cell data."""


class Panels:
    """The pictures that can be drawn of one result, and those that `show` picks from them."""

    def __init__(self, job: Job, result: Result | None, choices: Choices) -> None:
        self.job, self.result, self.choices = job, result, choices
        for name in ("scale", "time"):
            if not np.isfinite(getattr(choices, name) or 0):
                raise ModelError(f"{name} must be a finite number")
        if choices.face is not None:
            check_choice("face", choices.face, FACES)
        for heading, field in choices.data:
            if not Map.of(job.model, field, 0).has_values():
                raise ModelError(f"{heading!r} has no finite value to draw")
        self.scene = Scene(job.model)
        # One load case of several can still be drawn beside the model's loads.
        cases = np.shape(getattr(result, "loads", ()))[-3:-2]
        fits = cases in ((), (1,), job.model.load_multipliers.shape[:1])
        states = states_of(job.model, result, "warn" if fits else "refuse").for_pictures()
        responses = Responses(self.scene, states)
        self.states, self.maps = states, responses.maps
        # Modes and instants have keywords of their own.
        self.by_case = bool(states.axis) and not (states.in_time or states.arbitrary_size)
        self.views = Views(self.scene, self._camera(), choices.scale, responses)

    def drawings(self, show: str | Sequence[str] | None) -> list[Drawing]:
        available = {"model": [self._model()], **self._of_result()}
        available.setdefault("data", []).extend(self._field(*item) for item in self.choices.data)
        names = [name for name, drawings in available.items() if drawings]
        if show is not None:
            wanted = [show] if isinstance(show, str) else list(show)
            for name in wanted or [""]:
                check_choice("show", name, tuple(dict.fromkeys([*_NEEDS, *names])))
                if name not in names:
                    raise ModelError(f"{name!r} needs {_NEEDS[name]}; there is {', '.join(names)}")
            names = wanted
        elif self.choices.data:
            names = ["data"]
        else:
            on_request = {name for name, field in self.states.fields.items() if not field.is_scalar}
            on_request |= {"model"} if self.states.arbitrary_size else {"reactions"}
            names = [name for name in names if name not in on_request] or names
        for keyword, needs in self._unused(set(names)).items():
            message = f"{keyword} has no effect on these pictures: it needs {needs}"
            warnings.warn(message, AnalysisWarning, stacklevel=3)
        return [drawing for name in names for drawing in available[name]]

    def _unused(self, shown: set[str]) -> dict[str, str]:
        """The choices that were made but change none of these pictures, and what each needs."""
        choices = self.choices
        on_nodes = {field.on_nodes for _, field in choices.data}
        of_state = bool(shown & {"deformed", "stress", "reactions", *self.states.fields})
        of_state |= "forces" in shown and choices.envelope is False
        in_space = of_state or bool(shown & {"model", "forces", "modes", "data"})
        of_case = "model" in shown or (of_state and self.by_case)
        moves = self.states.signed and bool(shown & {"deformed", "stress", "modes"})
        oblique = in_space and not (isinstance(choices.view, str) and choices.view in PLANES)
        coloured = {"stress", "data", *self.states.fields}
        rules = {  # whether it was chosen, whether it acts, and what it needs
            "case": (choices.case != 0, of_case, "the model or a static result"),
            "modes": (choices.modes is not None, "modes" in shown, "the modes of a modal result"),
            "time": (
                choices.time is not None,
                of_state and self.states.in_time,
                "the deformed, stress or forces picture of a history with fields=True",
            ),
            "stress": (choices.stress != "von_mises", "stress" in shown, "the stress picture"),
            "smooth": (not choices.smooth, bool(shown & coloured), "the stress picture"),
            "face": (
                choices.face is not None,
                "stress" in shown and self.maps.has_shells and choices.stress in COLUMNS,
                "the nodal stresses of shells",
            ),
            "point_data": (True in on_nodes, "data" in shown, 'show="data"'),
            "cell_data": (False in on_nodes, "data" in shown, 'show="data"'),
            "force": (choices.force is not None, "forces" in shown, "the forces picture"),
            "envelope": (choices.envelope is not False, "forces" in shown, "the forces picture"),
            "scale": (choices.scale is not None, moves, "a deformed shape, which a spectrum lacks"),
            "numbers": (bool(choices.numbers), "model" in shown, "the model picture"),
            "view": (choices.view is not None, in_space, "a picture of the structure"),
            "up": (choices.up is not None, oblique, "a view in three dimensions"),
        }
        return {name: needs for name, (chosen, acts, needs) in rules.items() if chosen and not acts}

    def aspect(self) -> float:
        """The height of the model on paper, over its width."""
        width, height = self.scene.spans(self.views.camera)
        margin = 0.15 * self.scene.size
        return float((height + margin) / (width + margin))

    def _camera(self) -> np.ndarray:
        view, up = self.choices.view, self.choices.up
        if view is None:
            view = usual_view(self.scene, self.states) if up is None else "3d"
        if up is not None:
            check_choice("up", up, ("x", "y", "z"))
        return camera(view, self.scene.up_axis if up is None else "xyz".index(up))

    def _model(self) -> Drawing:
        count = len(self.job.model.nodal_loads)
        own_cases = self.by_case and self.states.loads is None
        case = 0 if own_cases else self._case(self.choices.case, count, "load case")
        return partial(self.views.model, case=case, numbers=self.choices.numbers)

    def _of_result(self) -> dict[str, list[Drawing]]:
        states, choices = self.states, self.choices
        found: dict[str, list[Drawing]] = {}
        if states.arbitrary_size:
            wanted = range(min(len(states), 6)) if choices.modes is None else choices.modes
            indices = [_index(mode, len(states), "mode") for mode in np.ravel(wanted).tolist()]
            if not indices and choices.modes is not None:
                raise ModelError("modes is empty: give an index, or leave it out for the first six")
            found["modes"] = [partial(self.views.deformed, index=i) for i in indices]
        else:
            indices = [self._state()] if states else []
            found = self._of_motion(*indices) if indices and states.has_motion else {}
        for name, field in states.fields.items():
            if not Map.of(states.model, field, 0).by_group():  # the model has nothing to colour
                continue
            captions = {i: states.field_label(i) for i in indices} if field.by_state else {0: ""}
            found.setdefault(name, []).extend(
                self._field(name, field, *x) for x in captions.items()
            )
        if self.result is not None:
            charts = self.job.analysis.charts(self.job.model, self.result)
            drawings = found.setdefault(self.result.kind, [])
            drawings += [chart.thinned(len(GROUP_COLOURS)) for chart in charts]
        return found

    def _of_motion(self, index: int) -> dict[str, list[Drawing]]:
        choices, views = self.choices, self.views
        found: dict[str, list[Drawing]] = {"deformed": [partial(views.deformed, index=index)]}
        if self.maps.names():
            style = (index, choices.stress, choices.face, choices.smooth)
            found["stress"] = [lambda ax: views.stress(ax, *style)]
        if views.responses.has_forces:
            indices = [index] if choices.envelope is False else self._enveloped()
            forces = np.ravel(np.array(choices.force, object)).tolist() or [None]
            found["forces"] = [partial(views.forces, indices=indices, force=x) for x in forces]
        if self.states.reactions is not None:
            found["reactions"] = [partial(views.reactions, index=index)]
        return found

    def _field(self, heading: str, field: MeshField, index: int = 0, label: str = "") -> Drawing:
        found = Map.of(self.job.model, field, index)
        found = found if self.choices.smooth else found.flattened(self.job.model)
        return partial(self.views.field, heading=heading, found=found, label=label)

    def _enveloped(self) -> list[int]:
        cases, count = self.choices.envelope, len(self.states)
        if cases is True:
            return list(range(count))
        listed = np.ravel(np.array(cases, object)).tolist()
        if not listed:
            raise ModelError("envelope is empty: list some load cases, or give True for all")
        return list(dict.fromkeys(self._case(case, count, "load case") for case in listed))

    def _case(self, case: int | str, count: int, noun: str) -> int:
        if not isinstance(case, str):
            return _index(case, count, noun)
        return _index(self.job.model.names.case_index(case, count), count, noun)

    def _state(self) -> int:
        if not self.states.in_time:
            noun = "load case" if self.states.axis in ("", "case") else self.states.axis
            return self._case(self.choices.case, len(self.states), noun)
        times, time = np.asarray(self.states.marks), self.choices.time
        if time is None:
            return self.states.of_largest_motion()
        if not 0 <= time <= times[-1] * (1 + 1e-9):
            raise ModelError(f"time {time:g} is outside the history, which ends at {times[-1]:g}")
        return int(np.abs(times - time).argmin())


def _index(index: int, count: int, noun: str) -> int:
    if not isinstance(index, int | np.integer) or not -count <= index < count:
        name = f"{index + 1} (index {index})" if isinstance(index, int) else repr(index)
        raise ModelError(f"there is no {noun} {name}: the last is {noun} {count}")
    return int(index % count)
