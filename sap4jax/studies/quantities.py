"""Responses chosen by name and by a deck's own numbers, for the command line and study files."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from sap4jax.analysis.job import Job
from sap4jax.analysis.modal import MODAL_OPTIONS, modal
from sap4jax.analysis.result import Entries, declared_axes
from sap4jax.errors import ModelError, check_choice, warn
from sap4jax.model import Model
from sap4jax.studies import responses, units
from sap4jax.studies.ranking import numbered
from sap4jax.studies.selection import Selection


class Labelled(NamedTuple):
    """The `Entries` of a result, and the element group that they belong to."""

    values: Float[Array, " n"]
    places: dict[str, Int[np.ndarray, " n"]]
    peaks: bool = False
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
    def whole(self) -> Any:
        """The motion and stresses of the whole model."""
        if "fields" in self.job.analysis.options_used():
            return self.job.run(self.model, fields=True, **self.options).whole
        return self.result.whole

    def frequencies(self, count: int) -> Array:
        """The deck's own, if it asks for enough."""
        if self.job.analysis.gives_frequencies and len(self.result.frequencies) >= count:
            return self.result.frequencies
        if max(self._modes, default=0) < count:
            options = {k: v for k, v in self.options.items() if k in MODAL_OPTIONS}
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
        source, needs = _SOURCES[self.name]
        if (whole := source(analyses, self)) is None:
            kind = analyses.job.analysis.kind
            raise ModelError(f"a {kind} analysis has no {self.name}: it takes {needs}")
        if self.group != whole.group and self.group is not None:
            raise ModelError(f"{self.name} has no element group to choose")
        kept = np.ones(len(whole.values), bool)
        for axis, wanted in self.selection.items():
            if axis not in whole.places:
                has = ", ".join(whole.places) or "nothing"
                raise ModelError(f"{self.name} has no {axis} to choose here; it has {has}")
            for index in np.setdiff1d(wanted, whole.places[axis][kept])[:1]:
                hint = ": the deck does not request it" if whole.peaks else ""
                raise ModelError(
                    f"there is no {self.name} for {axis} {numbered(axis, index)}{hint}"
                )
            kept &= np.isin(whole.places[axis], wanted)
        if not kept.any():
            raise ModelError(f"the deck asks for no {self.name}")
        kept = self._alike(whole, kept, analyses.model, compared)
        places = {axis: at[kept] for axis, at in whole.places.items()}
        return whole._replace(values=whole.values[np.flatnonzero(kept)], places=places)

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
            warn(
                f"{self.name} compares {_listed(measures[kept])}, so the answer depends on the "
                f"units: choose each {axis} from one kind"
            )
        return kept


def _listed(measures: np.ndarray) -> str:
    return " and ".join(dict.fromkeys(measures.tolist()))


def _grid(values: Array, *axes: str) -> Labelled:
    return Labelled(*Entries.of(values, axes))


def _entries(analyses: Analyses, name: str, group: str | None = None) -> Labelled | None:
    found = analyses.result.entries(name, group)
    return None if found is None else Labelled(*found)._replace(group=group)


def _group(model: Model, quantity: Quantity) -> str:
    if quantity.group is None and len(model.groups) != 1:
        raise ModelError(f"{quantity.name} needs a group: one of {', '.join(model.groups)}")
    group = quantity.group or next(iter(model.groups))
    check_choice("the group", group, tuple(model.groups))
    return group


def _stress(analyses: Analyses, quantity: Quantity) -> Labelled | None:
    if "stresses" not in analyses.result.arrays():
        return None
    group = _group(analyses.model, quantity)
    if (found := _entries(analyses, "stresses", group)) is None:
        return None
    counts = analyses.model.groups[group].stress_counts()
    reported = np.flatnonzero(found.places["component"] < counts[found.places["element"]])
    places = {axis: at[reported] for axis, at in found.places.items()}
    return found._replace(values=found.values[reported], places=places)


def _von_mises(analyses: Analyses, quantity: Quantity) -> Labelled | None:
    if not (axes := declared_axes(type(analyses.whole)).get("stresses")):
        return None
    model, group = analyses.model, _group(analyses.model, quantity)
    if not model.groups[group].cells[0].dimension:
        raise ModelError(
            f"{group} is springs, which have no von Mises stress: choose another group"
        )
    values = responses.von_mises(model, analyses.whole)[group]
    if axes[0] == "time":
        values, axes = values.max(axis=0), axes[1:]
    return _grid(values, *axes[:-1])._replace(group=group)


def _peak(analyses: Analyses, quantity: Quantity) -> Labelled | None:
    motions = _entries(analyses, "displacements")
    if motions is None or not motions.peaks:
        return None
    of_element = quantity.group or {"element", "component"} & set(quantity.selection)
    return _stress(analyses, quantity) if of_element else motions


def _frequency(analyses: Analyses, quantity: Quantity) -> Labelled:
    count = max(quantity.selection.get("mode", [0])) + 1
    return _grid(analyses.frequencies(count)[:count], "mode")


def _compliance(analyses: Analyses, _: Quantity) -> Labelled | None:
    axes = analyses.result.axes().get("loads")
    return None if axes is None else _grid(responses.compliance(analyses.result), *axes[:-2])


_RESPONDING = "static or history or spectrum"

# Each quantity's source, which gives None if the result lacks it, and the analyses that have it.
_SOURCES: dict[str, tuple[Callable[[Analyses, Quantity], Labelled | None], str]] = {
    "displacement": (lambda one, _: _entries(one, "displacements"), _RESPONDING),
    "stress": (_stress, _RESPONDING),
    "von-mises": (_von_mises, _RESPONDING),
    "reaction": (lambda one, _: _entries(one, "reactions"), "static or spectrum"),
    "compliance": (_compliance, "static"),
    "frequency": (_frequency, "any"),
    "peak": (_peak, "history"),
    "weight": (lambda one, _: _grid(responses.weight(one.model)), "any"),
    "mass": (lambda one, _: _grid(responses.structural_mass(one.model)), "any"),
}


def largest(values: Float[Array, " n"]) -> Array:
    """Where the entry of greatest magnitude is; of those equal to round-off, the first."""
    sizes = jnp.abs(values)
    return jnp.argmax(sizes >= (1 - 1e-9) * sizes.max())
