"""An optimisation problem as the drivers see it, and the verdict on where they stop."""

import abc
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.flatten_util import ravel_pytree
from jaxtyping import Bool, Float, Int, PyTree

from sap4jax.arrays import Numbers, is_traced
from sap4jax.errors import ModelError
from sap4jax.model import Model
from sap4jax.names.catalogue import checked_update
from sap4jax.studies.arguments import array_of, check_model, numbers_in
from sap4jax.studies.design.parameters import Design, as_design, named
from sap4jax.studies.design.variables import DesignSpace

Report = Callable[[Numbers, float, float, Mapping[str, Any]], None]
"""Takes the point, its objective and its violation after each iteration, and arrays to save."""


class Optimum(eqx.Module):
    """What `optimize` returns: where the search stopped. It is a local optimum only if `converged`.

    Attributes:
        model: The last design: a model, or a dict of arrays if the search began with one.
        variables: (unknowns,) for each `Variable`, in the order that they were given.
        objective: The objective of the last design.
        constraints: What the constraint function returns for the last design.
        violation: The largest constraint, or zero if all are met. It is NaN if the design cannot
            be analysed.
        gap: The share of the objective that a move within all limits could still gain, as
            estimated from the slopes.
        feasible: Whether the violation is within `feasibility`.
        converged: Whether the design is feasible and its gap is within `tolerance`.
        iterations: How many iterations were made.
        objective_history: (iterations + 1,) The objective at the start and after each iteration.
            Under `jit` or `vmap` it has room for `max_iterations`, and the rest is NaN.
        violation_history: (iterations + 1,) The same for the violation.
    """

    model: Any
    variables: list[Float[Array, " unknowns"]]
    objective: Float[Array, ""]
    constraints: PyTree
    violation: Float[Array, ""]
    gap: Float[Array, ""]
    feasible: Bool[Array, ""]
    converged: Bool[Array, ""]
    iterations: Int[Array, ""]
    objective_history: Float[Array, " iterations+1"]
    violation_history: Float[Array, " iterations+1"]

    def __repr__(self) -> str:
        if is_traced(self.objective) or np.ndim(self.objective):
            return f"Optimum(batch of shape {np.shape(self.objective)})"
        verdict = "converged" if self.converged else "NOT converged"
        return (
            f"Optimum({verdict}, {'feasible' if self.feasible else 'NOT feasible'}, objective "
            f"{self.objective:.7g}, violation {self.violation:.1e}, gap {self.gap:.1e}, "
            f"{self.iterations} iterations)"
        )


class Stop(NamedTuple):
    """What a driver hands back."""

    point: Float[Numbers, " unknowns"]
    gap: Float[Numbers, ""]
    iterations: Int[Numbers, ""]
    history: Float[Numbers, "rows 2"]


@dataclass(frozen=True, eq=False)
class Problem:
    space: DesignSpace
    objective: Callable[[Any], Any]
    constraints: Callable[[Any], PyTree] | None
    tie: Callable[[Any], Design] | None
    tolerance: float
    feasibility: float
    objective_size: Numbers = 0.0
    """The objective's magnitude at the start, or close by if it is zero there."""
    constraint_sizes: Numbers = None
    """What the drivers divide the constraints by, if anything."""
    settings: Mapping[str, Array] = field(default_factory=dict)
    """The values of parameters that change during the search, but are no variables."""
    carry: str | None = None
    """The setting whose next value the objective returns too."""

    def having(self, settings: Mapping[str, Array]) -> Self:
        return replace(self, settings={**self.settings, **settings})

    def model_at(self, point: Float[Array, " unknowns"]) -> Design:
        model = self.space.model_at(point, self.settings)
        if self.tie is None:
            return model
        tied = self.tie(model)
        if isinstance(model, Model):
            check_model(tied, "what tie returns")
        return as_design(tied, "what tie returns")

    def objective_at(self, point: Float[Array, " unknowns"]) -> Float[Array, ""]:
        return self.outcome_at(point)[0]

    def outcome_at(self, point: Float[Array, " unknowns"]) -> tuple[Array, dict[str, Array]]:
        """The objective, and what it hands on to the next evaluation."""
        value, carried = self.objective(self.model_at(point)), {}
        if self.carry is not None:
            if not (isinstance(value, tuple) and len(value) == 2):
                raise ModelError(f"the objective must return its value and the next {self.carry}")
            value, carried = value[0], named({self.carry: value[1]}, [self.carry])
            checked_update(self.settings, carried)
        value = array_of(value, "the objective")
        if value.size != 1:
            raise ModelError(
                f"the objective must be one number, not of shape {value.shape}: "
                "pick an entry, or take a sum or a smooth_max"
            )
        return value.reshape(()), carried

    def constraints_at(self, point: Float[Array, " unknowns"]) -> PyTree:
        if self.constraints is None:
            return None
        found = self.constraints(self.model_at(point))
        numbers_in(found, "the constraints", "for value < limit, write within(value, upper=limit)")
        return found

    def flattened(self, constraints: PyTree) -> Float[Array, " constraints"]:
        flat = ravel_pytree(constraints)[0].astype(float)
        return flat if self.constraint_sizes is None else flat / self.constraint_sizes

    def objective_scale(self, objective: Numbers) -> Numbers:
        """The size that gaps are measured against. It stays finite as a misfit falls to zero."""
        size = jnp.maximum(jnp.abs(objective), 0.01 * self.objective_size)
        return jnp.where(size > 0, size, 1.0)

    def analyse(self, point: Float[Array, " unknowns"]) -> None:
        """Outside `jit`, where an analysis gives its warnings, and the reason why it fails."""
        self.objective_at(point)
        self.constraints_at(point)

    def evaluation(self, point: Array, objective: Array, constraints: PyTree) -> "Evaluation":
        model, variables = self.model_at(point), self.space.values(point)
        flat = self.flattened(constraints)
        violation = jnp.where(jnp.isfinite(objective), worst(flat), jnp.nan)
        return Evaluation(model, variables, objective, constraints, flat, violation)

    def is_solved(self, violation: Numbers, gap: Numbers) -> Numbers:
        return (violation <= self.feasibility) & (gap <= self.tolerance)


class Evaluation(NamedTuple):
    model: Design
    variables: list[Array]
    objective: Float[Array, ""]
    named: PyTree
    constraints: Float[Array, " constraints"]
    violation: Float[Array, ""]


Evaluate = Callable[[Float[Numbers, " unknowns"]], Evaluation]


class Driver(abc.ABC):
    """An optimiser. `name` is kept in checkpoints, and `iterations` is the most in each stage."""

    name: str
    iterations: int
    _key: tuple[int, ...] = ()

    @abc.abstractmethod
    def solve(self, problem: Problem, start: Any, most: int, report: Report, saved: Any) -> Stop:
        """Make at most `most` iterations. `saved` holds the arrays that it last reported."""

    def evaluator(self, problem: Problem) -> Evaluate:
        """One program for all but the derivatives. New settings or sizes compile it again."""

        def evaluate(point: Array) -> Evaluation:
            constraints = problem.constraints_at(point)
            return problem.evaluation(point, problem.objective_at(point), constraints)

        # The program keeps its problem alive, so no other object can take these ids.
        key = id(problem.settings), id(problem.constraint_sizes)
        if key != self._key:
            self._key, self._evaluate = key, jax.jit(evaluate)
        return self._evaluate


def worst(constraints: Float[Array, " constraints"]) -> Float[Array, ""]:
    return jnp.where(jnp.isnan(constraints).any(), jnp.nan, jnp.max(constraints, initial=0.0))
