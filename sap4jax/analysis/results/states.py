"""Any result as a sequence of states of the whole model: load cases, modes or instants."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property

import jax
import numpy as np
from jaxtyping import Float

from sap4jax.analysis.members.peaks import largest_stresses
from sap4jax.analysis.members.response import Response
from sap4jax.analysis.results.mesh_fields import MeshField
from sap4jax.arrays import Numbers
from sap4jax.model import DIRECTIONS, Model

ByGroup = dict[str, np.ndarray]

# What is linear in the motion, and so has a real and an imaginary part if that has.
_LINEAR = ("displacements", "stresses", "reactions", "loads", "spring_reactions")


@dataclass(frozen=True, eq=False)
class States:
    """The states of a whole model that a result offers to pictures and VTU files.

    `Result.states` builds them. Change one of their properties with `dataclasses.replace`. The
    arrays may be complex amplitudes.
    """

    model: Model
    labels: list[str]
    displacements: Float[np.ndarray, "states nodes 6"]
    stresses: ByGroup = field(default_factory=dict)
    reactions: Float[np.ndarray, "states nodes 6"] | None = None
    loads: Float[np.ndarray, "states nodes 6"] | None = None
    """The loads of each state, if the states are the model's load cases."""
    others: dict[str, Float[np.ndarray, "states nodes 6"]] = field(default_factory=dict)
    """More arrays to show, by name, besides those that the result exports."""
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
    has_motion: bool = True
    """False if the result has no displacements, as in heat flow. They are then zeros here."""
    fields: dict[str, MeshField] = field(default_factory=dict)
    """The `others` and the result's remaining arrays on the mesh. The writers fill this in."""
    is_phased: bool = False
    """Whether the real numbers here were taken from complex amplitudes."""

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

    @property
    def is_complex(self) -> bool:
        return any(map(np.iscomplexobj, jax.tree.leaves([getattr(self, x) for x in _LINEAR])))

    def parts(self) -> dict[str, "States"]:
        """Real states for files, by the ending that they give to a name."""
        if not self.is_complex:
            return {"": self}
        return {
            "_real": self._phased(np.real, ["real part"] * len(self)),
            "_imag": self._phased(np.imag, ["imaginary part"] * len(self)),
        }

    def for_pictures(self) -> "States":
        """Real states. A complex one is taken at the phase at which some node is furthest out.

        Its real part would not do, since that all but vanishes at a resonance.
        """
        if self.second_order:
            return replace(self, labels=[f"{label} with P-delta" for label in self.labels])
        if not self.is_complex:
            return self
        # A node runs round an ellipse. At the phase p, the square of its distance from rest is
        # |Re(u exp(ip))|^2 = (|u|^2 + Re(u.u exp(2ip))) / 2, which is largest at 2p = -arg(u.u).
        moves = self.displacements[..., :3]
        products = np.sum(moves * moves, axis=2)
        amplitudes = np.sqrt((np.sum(np.abs(moves) ** 2, axis=2) + np.abs(products)) / 2)
        furthest = products[np.arange(len(self)), amplitudes.argmax(axis=1)]
        # From 0 to 180 degrees, like the lag of an oscillator. Round-off must not make 0 into 180.
        phases = (-np.angle(furthest) / 2).round(9) % np.pi
        turns = np.exp(1j * phases)[:, None, None]
        words = [f"at phase {angle:.0f}\N{DEGREE SIGN}" for angle in np.degrees(phases)]
        fields = {"amplitude": MeshField(amplitudes, True)} | {
            f"displacements{ending}": MeshField(part.displacements, True, DIRECTIONS)
            for ending, part in self.parts().items()
        }
        instants = self._phased(lambda values: (values * turns).real, words)
        return replace(instants, fields=fields | self.fields)

    def _phased(self, real: Callable[[np.ndarray], np.ndarray], words: list[str]) -> "States":
        arrays = {name: jax.tree.map(real, getattr(self, name)) for name in _LINEAR}
        labels = [", ".join(pair) for pair in zip(self.labels, words, strict=True)]
        return replace(self, **arrays, labels=labels, is_phased=True)

    def field_label(self, index: int) -> str:
        """The label without any phase, which does not apply to the `fields`."""
        return self.labels[index].rpartition(", ")[0] if self.is_phased else self.labels[index]

    def load_shares(self) -> Float[Numbers, "states sets"] | None:
        """As the function of that name. Complex load cases do not say how their loads act."""
        if self.axis == "case" and (self.is_phased or self.is_complex):
            return None
        return load_shares(self.model, self.axis, len(self))

    def applied_loads(self) -> Float[np.ndarray, "cases nodes 6"]:
        """The nodal loads, plus the forces of element loads if the analysis has assembled them."""
        loads = np.array(self.model.nodal_loads)
        if self.loads is not None:
            loads[..., :3] = self.loads[..., :3]
        return loads

    def of_largest_motion(self) -> int:
        """The index of that state, or of the last if there is no motion."""
        if not self.has_motion:
            return len(self) - 1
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


def load_shares(model: Model, axis: str, count: int) -> Float[Numbers, "states sets"] | None:
    """How much of each element load set acts in each of the `count` states along `axis`.

    It is None if those are load cases, but not the model's.
    """
    cases, sets = model.load_multipliers.shape
    if axis != "case":
        return np.zeros((count, sets))
    return model.load_multipliers if count == cases else None
