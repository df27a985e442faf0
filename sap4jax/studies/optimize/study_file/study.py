"""An optimisation of a deck, described in TOML. docs/optimisation.md gives the format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from sap4jax.analysis.runtime.job import Job
from sap4jax.errors import ModelError, check_choice, warn
from sap4jax.model import Model, catalogue
from sap4jax.studies.design import parameters
from sap4jax.studies.design.parameters import Design
from sap4jax.studies.design.selection import indices
from sap4jax.studies.design.variables import DesignSpace, Variable
from sap4jax.studies.optimize.minimize import optimize
from sap4jax.studies.optimize.problem import Optimum
from sap4jax.studies.optimize.study_file import toml_tables
from sap4jax.studies.optimize.study_file.criteria import Criterion, read_constraint, read_criterion
from sap4jax.studies.optimize.study_file.fields import DesignField, field_of
from sap4jax.studies.optimize.study_file.toml_tables import Toml, checked, located
from sap4jax.studies.responses.objectives import smooth_max
from sap4jax.studies.responses.quantities import Analyses


@dataclass(frozen=True, eq=False)
class Study:
    """The variables belong to the first data set. The others get the same values."""

    jobs: Sequence[Job]
    options: Mapping[str, str]
    variables: list[Variable]
    ties: list[Toml]
    objective: Criterion
    constraints: list[Criterion]
    driver: Toml
    field: DesignField | None
    """With a topology or a shape, the design is a dict of its unknowns and the variables' own."""

    def run(self, checkpoint: Path | None = None) -> Optimum:
        driver = dict(self.driver)
        optimizer = _optimizer(driver.pop("method", "slsqp"), driver.pop("learning_rate", 0.02))
        optimum = optimize(
            self._objective,
            *self._start(),
            constraints=partial(self._constraints, self._sizes()) if self.constraints else None,
            optimizer=optimizer,
            checkpoint=checkpoint,
            **driver,
        )
        for constraint, excess in zip(self.constraints, optimum.constraints or [], strict=True):
            constraint.warn_of_open_side(np.asarray(excess))
        return optimum

    @property
    def changing(self) -> list[str]:
        """The names of the parameters that the study sets."""
        names = [one.parameter for one in self.variables] + [one["parameter"] for one in self.ties]
        return names + (self.field.changing if self.field else [])

    def model_of(self, design: Design) -> Model:
        if isinstance(design, Model):
            return self._tied(design)
        assert self.field is not None
        varied = {one.parameter: design[one.parameter] for one in self.variables}
        return self._tied(self.jobs[0].model.update(varied)).update(self.field.parameters(design))

    def jobs_for(self, design: Design) -> list[Job]:
        """Each data set with those of the changed parameters that it has too."""
        changed = parameters.named(self.model_of(design), self.changing, by_element=True)

        def updated(job: Job) -> Job:
            own = catalogue(job.model)
            shared = {
                name: values
                for name, values in changed.items()
                if name in (*own.own, *own.covers) and own.values(name).shape == values.shape
            }
            return job.with_model(job.model.update(shared))

        return [updated(job) for job in self.jobs]

    def analyses(self, design: Design) -> list[Analyses]:
        return [Analyses(job, job.model, self.options) for job in self.jobs_for(design)]

    def _start(self) -> tuple[Design, list[Variable]]:
        model, names = self.jobs[0].model, [one.parameter for one in self.variables]
        if self.field is None:
            return model, self.variables
        varied = parameters.named(model, names) if names else {}
        return varied | self.field.start, [*self.variables, self.field.variable]

    def _objective(self, design: Design) -> Array:
        """Of several entries, the worst in magnitude, smoothed."""
        values = self.objective.of(self.analyses(design), design)
        signed = -jnp.abs(values) if self.objective.table.get("maximize") else jnp.abs(values)
        return signed[0] if len(signed) == 1 else smooth_max(signed)

    def _constraints(self, sizes: Sequence[float], design: Design) -> list[Array]:
        analyses = self.analyses(design)
        pairs = zip(self.constraints, sizes, strict=True)
        return [one.excess(one.of(analyses, design), size) for one, size in pairs]

    def _sizes(self) -> list[float]:
        """What a limit of zero is measured against: the response's largest entry at the start."""
        sizes = [1.0] * len(self.constraints)
        if zeros := [i for i, one in enumerate(self.constraints) if one.has_zero_limit]:
            space = DesignSpace(*self._start())
            analyses = self.analyses(design := space.model_at(space.start()))
            for i in zeros:
                sizes[i] = float(np.abs(self.constraints[i].of(analyses, design)).max()) or 1.0
        return sizes

    def _tied(self, design: Model) -> Model:
        original = self.jobs[0].model
        for tie in self.ties:
            growth = _value(design, tie["follows"]) / _value(original, tie["follows"])
            scaled = _value(original, tie["parameter"]) * growth ** tie.get("power", 1)
            design = design.update({tie["parameter"]: scaled})
        return design


def read_study(document: Toml, jobs: Sequence[Job], options: Mapping[str, str]) -> Study:
    """The study that a file's tables describe, for the jobs of its deck."""
    model = jobs[0].model

    def each(key: str, read: Any) -> list:
        found = []
        for number, table in enumerate(document.get(key, []), start=1):
            with located(label := f"{key} {number}"):
                found.append(read(table, label))
        return found

    field = field_of(document, model)
    constraint = partial(read_constraint, jobs=jobs, field=field)
    with located("objective"):
        wanted = checked(document["objective"], toml_tables.OBJECTIVE, "response")
        objective = read_criterion(wanted, "objective", jobs, field)
    with located("driver"):
        driver = checked(document.get("driver", {}), toml_tables.DRIVER)
        check_choice("method", driver.get("method", "slsqp"), ("slsqp", "mma", "adam", "lbfgs"))
        for key in [key for key in driver if key != "method" and driver[key] <= 0]:
            raise ModelError(f"{key} must be positive")
    if "learning_rate" in driver and driver.get("method") != "adam":
        warn('driver: learning_rate has no effect unless method = "adam"')
    variables = each("variable", lambda table, _: _variable(table, model))
    ties = each("tie", lambda table, _: _tie(table, model))
    _warn_of_idle_ties(ties, variables)
    constraints = each("constraint", constraint)
    if field is not None:
        for name in [one.parameter for one in variables] + [one["parameter"] for one in ties]:
            if name in field.changing:
                raise ModelError(
                    f"the {field.variable.parameter} sets {name}: leave its variable or tie out"
                )
        constraints += [constraint(table, "the mesh") for table in field.constraints]
        driver = {**field.driver, **driver}
    return Study(jobs, options, variables, ties, objective, constraints, driver, field)


def _value(model: Model, name: str) -> Array:
    return parameters.named(model, [name])[name]


def _warn_of_idle_ties(ties: Sequence[Toml], variables: Sequence[Variable]) -> None:
    changing = {variable.parameter for variable in variables}
    for number, tie in enumerate(ties, start=1):
        if tie["follows"] not in changing:
            warn(
                f"tie {number} has no effect, since no variable or earlier tie changes "
                f"{tie['follows']}: follows names the parameter that leads"
            )
        if tie["parameter"] in changing:
            warn(
                f"tie {number} overrides the variable or earlier tie for {tie['parameter']}: "
                "keep one of them"
            )
        changing.add(tie["parameter"])


def _variable(table: Toml, model: Model) -> Variable:
    table = dict(checked(table, toml_tables.VARIABLE, "parameter", "lower", "upper"))
    name = table["parameter"] = catalogue(model).spelled(table["parameter"])
    if "groups" in table:
        table["groups"] = _labels(table["groups"], model, name)
    variable = Variable(**table)
    DesignSpace(model, variable)
    return variable


def _labels(groups: list | str, model: Model, name: str) -> np.ndarray:
    """From lists of elements or nodes, or "equal" to link the entries that are equal now."""
    values, axes = np.asarray(_value(model, name)), parameters.axes(model, name)
    if isinstance(groups, str):
        check_choice("groups, unless it is a list,", groups, ("equal",))
        return np.unique(values, return_inverse=True)[1].reshape(values.shape)
    if not axes:
        own = catalogue(model).covers[name][0].input
        raise ModelError(f"{name} is one number: leave groups out, or vary {own}")
    position = axes.index("node") if "node" in axes else 0
    axis, labels = axes[position], np.full(values.shape[position], -1)
    owned = parameters.element_indices(model, name) if axis == "element" else np.arange(len(labels))
    for label, listed in enumerate(groups):
        chosen = indices(axis, listed, model)
        members = np.isin(owned, chosen)
        if model.names.numbers(axis) is None and chosen[-1] >= len(labels):
            raise ModelError(f"there is no {axis} {chosen[-1] + 1}: the last is {len(labels)}")
        if not members.any():
            raise ModelError(f"{axis} {model.names.label(axis, chosen[0])} has no {name}")
        for member in owned[members & (labels >= 0)][:1]:
            raise ModelError(f"{axis} {model.names.label(axis, member)} is in two groups")
        labels[members] = label
    return np.broadcast_to(labels, values.shape[: position + 1])


def _tie(table: Toml, model: Model) -> Toml:
    checked(table, toml_tables.TIE, "parameter", "follows")
    spelled = {key: catalogue(model).spelled(table[key]) for key in ("parameter", "follows")}
    table, names = {**table, **spelled}, list(spelled.values())
    follower, leader = (_value(model, name) for name in names)
    if follower.shape != leader.shape or not np.all(leader):
        raise ModelError(f"{names[1]} must have the shape of {names[0]}, and no zeros")
    return table


def _optimizer(method: str, learning_rate: float) -> Any:
    if method in ("slsqp", "mma"):
        return method
    import optax

    return optax.lbfgs() if method == "lbfgs" else optax.adam(learning_rate)
