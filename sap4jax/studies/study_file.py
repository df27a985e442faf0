"""An optimisation of a deck, described in TOML. docs/optimisation.md gives the format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from sap4jax.errors import ModelError, check_choice
from sap4jax.exchange.job import Job
from sap4jax.model import Model
from sap4jax.studies import parameters
from sap4jax.studies.optimization import Optimum, optimize
from sap4jax.studies.quantities import Analyses, Labelled, Quantity
from sap4jax.studies.responses import smooth_max, within
from sap4jax.studies.selection import AXES, indices, selection
from sap4jax.studies.toml_tables import NUMBER, Kinds, Table, checked, located
from sap4jax.studies.variables import DesignSpace, Variable

_LISTED, _NUMBERS = (int, str, list), (*NUMBER, list)
_RESPONSE: Kinds = {"response": (str,), "group": (str,), "data_set": (int,)} | dict.fromkeys(
    AXES, _LISTED
)
_OBJECTIVE: Kinds = {**_RESPONSE, "maximize": (bool,)}
_CONSTRAINT: Kinds = {**_RESPONSE, "lower": _NUMBERS, "upper": _NUMBERS}
_VARIABLE: Kinds = {
    "parameter": (str,),
    **dict.fromkeys(("lower", "upper", "start"), _NUMBERS),
    "groups": (list, str),
    "along": (list,),
    "relative": (bool,),
}
_TIE: Kinds = {"parameter": (str,), "follows": (str,), "power": NUMBER}
_DRIVER: Kinds = {
    "method": (str,),
    **dict.fromkeys(("learning_rate", "tolerance", "feasibility"), NUMBER),
    **dict.fromkeys(("steps", "max_iterations"), (int,)),
}


class Response(NamedTuple):
    label: str
    quantity: Quantity
    data_set: int
    table: Table

    def of(self, analyses: Sequence[Analyses]) -> Labelled:
        with located(self.label):
            return self.quantity.of(analyses[self.data_set])


@dataclass(frozen=True, eq=False)
class Study:
    """The variables belong to the first data set. The others get the same values."""

    jobs: Sequence[Job]
    options: Mapping[str, str]
    variables: list[Variable]
    ties: list[Table]
    objective: Response
    constraints: list[Response]
    driver: Table

    def run(self) -> Optimum:
        driver = dict(self.driver)
        optimizer = _optimizer(driver.pop("method", "slsqp"), driver.pop("learning_rate", 0.02))
        return optimize(
            self._objective,
            self.jobs[0].model,
            self.variables,
            constraints=self._constraints,
            tie=self._tie,
            optimizer=optimizer,
            **driver,
        )

    def jobs_for(self, design: Model) -> list[Job]:
        """Each data set with those of the changed parameters that it has too."""
        names = [one.parameter for one in self.variables] + [one["parameter"] for one in self.ties]
        changed = parameters.named(design, names)

        def updated(job: Job) -> Job:
            own = {name: values.shape for name, values in job.model.parameters().items()}
            shared = {k: v for k, v in changed.items() if own.get(k) == v.shape}
            return job.with_model(job.model.update(shared))

        return [updated(job) for job in self.jobs]

    def analyses(self, design: Model) -> list[Analyses]:
        return [Analyses(job, job.model, self.options) for job in self.jobs_for(design)]

    def _objective(self, design: Model) -> Array:
        """Of several entries, the worst in magnitude, smoothed."""
        values = self.objective.of(self.analyses(design)).values
        signed = -jnp.abs(values) if self.objective.table.get("maximize") else jnp.abs(values)
        return signed[0] if len(signed) == 1 else smooth_max(signed)

    def _constraints(self, design: Model) -> list[Array]:
        analyses = self.analyses(design)
        return [_excess(one, one.of(analyses).values) for one in self.constraints]

    def _tie(self, design: Model) -> Model:
        original = self.jobs[0].model.parameters()
        for tie in self.ties:
            growth = design.parameters()[tie["follows"]] / original[tie["follows"]]
            scaled = original[tie["parameter"]] * growth ** tie.get("power", 1)
            design = design.update({tie["parameter"]: scaled})
        return design


def study(document: Table, jobs: Sequence[Job], options: Mapping[str, str]) -> Study:
    """The study that a file's tables describe, for the jobs of its deck."""
    model = jobs[0].model

    def each(key: str, read: Any) -> list:
        found = []
        for number, table in enumerate(document.get(key, []), start=1):
            with located(label := f"{key} {number}"):
                found.append(read(table, label))
        return found

    def constraint(table: Table, label: str) -> Response:
        if not {"lower", "upper"} & set(checked(table, _CONSTRAINT, "response")):
            raise ModelError("give lower, upper or both")
        return _response(table, label, len(jobs))

    with located("objective"):
        table = checked(document["objective"], _OBJECTIVE, "response")
        objective = _response(table, "objective", len(jobs))
    with located("driver"):
        driver = checked(document.get("driver", {}), _DRIVER)
        check_choice("method", driver.get("method", "slsqp"), ("slsqp", "adam", "lbfgs"))
        for key in [key for key in driver if key != "method" and driver[key] <= 0]:
            raise ModelError(f"{key} must be positive")
    variables = each("variable", lambda table, _: _variable(table, model))
    ties = each("tie", lambda table, _: _tie(table, model))
    return Study(jobs, options, variables, ties, objective, each("constraint", constraint), driver)


def _response(table: Table, label: str, data_sets: int) -> Response:
    number = table.get("data_set", 1)
    if not 1 <= number <= data_sets:
        raise ModelError(f"there is no data set {number}: the deck has {data_sets}")
    quantity = Quantity(table["response"], selection(table), table.get("group"))
    return Response(label, quantity, number - 1, table)


def _excess(constraint: Response, values: Array) -> Array:
    with located(constraint.label):
        limits = {side: constraint.table.get(side) for side in ("lower", "upper")}
        for side, limit in limits.items():
            numbers = isinstance(limit, list) and all(type(one) in NUMBER for one in limit)
            if isinstance(limit, list) and not (numbers and len(limit) == len(values)):
                raise ModelError(f"{side} must be one number, or a list of {len(values)}")
        return within(values, **limits)


def _variable(table: Table, model: Model) -> Variable:
    table = dict(checked(table, _VARIABLE, "parameter", "lower", "upper"))
    name = table["parameter"]
    values = np.asarray(parameters.named(model, [name])[name])
    if "groups" in table:
        table["groups"] = _labels(table["groups"], values, parameters.axes(model, name))
    variable = Variable(**table)
    DesignSpace(model, variable)
    return variable


def _labels(groups: list | str, values: np.ndarray, axes: tuple[str, ...]) -> np.ndarray:
    """From lists of elements or nodes, or "equal" to link the entries that are equal now."""
    if isinstance(groups, str):
        check_choice("groups, unless it is a list,", groups, ("equal",))
        return np.unique(values, return_inverse=True)[1].reshape(values.shape)
    position = axes.index("node") if "node" in axes else 0
    axis, labels = axes[position], np.full(values.shape[position], -1)
    for label, listed in enumerate(groups):
        members = indices(axis, listed)
        if members[-1] >= len(labels):
            raise ModelError(f"there is no {axis} {members[-1] + 1}: the last is {len(labels)}")
        for member in [member for member in members if labels[member] >= 0]:
            raise ModelError(f"{axis} {member + 1} is in two groups")
        labels[members] = label
    return np.broadcast_to(labels, values.shape[: position + 1])


def _tie(table: Table, model: Model) -> Table:
    names = [checked(table, _TIE, "parameter", "follows")["parameter"], table["follows"]]
    follower, leader = (parameters.named(model, names)[name] for name in names)
    if follower.shape != leader.shape or not np.all(leader):
        raise ModelError(f"{names[1]} must have the shape of {names[0]}, and no zeros")
    return table


def _optimizer(method: str, learning_rate: float) -> Any:
    if method == "slsqp":
        return None
    import optax

    return optax.lbfgs() if method == "lbfgs" else optax.adam(learning_rate)
