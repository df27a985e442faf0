"""Which pictures a result has, and what each one shows."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from sap4jax.analysis.results.base import Result
from sap4jax.analysis.results.charts import Chart
from sap4jax.analysis.results.display_states import shown_states
from sap4jax.analysis.results.states import ByGroup
from sap4jax.analysis.runtime.job import Job
from sap4jax.analysis.stresses.averaging import FACES
from sap4jax.analysis.stresses.maps import COLUMNS, Map, StressMaps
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
    point_data: dict[str, np.ndarray]
    cell_data: dict[str, ByGroup]


class Panels:
    """The pictures that can be drawn of one result, and those that `show` picks from them."""

    def __init__(self, job: Job, result: Result | None, choices: Choices) -> None:
        self.job, self.result, self.choices = job, result, choices
        for name in ("scale", "time"):
            if not np.isfinite(getattr(choices, name) or 0):
                raise ModelError(f"{name} must be a finite number")
        if choices.face is not None:
            check_choice("face", choices.face, FACES)
        self.scene = Scene(job.model)
        # One load case of several can still be drawn beside the model's loads.
        cases = np.shape(getattr(result, "loads", None))[-3:-2]
        fits = cases in ((), (1,), job.model.load_multipliers.shape[:1])
        self.states = states = shown_states(job.model, result, "warn" if fits else "refuse")
        self.maps = StressMaps(states)
        # Modes and instants have keywords of their own.
        self.by_case = bool(states.axis) and not (states.in_time or states.arbitrary_size)
        self.views = Views(self.scene, self._camera(), choices.scale, Responses(self.scene, states))

    def drawings(self, show: str | Sequence[str] | None) -> list[Drawing]:
        available = {"model": [self._model()], **self._of_result(), "data": self._own()}
        names = [name for name, drawings in available.items() if drawings]
        if show is not None:
            wanted = [show] if isinstance(show, str) else list(show)
            for name in wanted or [""]:
                check_choice("show", name, tuple(dict.fromkeys([*_NEEDS, *names])))
                if name not in names:
                    raise ModelError(f"{name!r} needs {_NEEDS[name]}; there is {', '.join(names)}")
            names = wanted
        elif available["data"]:
            names = ["data"]
        elif self.states.arbitrary_size:
            names = names[1:] or names
        else:
            names = [name for name in names if name != "reactions"]
        for keyword, needs in self._unused(set(names)).items():
            message = f"{keyword} has no effect on these pictures: it needs {needs}"
            warnings.warn(message, AnalysisWarning, stacklevel=3)
        return [drawing for name in names for drawing in available[name]]

    def _unused(self, shown: set[str]) -> dict[str, str]:
        """The choices that were made but change none of these pictures, and what each needs."""
        choices = self.choices
        of_state = bool(shown & {"deformed", "stress", "reactions"})
        of_state |= "forces" in shown and choices.envelope is False
        in_space = of_state or bool(shown & {"model", "forces", "modes", "data"})
        of_case = "model" in shown or (of_state and self.by_case)
        moves = self.states.signed and bool(shown & {"deformed", "stress", "modes"})
        oblique = in_space and not (isinstance(choices.view, str) and choices.view in PLANES)
        rules = {  # whether it was chosen, whether it acts, and what it needs
            "case": (choices.case != 0, of_case, "the model or a static result"),
            "modes": (choices.modes is not None, "modes" in shown, "the modes of a modal result"),
            "time": (
                choices.time is not None,
                of_state and self.states.in_time,
                "the deformed, stress or forces picture of a history with fields=True",
            ),
            "stress": (choices.stress != "von_mises", "stress" in shown, "the stress picture"),
            "smooth": (not choices.smooth, bool(shown & {"stress", "data"}), "the stress picture"),
            "face": (
                choices.face is not None,
                "stress" in shown and self.maps.has_shells and choices.stress in COLUMNS,
                "the nodal stresses of shells",
            ),
            "point_data": (bool(choices.point_data), "data" in shown, 'show="data"'),
            "cell_data": (bool(choices.cell_data), "data" in shown, 'show="data"'),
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
        states, choices, views = self.states, self.choices, self.views
        found: dict[str, list[Drawing]] = {}
        if states.arbitrary_size:
            wanted = range(min(len(states), 6)) if choices.modes is None else choices.modes
            modes = [_index(mode, len(states), "mode") for mode in np.ravel(wanted).tolist()]
            if not modes and choices.modes is not None:
                raise ModelError("modes is empty: give an index, or leave it out for the first six")
            found["modes"] = [partial(views.deformed, index=i) for i in modes]
        elif len(states):
            index = self._state()
            found["deformed"] = [partial(views.deformed, index=index)]
            if self.maps.names():
                style = (index, choices.stress, choices.face, choices.smooth)
                found["stress"] = [lambda ax: views.stress(ax, self.maps, *style)]
            if views.responses.has_forces:
                indices = [index] if choices.envelope is False else self._enveloped()
                forces = np.ravel(np.array(choices.force, object)).tolist() or [None]
                found["forces"] = [partial(views.forces, indices=indices, force=x) for x in forces]
            if states.reactions is not None:
                found["reactions"] = [partial(views.reactions, index=index)]
        if self.result is not None:
            charts = self.job.analysis.charts(self.job.model, self.result)
            drawings = found.setdefault(self.result.kind, [])
            drawings += [chart.thinned(len(GROUP_COLOURS)) for chart in charts]
        return found

    def _own(self) -> list[Drawing]:
        """A picture for each of the user's arrays. A vector is coloured by its length."""
        model, choices, maps = self.job.model, self.choices, []
        for heading, values in choices.point_data.items():
            found = Map({}, {})
            for name in self.scene.parts:
                own = np.isin(np.arange(len(values)), model.groups[name].connectivity.value)
                found.on_nodes[name] = np.where(own, _sizes(values), np.nan)
            maps.append((heading, found if choices.smooth else found.flattened(model)))
        for heading, by_group in choices.cell_data.items():
            maps.append((heading, Map({}, {name: _sizes(by_group[name]) for name in by_group})))
        for heading, found in maps:
            if not any(np.isfinite(values).any() for values in found.by_group().values()):
                raise ModelError(f"{heading!r} has no finite value to draw")
        return [
            partial(self.views.own, heading=heading, found=found, smooth=bool(found.on_nodes))
            for heading, found in maps
        ]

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


def _sizes(rows: np.ndarray) -> np.ndarray:
    sizes = rows[:, 0] if rows.shape[1] == 1 else np.linalg.norm(rows, axis=1)
    return np.where(np.isfinite(sizes), sizes, np.nan)


def _index(index: int, count: int, noun: str) -> int:
    if not isinstance(index, int | np.integer) or not -count <= index < count:
        name = f"{index + 1} (index {index})" if isinstance(index, int) else repr(index)
        raise ModelError(f"there is no {noun} {name}: the last is {noun} {count}")
    return int(index % count)
