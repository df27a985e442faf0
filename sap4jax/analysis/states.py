"""Any result as a sequence of states of the whole model: load cases, modes or instants."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

import jax
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.elements.base import ElementGroup
from sap4jax.model import Model

ByGroup = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class States:
    """The states of a whole model that a result offers to pictures and VTU files.

    `Result.states` builds them. Change one of their properties with `dataclasses.replace`.
    """

    model: Model
    labels: list[str]
    displacements: Float[np.ndarray, "states nodes 6"]
    stresses: ByGroup = field(default_factory=dict)
    reactions: Float[np.ndarray, "states nodes 6"] | None = None
    loads: Float[np.ndarray, "states nodes 6"] | None = None
    """The loads of each state, if the states are the model's load cases."""
    others: dict[str, Float[np.ndarray, "states nodes 6"]] = field(default_factory=dict)
    """More arrays for VTU files, by name."""
    _: KW_ONLY
    axis: str = ""
    """What the states run over, such as "case" or "time". A lone state has no axis."""
    marks: Float[np.ndarray, " states"] | None = None
    """Where each state lies along that axis, such as its time."""
    signed: bool = True
    """False for magnitudes, which are all that is left after combining modes."""
    arbitrary_size: bool = False
    """Whether only the shapes have a meaning, as with modes."""

    @classmethod
    def none(cls, model: Model, axis: str = "") -> "States":
        nothing = np.zeros((0, len(model.coordinates), 6))
        return cls(model, [], nothing, axis=axis, marks=np.zeros(0))

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def in_time(self) -> bool:
        """Whether the states are a series of instants."""
        return self.axis == "time"

    def applied_loads(self) -> Float[np.ndarray, "cases nodes 6"]:
        """The nodal loads, plus the forces of element loads if the analysis has assembled them."""
        loads = np.array(self.model.nodal_loads)
        if self.loads is not None:
            loads[..., :3] = self.loads[..., :3]
        return loads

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


@jax.jit
def _von_mises(groups: Mapping[str, ElementGroup], stresses: Mapping[str, Any]) -> dict[str, Array]:
    return {name: jax.vmap(group.von_mises)(stresses[name]) for name, group in groups.items()}
