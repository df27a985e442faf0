"""Responses chosen by name and by a deck's own numbers, for the command line and study files."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from sap4jax.analysis.job import Job
from sap4jax.analysis.modal import modal
from sap4jax.errors import ModelError, check_choice
from sap4jax.model import Model
from sap4jax.studies import responses, units
from sap4jax.studies.arguments import caution
from sap4jax.studies.ranking import numbered
from sap4jax.studies.selection import Selection


class Labelled(NamedTuple):
    """Numbers, and the index of each along named axes such as "node"."""

    values: Float[Array, " n"]
    places: dict[str, Int[np.ndarray, " n"]]
    group: str | None = None

    def name(self, position: int) -> str:
        words = [f"{axis} {numbered(axis, at[position])}" for axis, at in self.places.items()]
        return ", ".join([self.group, *words] if self.group else words)


@dataclass(eq=False)
class Analyses:
    """The results for one design, each computed once and only if some quantity needs it."""

    job: Job
    model: Model
    options: Mapping[str, Any]
    _modes: dict[int, Array] = field(default_factory=dict)

    @functools.cached_property
    def result(self) -> Any:
        return self.job.run(self.model, **self.options)

    @functools.cached_property
    def fields(self) -> Any:
        return self.job.run(self.model, fields=True, **self.options).fields

    def frequencies(self, count: int) -> Array:
        """The deck's own, if it asks for enough."""
        if (
            self.job.analysis.kind in ("modal", "spectrum")
            and len(self.result.frequencies) >= count
        ):
            return self.result.frequencies
        if max(self._modes, default=0) < count:
            options = {
                k: v for k, v in self.options.items() if k in ("solver", "eigensolver", "mass")
            }
            self._modes[count] = modal(self.model, count, **options).frequencies
        return self._modes[max(self._modes)]


@dataclass(frozen=True)
class Quantity:
    """Some entries of a named quantity. An axis that `selection` leaves out is taken whole."""

    name: str
    selection: Selection = field(default_factory=dict)
    group: str | None = None

    def __post_init__(self) -> None:
        check_choice("the response", self.name, tuple(_SOURCES))

    def of(self, analyses: Analyses, *, compared: bool = True) -> Labelled:
        """The entries. If they are to be `compared`, with each other or one limit, units matter."""
        source, kinds = _SOURCES[self.name]
        kind = analyses.job.analysis.kind
        if kinds and kind not in kinds:
            raise ModelError(f"a {kind} analysis has no {self.name}: it takes {' or '.join(kinds)}")
        whole = source(analyses, self)
        if self.group != whole.group and self.group is not None:
            raise ModelError(f"{self.name} has no element group to choose")
        kept = np.ones(len(whole.values), bool)
        for axis, wanted in self.selection.items():
            if axis not in whole.places:
                has = ", ".join(whole.places) or "nothing"
                raise ModelError(f"{self.name} has no {axis} to choose here; it has {has}")
            for index in np.setdiff1d(wanted, whole.places[axis][kept])[:1]:
                hint = ": the deck does not request it" if kind == "history" else ""
                raise ModelError(
                    f"there is no {self.name} for {axis} {numbered(axis, index)}{hint}"
                )
            kept &= np.isin(whole.places[axis], wanted)
        if not kept.any():
            raise ModelError(f"the deck asks for no {self.name}")
        kept = self._alike(whole, kept, analyses.model, compared)
        places = {axis: at[kept] for axis, at in whole.places.items()}
        return Labelled(whole.values[np.flatnonzero(kept)], places, whole.group)

    def _alike(self, whole: Labelled, kept: np.ndarray, model: Model, compared: bool) -> np.ndarray:
        """Where no direction or component is chosen, keep the translations, forces or stresses."""
        if "direction" in whole.places:
            axis, measures = "direction", units.of_directions(self.name, whole.places["direction"])
            usual = whole.places[axis] < 3
        elif whole.group and "component" in whole.places:
            axis, group = "component", model.groups[whole.group]
            measures = units.of_components(group, whole.places[axis])
            usual = measures == units.STRESSES
            if self.name == "stress" and axis not in self.selection and not usual[kept].any():
                raise ModelError(
                    f"{whole.group} reports {_listed(measures[kept])} here, not its whole stress: "
                    f"use the response von-mises, or choose a component "
                    f"({units.component_list(group)})"
                )
        else:
            return kept
        if axis not in self.selection and usual[kept].any():
            kept = kept & usual
        if compared and len(set(measures[kept])) > 1:
            caution(
                f"{self.name} compares {_listed(measures[kept])}, so the answer depends on the "
                f"units: choose each {axis} from one kind"
            )
        return kept


def _listed(measures: np.ndarray) -> str:
    return " and ".join(dict.fromkeys(measures.tolist()))


def usual_response(job: Job) -> str:
    return "frequency" if job.analysis.kind == "modal" else "displacement"


def _grid(values: Array, *axes: str) -> Labelled:
    """A spectrum's results lack the leading axis of load cases."""
    indices = np.indices(values.shape).reshape(values.ndim, values.size)
    return Labelled(
        values.ravel(), dict(zip(axes[len(axes) - values.ndim :], indices, strict=True))
    )


def _peaks(values: Array, requests: Sequence[Sequence[int]], *axes: str) -> Labelled:
    indices = np.array(requests, int).reshape(-1, len(axes)).T
    return Labelled(values, dict(zip(axes, indices, strict=True)))


def _group(model: Model, quantity: Quantity) -> str:
    if quantity.group is None and len(model.groups) != 1:
        raise ModelError(f"{quantity.name} needs a group: one of {', '.join(model.groups)}")
    group = quantity.group or next(iter(model.groups))
    check_choice("the group", group, tuple(model.groups))
    return group


def _displacement(analyses: Analyses, _: Quantity) -> Labelled:
    if analyses.job.analysis.kind != "history":
        return _grid(analyses.result.displacements, "case", "node", "direction")
    histories = analyses.result.displacement_histories
    return _peaks(histories.peak, histories.requests, "node", "direction")


def _stress(analyses: Analyses, quantity: Quantity) -> Labelled:
    group = _group(analyses.model, quantity)
    if analyses.job.analysis.kind == "history":
        histories = analyses.result.stress_histories
        own = [i for i, request in enumerate(histories.requests) if request[0] == group]
        requests = [histories.requests[i][1:] for i in own]
        found = _peaks(histories.peak[np.array(own, int)], requests, "element", "component")
        return found._replace(group=group)
    values, places, _ = _grid(analyses.result.stresses[group], "case", "element", "component")
    counts = analyses.model.groups[group].stress_counts()
    reported = np.flatnonzero(places["component"] < counts[places["element"]])
    return Labelled(values[reported], {axis: at[reported] for axis, at in places.items()}, group)


def _von_mises(analyses: Analyses, quantity: Quantity) -> Labelled:
    model, group = analyses.model, _group(analyses.model, quantity)
    if model.groups[group].kind == "boundary":
        raise ModelError(
            f"{group} is springs, which have no von Mises stress: choose another group"
        )
    if analyses.job.analysis.kind == "history":
        values = responses.von_mises(model, analyses.fields)[group].max(axis=0)
    else:
        values = responses.von_mises(model, analyses.result)[group]
    return _grid(values, "case", "element")._replace(group=group)


def _peak(analyses: Analyses, quantity: Quantity) -> Labelled:
    of_element = quantity.group or {"element", "component"} & set(quantity.selection)
    return (_stress if of_element else _displacement)(analyses, quantity)


def _frequency(analyses: Analyses, quantity: Quantity) -> Labelled:
    count = max(quantity.selection.get("mode", [0])) + 1
    return _grid(analyses.frequencies(count)[:count], "mode")


def _reaction(analyses: Analyses, _: Quantity) -> Labelled:
    return _grid(analyses.result.reactions, "case", "node", "direction")


_RESPONDING = ("static", "history", "spectrum")

# Each quantity's source, and the analyses that have it if not all do.
_SOURCES: dict[str, tuple[Callable[[Analyses, Quantity], Labelled], tuple[str, ...]]] = {
    "displacement": (_displacement, _RESPONDING),
    "stress": (_stress, _RESPONDING),
    "von-mises": (_von_mises, _RESPONDING),
    "reaction": (_reaction, ("static", "spectrum")),
    "compliance": (lambda one, _: _grid(responses.compliance(one.result), "case"), ("static",)),
    "frequency": (_frequency, ()),
    "peak": (_peak, ("history",)),
    "weight": (lambda one, _: _grid(responses.weight(one.model)), ()),
    "mass": (lambda one, _: _grid(responses.structural_mass(one.model)), ()),
}


def largest(values: Float[Array, " n"]) -> Array:
    """Where the entry of greatest magnitude is; of those equal to round-off, the first."""
    sizes = jnp.abs(values)
    return jnp.argmax(sizes >= (1 - 1e-9) * sizes.max())
