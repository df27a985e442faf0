"""Responses chosen by name and by a file's own numbers, for the command line and study files."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from sap4jax.analysis.buckling import BucklingAnalysis
from sap4jax.analysis.modal import MODAL_OPTIONS, ModalAnalysis, ModalResult, modal
from sap4jax.analysis.results.base import IndexedValues, declared_axes
from sap4jax.analysis.runtime.job import Job, check_stands_alone
from sap4jax.errors import ModelError, check_choice, warn
from sap4jax.model import Model
from sap4jax.names import Names
from sap4jax.studies.design.selection import Selection
from sap4jax.studies.responses import nodal_stress, objectives

_REACTIONS = ("forces",) * 3 + ("moments",) * 3
_MOTIONS = ("translations",) * 3 + ("rotations",) * 3


class Labelled(NamedTuple):
    """The `IndexedValues` of a result, and the element group that they belong to."""

    values: Float[Array, " n"]
    places: dict[str, Int[np.ndarray, " n"]]
    peaks: bool = False
    group: str | None = None
    names: Names = Names()

    def name(self, position: int) -> str:
        places = self.places.items()
        words = [f"{axis} {self.names.label(axis, at[position])}" for axis, at in places]
        return ", ".join([self.group, *words] if self.group else words)


@dataclass(eq=False)
class Analyses:
    """The results for one design, each computed once and only if some quantity needs it."""

    job: Job
    model: Model
    options: Mapping[str, Any]
    _modes: dict[int, Array] = field(default_factory=dict)
    _factors: dict[int, Array] = field(default_factory=dict)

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
            self._modes[count] = self._lowest_modes(count).frequencies
        return self._modes[max(self._modes)]

    def _lowest_modes(self, count: int) -> ModalResult:
        """A keyword file's are found as its *FREQUENCY step would find them."""
        own = self.job.analysis
        options = {name: value for name, value in self.options.items() if name in MODAL_OPTIONS}
        if self.model.names.nodes is None:
            return modal(self.model, count, **options)
        alike = own if isinstance(own, ModalAnalysis) else ModalAnalysis(count, mass="consistent")
        return Job(self.model, replace(alike, count=count, cutoff=None)).run(**options)

    def buckling_factors(self, count: int, case: int) -> Array:
        """The job's own, if it asks for enough of this load case."""
        own = self.job.analysis
        if isinstance(own, BucklingAnalysis) and case == self.buckled_cases()[0]:
            if own.count >= count:
                return self.result.factors
            wanted = replace(own, count=count)
        else:
            check_stands_alone(self.job, "buckling")
            wanted = BucklingAnalysis(count, case)
        if len(self._factors.get(case, ())) < count:
            self._factors[case] = Job(self.model, wanted).run(**self.options).factors
        return self._factors[case]

    def buckled_cases(self) -> Sequence[int]:
        """The load case of a buckling analysis, or else all of them."""
        analysis, cases = self.job.analysis, len(self.model.load_multipliers)
        if isinstance(analysis, BucklingAnalysis):
            return [self.model.names.case_index(analysis.case, cases)]
        return range(cases)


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
        kept, names = np.ones(len(whole.values), bool), analyses.model.names
        for axis, wanted in self.selection.items():
            if axis not in whole.places:
                has = ", ".join(whole.places) or "nothing"
                raise ModelError(f"{self.name} has no {axis} to choose here; it has {has}")
            absent = np.setdiff1d(wanted, whole.places[axis][kept])
            # A file's sets and ranges may well hold some nodes or elements without this response.
            if len(absent) >= (1 if names.numbers(axis) is None else len(wanted)):
                hint = ": the deck does not request it" if whole.peaks else ""
                raise ModelError(
                    f"there is no {self.name} for {axis} {names.label(axis, absent[0])}{hint}"
                )
            kept &= np.isin(whole.places[axis], wanted)
        if not kept.any():
            raise ModelError(f"the deck asks for no {self.name}")
        kept = self._alike(whole, kept, analyses.model, compared)
        rows = _in_order(whole.places, np.flatnonzero(kept), names)
        places = {axis: at[rows] for axis, at in whole.places.items()}
        return whole._replace(values=whole.values[rows], places=places, names=names)

    def worst(self, values: Float[Array, " n"]) -> Array:
        """Which of its entries matters most: the lowest buckling factor, or else the largest."""
        return largest(1 / values if self.name == "buckling" else values)

    def _alike(self, whole: Labelled, kept: np.ndarray, model: Model, compared: bool) -> np.ndarray:
        """Where no direction or component is chosen, keep the translations, forces or stresses."""
        if "direction" in whole.places:
            axis, kinds = "direction", _REACTIONS if self.name == "reaction" else _MOTIONS
            measures = np.take(kinds, whole.places[axis])
            usual = whole.places[axis] < 3
        elif whole.group and "component" in whole.places:
            axis, group = "component", model.groups[whole.group]
            at_one_point = [_plural(measure) for measure in group.components.values()]
            measures = np.take(at_one_point, whole.places[axis], mode="wrap")
            usual = measures == "stresses"
            if self.name == "stress" and axis not in self.selection and not usual[kept].any():
                choices = ", ".join(f"{i} {name}" for i, name in enumerate(group.components, 1))
                raise ModelError(
                    f"{whole.group} reports {_listed(measures[kept])} here, not its whole stress: "
                    f"use the response von-mises, or choose a component ({choices})"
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


def _in_order(places: Mapping[str, np.ndarray], rows: np.ndarray, names: Names) -> np.ndarray:
    """A list of limits goes by ascending numbers, and a file may give its own in any order."""
    numbers = {axis: names.numbers(axis) for axis in places}
    if all(own is None for own in numbers.values()):
        return rows
    keys = [places[a][rows] if own is None else own[places[a][rows]] for a, own in numbers.items()]
    return rows[np.lexsort(keys[::-1])]


def _plural(measure: str) -> str:
    noun, per, unit = measure.partition(" per ")
    return f"{noun}{'es' if noun.endswith('s') else 's'}{per}{unit}"


def _listed(measures: np.ndarray) -> str:
    return " and ".join(dict.fromkeys(measures.tolist()))


def _grid(values: Array, *axes: str) -> Labelled:
    return Labelled(*IndexedValues.of(values, axes))


def _entries(analyses: Analyses, name: str, group: str | None = None) -> Labelled | None:
    found = analyses.result.entries(name, group)
    return None if found is None else Labelled(*found)._replace(group=group)


def _groups(model: Model, quantity: Quantity) -> list[str]:
    """The group that is named, or else those that the chosen elements may be in."""
    if quantity.group is not None:
        check_choice("the group", quantity.group, tuple(model.groups))
        return [quantity.group]
    if not model.names.elements or "element" not in quantity.selection:
        return list(model.groups)
    chosen = np.array(quantity.selection["element"])
    rows = {name: chosen - model.names.start(name) for name in model.groups}
    groups = model.groups.items()
    return [name for name, group in groups if np.any((rows[name] >= 0) & (rows[name] < len(group)))]


def _only(groups: Sequence[str], quantity: Quantity) -> str:
    if len(groups) != 1:
        raise ModelError(f"{quantity.name} needs a group: one of {', '.join(groups)}")
    return groups[0]


def _joined(model: Model, parts: Mapping[str, Labelled]) -> Labelled:
    """The entries of several groups, with their elements counted as a selection counts them."""
    first = next(iter(parts.values()))
    places = {}
    for axis in first.places:
        starts = {group: model.names.start(group) if axis == "element" else 0 for group in parts}
        places[axis] = np.concatenate([one.places[axis] + starts[g] for g, one in parts.items()])
    if len(parts) == 1:
        return first._replace(places=places, group=next(iter(parts)))
    return Labelled(jnp.concatenate([one.values for one in parts.values()]), places)


def _stress(analyses: Analyses, quantity: Quantity) -> Labelled | None:
    if "stresses" not in analyses.result.arrays():
        return None
    group = _only(_groups(analyses.model, quantity), quantity)
    if (found := _entries(analyses, "stresses", group)) is None:
        return None
    counts = analyses.model.groups[group].stress_counts()
    reported = np.flatnonzero(found.places["component"] < counts[found.places["element"]])
    places = {axis: at[reported] for axis, at in found.places.items()}
    found = found._replace(values=found.values[reported], places=places)
    return _joined(analyses.model, {group: found})


def _von_mises(analyses: Analyses, quantity: Quantity) -> Labelled | None:
    if not (axes := declared_axes(type(analyses.whole)).get("stresses")):
        return None
    model, groups = analyses.model, _groups(analyses.model, quantity)
    if not model.names.elements:  # each group of a deck has an element 1
        _only(groups, quantity)
    if not (stressed := [name for name in groups if model.groups[name].cells[0].dimension]):
        raise ModelError(
            f"{groups[0]} is springs, which have no von Mises stress: choose another group"
        )
    values = objectives.von_mises(model, analyses.whole)
    if axes[0] == "time":
        values, axes = {name: values[name].max(axis=0) for name in stressed}, axes[1:]
    return _joined(model, {name: _grid(values[name], *axes[:-1]) for name in stressed})


def _nodal_von_mises(analyses: Analyses, quantity: Quantity) -> Labelled | None:
    if not nodal_stress.is_static(analyses.result):
        return None
    groups = _groups(analyses.model, quantity)
    nodes, values = nodal_stress.von_mises(analyses.model, analyses.result, groups)
    found = _grid(values, "case", "node")
    places = found.places | {"node": nodes[found.places["node"]]}
    return found._replace(places=places, group=quantity.group)


def _buckling(analyses: Analyses, quantity: Quantity) -> Labelled:
    count = max(quantity.selection.get("mode", [0])) + 1
    cases = np.array(quantity.selection.get("case") or analyses.buckled_cases())
    if cases[-1] >= len(analyses.model.load_multipliers):
        raise ModelError(f"there is no load case {cases[-1] + 1}")
    factors = [analyses.buckling_factors(count, case)[:count] for case in cases.tolist()]
    found = _grid(jnp.stack(factors), "case", "mode")
    return found._replace(places=found.places | {"case": cases[found.places["case"]]})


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
    return None if axes is None else _grid(objectives.compliance(analyses.result), *axes[:-2])


_RESPONDING = "static or history or spectrum"

# Each quantity's source, which gives None if the result lacks it, and the analyses that have it.
_SOURCES: dict[str, tuple[Callable[[Analyses, Quantity], Labelled | None], str]] = {
    "displacement": (lambda one, _: _entries(one, "displacements"), _RESPONDING),
    "stress": (_stress, _RESPONDING),
    "von-mises": (_von_mises, _RESPONDING),
    "nodal-von-mises": (_nodal_von_mises, "static"),
    "reaction": (lambda one, _: _entries(one, "reactions"), "static or spectrum"),
    "compliance": (_compliance, "static"),
    "frequency": (_frequency, "any"),
    "buckling": (_buckling, "any"),
    "peak": (_peak, "history"),
    "weight": (lambda one, _: _grid(objectives.weight(one.model)), "any"),
    "mass": (lambda one, _: _grid(objectives.structural_mass(one.model)), "any"),
}


def largest(values: Float[Array, " n"]) -> Array:
    """Where the entry of greatest magnitude is; of those equal to round-off, the first."""
    sizes = jnp.abs(values)
    return jnp.argmax(sizes >= (1 - 1e-9) * sizes.max())
