"""The stresses that pictures and files show: at the nodes where they can be, else on elements."""

import functools
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Float

from sap4jax.analysis.results.mesh_fields import MeshField
from sap4jax.analysis.results.states import ByGroup, States
from sap4jax.analysis.stresses.averaging import TIE, Deformation, averages
from sap4jax.elements.base import STRESSES_IN_SPACE, ElementGroup
from sap4jax.model import Model

PRINCIPALS = ("max_principal", "mid_principal", "min_principal")
COLUMNS = (*STRESSES_IN_SPACE, "von_mises", *PRINCIPALS)
VON_MISES = COLUMNS.index("von_mises")
SHELL_FACES = ("top", "bottom", "middle")

# What makes one value worse than another, if not its size.
_SEVERITY = {"max_principal": np.positive, "min_principal": np.negative}

# States are worked out a few at a time, so that a long history needs little memory.
_CHUNK_VALUES, _CHUNK_STATES, _CHUNKS_KEPT = 2_000_000, 64, 8


class Map(NamedTuple):
    """One quantity over a model. Each group has it at the model's nodes, or on its elements."""

    on_nodes: ByGroup
    on_elements: ByGroup

    @classmethod
    def of(cls, model: Model, field: MeshField, state: int) -> "Map":
        """A vector counts by its length. That of six directions leaves out the rotations."""

        def sizes(rows: np.ndarray) -> np.ndarray:
            rows = rows.reshape(len(rows), -1)[:, : 3 if field.components else None].astype(float)
            found = rows[:, 0] if rows.shape[1] == 1 else np.linalg.norm(rows, axis=1)
            return np.where(np.isfinite(found), found, np.nan)

        values = jax.tree.map(sizes, field.at(state))
        if not field.on_nodes:
            return cls({}, values)
        groups = {name: group for name, group in model.groups.items() if group.cells[0].dimension}
        own = {name: _has_nodes(model, group) for name, group in groups.items()}
        return cls({name: np.where(flags, values, np.nan) for name, flags in own.items()}, {})

    def by_group(self) -> ByGroup:
        return self.on_nodes | self.on_elements

    def has_values(self) -> bool:
        return any(np.isfinite(values).any() for values in self.by_group().values())

    def flattened(self, model: Model, name: str = "") -> "Map":
        """With the worst value at each element's nodes on that element."""
        flat = {}
        for group, values in self.on_nodes.items():
            nodes = model.groups[group].connectivity.value
            flat[group] = worst(np.where(nodes >= 0, values[nodes], np.nan).T, name)
        return Map({}, flat | self.on_elements)

    def peak(self, model: Model, name: str = "") -> tuple[float, str]:
        """The worst value, and the words for where it is."""
        found = self.by_group()
        rows = {group: int(_severities(values, name).argmax()) for group, values in found.items()}
        group = max(found, key=lambda group: float(_severities(found[group][rows[group]], name)))
        row = rows[group]
        if group in self.on_elements:
            return found[group][row], f"in {model.names.element(group, row)}"
        where = f" of {group}" if len(model.elements) > 1 else ""
        return found[group][row], f"at node {model.names.label('node', row)}{where}"


class StressMaps:
    """The stresses of a result's states. Nothing is computed until it is asked for."""

    def __init__(self, states: States) -> None:
        self.states, model = states, states.model
        self._shares = states.load_shares()
        recoverable = len(states) and states.signed and self._shares is not None
        # The groups that have nodal stresses.
        self.groups = {
            name: group
            for name, group in model.groups.items()
            if recoverable and group.layers and name in states.stresses
        }
        self.has_shells = any(len(group.layers) > 1 for group in self.groups.values())
        # A shell has its two layers and their middle.
        faces = sum(2 * len(group.layers) - 1 for group in self.groups.values())
        fitting = _CHUNK_VALUES // max(faces * len(COLUMNS) * len(model.coordinates), 1)
        self._step = max(min(fitting, _CHUNK_STATES, len(states)), 1)
        self._chunk = functools.lru_cache(_CHUNKS_KEPT)(self._computed)

    def names(self) -> list[str]:
        """The quantities on offer."""
        listed = [self.states.model.groups[name].components for name in self.states.von_mises]
        nodal = [*PRINCIPALS, *STRESSES_IN_SPACE, "error"] if self.groups else []
        names = [*nodal, *(name for components in listed for name in components)]
        return list(dict.fromkeys(["von_mises", *names])) if names else []

    def tables(self, index: int) -> dict[str, Float[np.ndarray, "faces nodes columns"]]:
        """The `COLUMNS` of one state, on each of a shell's faces. A group's other nodes are NaN."""
        chunk, row = divmod(index, self._step)
        return {name: self._chunk(chunk).stresses[name][row] for name in self.groups}

    def errors(self, index: int) -> ByGroup:
        chunk, row = divmod(index, self._step)
        return {name: self._chunk(chunk).errors[name][row] for name in self.groups}

    def map(self, name: str, index: int, face: str | None = None, *, smooth: bool = True) -> Map:
        """If not `smooth`, an element has its value of the listing, if any. Errors are in %."""
        if name == "error":
            return Map({}, {group: 100 * own for group, own in self.errors(index).items()})
        listed = self.states.component(name, index)
        if name == "von_mises":  # a spring has only a force, and its zero is no stress
            kinds = {group: self.states.model.groups[group].kind for group in listed}
            stressed = {group: listed[group] for group in listed if kinds[group] != "spring"}
            listed = stressed if stressed or self.groups else listed
        nodal = {}
        if name in COLUMNS and (smooth or face or not listed.keys() >= self.groups.keys()):
            for group, table in self.tables(index).items():
                values = table[..., COLUMNS.index(name)]
                chosen = len(values) > 1 and face in SHELL_FACES
                nodal[group] = values[SHELL_FACES.index(face)] if chosen else worst(values, name)
        found = Map(nodal, {group: listed[group] for group in listed if group not in nodal})
        return found if smooth else found.flattened(self.states.model, name)

    def _computed(self, chunk: int) -> Any:
        """The `Averages` of some states, in NumPy."""
        model, step = self.states.model, self._step
        rows = np.minimum(chunk * step + np.arange(step), len(self.states) - 1)
        deformation = Deformation(
            self.states.displacements[rows], np.asarray(self._shares)[rows], np.True_
        )
        found = jax.device_get(averages(model, deformation, "all"))
        for name, group in self.groups.items():
            own = _has_nodes(model, group)[:, None]
            found.stresses[name] = np.where(own, found.stresses[name], np.nan)
        return found


def _has_nodes(model: Model, group: ElementGroup) -> Bool[np.ndarray, " nodes"]:
    return np.isin(np.arange(len(model.coordinates)), group.connectivity.value)


def worst(values: Float[np.ndarray, "choices n"], name: str = "") -> Float[np.ndarray, " n"]:
    """The worst of some values of the quantity `name`, with its sign. NaN is no value."""
    return np.take_along_axis(values, worst_choice(values, name)[None], axis=0)[0]


def worst_choice(values: Float[np.ndarray, "choices n"], name: str = "") -> np.ndarray:
    """Of values that are equally bad, as on both faces of a plate in bending, it is the first."""
    severities = _severities(values, name)
    most = severities.max(axis=0)
    return np.argmax(severities >= most - TIE * np.abs(most), axis=0)


def _severities(values: np.ndarray, name: str) -> np.ndarray:
    return np.where(np.isnan(values), -np.inf, _SEVERITY.get(name, np.abs)(values))
