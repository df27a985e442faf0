"""Any result as a sequence of states of the whole model: load cases, modes or instants."""

from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

import jax
import numpy as np
from jaxtyping import Float

from sap4jax.analysis.members import Response, largest_stresses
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
    spring_reactions: Float[np.ndarray, "states nodes 6"] | None = None
    shares: Float[np.ndarray, "states sets"] | None = None
    """How much of each element load set acts in each state, if any does."""
    second_order: bool = False
    """Whether the members are in balance in their deflected shapes."""
    gravity_case: int | None = None
    """The state whose axial forces then act in all of them. By default each has its own."""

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

    def response(self, index: int | None = None) -> Response:
        """What the members need to know of all the states, or of some that end with `index`."""
        stresses = None
        if self.stresses:  # a group that the result leaves out counts as unstressed
            stresses = {
                name: np.zeros((len(self), len(group), group.stress_counts().max()))
                for name, group in self.model.groups.items()
                if name not in self.stresses
            } | self.stresses
        arrays, gravity = (self.displacements, stresses, self.shares), self.gravity_case
        if index is not None:
            rows, gravity = ([index], None) if gravity is None else ([gravity, index], 0)
            arrays = jax.tree.map(lambda values: values[rows], arrays)
        return Response(*arrays, self.signed, self.second_order, gravity)  # type: ignore[arg-type]

    @cached_property
    def von_mises(self) -> ByGroup:
        """(states, elements) for each stressed group, with the peaks within spans.

        It is NaN where an element reports nothing.
        """
        groups = {
            name: group
            for name, group in self.model.groups.items()
            if name in self.stresses and group.cells[0].dimension and group.stress_counts().any()
        }
        values = largest_stresses(self.model, self.response()) if groups else {}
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
