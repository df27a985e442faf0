"""Any result as a sequence of states of the whole model: load cases, modes or instants."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import jax
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.elements.base import ElementGroup
from sap4jax.errors import AnalysisError, ModelError
from sap4jax.model import Model

ByGroup = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class States:
    model: Model
    analysis: str
    """"static", "modal", "history" or "spectrum"."""
    labels: list[str]
    displacements: Float[np.ndarray, "states nodes 6"]
    stresses: ByGroup = field(default_factory=dict)
    reactions: Float[np.ndarray, "states nodes 6"] | None = None

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def signed(self) -> bool:
        """Combining modes leaves only magnitudes."""
        return self.analysis != "spectrum"

    def of_largest_motion(self) -> int:
        return int(np.linalg.norm(self.displacements[..., :3], axis=2).max(axis=1).argmax())

    @cached_property
    def von_mises(self) -> ByGroup:
        """(states, elements) for each stressed group; NaN where an element reports nothing."""
        groups = {
            name: group
            for name, group in self.model.groups.items()
            if name in self.stresses and group.cells[0].dimension and group.stress_counts().any()
        }
        values = _von_mises(groups, self.stresses)
        return {
            name: np.where(group.stress_counts() > 0, np.asarray(values[name]), np.nan)
            for name, group in groups.items()
        }

    def component(self, name: str, index: int) -> ByGroup:
        """In one state: von Mises stress, or a component at each element's first output point."""
        if name == "von_mises":
            return {label: values[index] for label, values in self.von_mises.items()}
        found = {}
        for label in self.von_mises:
            group = self.model.groups[label]
            if name in group.components:
                values = self.stresses[label][index, :, list(group.components).index(name)]
                found[label] = np.where(group.stress_counts() > 0, values, np.nan)
        return found


def states_of(model: Model, result: Any) -> States:
    """The states that `result` holds. A history without `fields` holds none."""
    reader = _READERS.get(type(result).__name__)
    if reader is None:
        raise TypeError(f"expected the result of an analysis, not a {type(result).__name__}")
    result = jax.device_get(result)
    if np.ndim(result.ok):
        raise ModelError("the result is a batch: pick one design, as with jax.tree.map")
    if not result.ok:
        raise AnalysisError("the analysis failed (ok is false), so there is nothing to show")
    states = reader(model, result)
    counts = {name: len(group) for name, group in model.groups.items()}
    if len(result.active) != len(model.coordinates) or any(
        counts.get(name) != values.shape[1] for name, values in states.stresses.items()
    ):
        raise ModelError("the result belongs to another model: their nodes or elements differ")
    return states


@jax.jit
def _von_mises(groups: Mapping[str, ElementGroup], stresses: Mapping[str, Any]) -> dict[str, Array]:
    return {name: jax.vmap(group.von_mises)(stresses[name]) for name, group in groups.items()}


def _static(model: Model, result: Any) -> States:
    labels = [f"Load case {case + 1}" for case in range(len(result.displacements))]
    return States(model, "static", labels, result.displacements, result.stresses, result.reactions)


def _modal(model: Model, result: Any) -> States:
    kept = np.flatnonzero(result.retained)
    labels = [f"Mode {mode + 1}, frequency {result.frequencies[mode]:.5g}" for mode in kept]
    return States(model, "modal", labels, result.shapes[kept])


def _spectrum(model: Model, result: Any) -> States:
    stresses = {name: values[None] for name, values in result.stresses.items()}
    displacements, reactions = result.displacements[None], result.reactions[None]
    return States(model, "spectrum", ["Peak response"], displacements, stresses, reactions)


def _history(model: Model, result: Any) -> States:
    if result.fields is None:
        return States(model, "history", [], np.zeros((0, len(model.coordinates), 6)))
    labels = [f"Time {time:.6g}" for time in result.times]
    return States(model, "history", labels, result.fields.displacements, result.fields.stresses)


_READERS: dict[str, Callable[[Model, Any], States]] = {
    "StaticResult": _static,
    "ModalResult": _modal,
    "SpectrumResult": _spectrum,
    "HistoryResult": _history,
}
