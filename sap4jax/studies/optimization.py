"""Minimising a response of a model under limits."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import jax.numpy as jnp
from jax import Array
from jaxtyping import PyTree

from sap4jax.analysis.health import failed
from sap4jax.arrays import is_traced
from sap4jax.errors import ModelError
from sap4jax.model import Model
from sap4jax.studies.problem import Optimum, Problem, evaluator
from sap4jax.studies.progress import progress_bar
from sap4jax.studies.variables import DesignSpace, Variable

if TYPE_CHECKING:
    from optax import GradientTransformation

__all__ = ["Optimum", "optimize"]


def optimize(
    objective: Callable[[Model], Array],
    model: Model,
    variables: Variable | Iterable[Variable],
    *,
    constraints: Callable[[Model], PyTree] | None = None,
    tie: Callable[[Model], Model] | None = None,
    optimizer: "GradientTransformation | None" = None,
    steps: int = 100,
    max_iterations: int | None = None,
    tolerance: float = 1e-3,
    feasibility: float = 1e-4,
    progress: bool | None = None,
) -> Optimum:
    """Minimise `objective(model)` over `variables`. Check `converged` on the result.

    Args:
        constraints: Gives arrays, in any pytree, that must not exceed zero. `within` makes them.
        tie: Sets the parameters that depend on the variables, such as inertias on areas.
        optimizer: An optax optimiser, to run under an augmented Lagrangian; that driver works
            under `jit` and `vmap`. By default SciPy's SLSQP runs.
        steps: The steps of an optax optimiser in each iteration.
        max_iterations: By default 300 for SLSQP, and 100 for optax.
        tolerance: The largest `gap` that counts as converged.
        feasibility: The largest constraint that counts as met.
        progress: Whether to show progress; by default only on a terminal.
    """
    if steps < 2 or (max_iterations is not None and max_iterations < 1):
        raise ModelError("steps must be at least 2, and max_iterations at least 1")
    space = DesignSpace(model, variables)
    problem = Problem(space, objective, constraints, tie, tolerance, feasibility)
    evaluate, start = evaluator(problem), space.start()
    first = evaluate(start)
    traced = is_traced(first)
    if traced and optimizer is None:
        raise ModelError("SLSQP cannot run under jit or vmap: pass an optax optimizer")
    if failed(jnp.isfinite(first.objective + first.violation)):
        problem.refuse_start(start)

    with progress_bar(False if traced else progress, "iterations") as bar:

        def report(objective: float, violation: float) -> None:
            bar.set_postfix_str(f"objective {objective:.7g}, violation {violation:.1e}", False)
            bar.update()

        if optimizer is None:
            from sap4jax.studies import slsqp

            stop = slsqp.solve(problem, evaluate, start, max_iterations or slsqp.ITERATIONS, report)
        else:
            from sap4jax.studies import lagrangian

            most = max_iterations or lagrangian.ITERATIONS
            stop = lagrangian.solve(problem, evaluate, start, most, report, optimizer, steps)

    last = evaluate(stop.point)
    return Optimum(
        model=last.model,
        variables=last.variables,
        objective=last.objective,
        constraints=last.named,
        violation=last.violation,
        gap=jnp.asarray(stop.gap),
        feasible=last.violation <= feasibility,
        converged=problem.is_solved(last.violation, stop.gap),
        iterations=jnp.asarray(stop.iterations),
        objective_history=jnp.asarray(stop.history[:, 0]),
        violation_history=jnp.asarray(stop.history[:, 1]),
    )
