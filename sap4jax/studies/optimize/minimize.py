"""Minimising a response of a model under limits."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import PyTree

from legacy_io.files import StrPath
from sap4jax.analysis.runtime.guard import failed
from sap4jax.arrays import ArrayLike, is_traced
from sap4jax.errors import AnalysisError, ModelError, warn
from sap4jax.studies.arguments import check_function
from sap4jax.studies.design.parameters import Design, as_design
from sap4jax.studies.design.variables import DesignSpace, Variable
from sap4jax.studies.optimize import probes, stages
from sap4jax.studies.optimize.checkpoint import Checkpoint, Snapshot
from sap4jax.studies.optimize.problem import Driver, Evaluate, Optimum, Problem, Stop, worst

if TYPE_CHECKING:
    from optax import GradientTransformation


_STEPS = 100


def optimize(
    objective: Callable[[Any], Any],
    model: Design,
    variables: Variable | Iterable[Variable],
    *,
    constraints: Callable[[Any], PyTree] | None = None,
    tie: Callable[[Any], Design] | None = None,
    optimizer: "str | GradientTransformation | None" = None,
    steps: int = _STEPS,
    max_iterations: int | None = None,
    tolerance: float = 1e-3,
    feasibility: float = 1e-4,
    move_limit: float | None = None,
    continuation: Mapping[str, ArrayLike] | None = None,
    carry: str | None = None,
    checkpoint: StrPath | None = None,
    progress: bool | None = None,
) -> Optimum:
    """Find the design that makes an objective smallest, within limits.

    The search is local. Check `converged` on the result before you use the design.

    Args:
        objective: A function from a model to the one number to minimise, such as `weight`. It may
            run any analyses.
        model: The design to start from. It may be a dict of arrays, which every function here
            is then passed in place of a model.
        variables: What may change: a `Variable`, or a list of them.
        constraints: A function from a model to arrays that must not exceed zero. It may return one
            array, or a list or dict of them. `within` makes such arrays. An array whose size is
            below 0.01, at or near the start or the end, is divided by that size, so that small
            units cannot hide a violation. Very large ones may prevent convergence, with a warning.
        tie: A function from a model to a model. It sets whatever depends on the variables, such
            as a beam's inertias on its area.
        optimizer: "slsqp", the default, suits up to a few hundred unknowns. "mma" suits up to a
            million, with few constraints. An optax optimiser, such as `optax.adam(0.02)`, suits
            thousands of both, and works under `jit` and `vmap`.
        steps: How many steps an optax optimiser takes in each iteration.
        max_iterations: By default 300 for SLSQP, 500 for MMA and 100 for optax. Each stage of a
            continuation may take this many.
        tolerance: The largest `gap` that counts as converged. Once the objective is below 1% of its
            first value, the gap is a share of that 1%. Round-off can keep it above about 1e-8.
        feasibility: The largest constraint that counts as met.
        move_limit: The longest step of MMA, as a share of the distance between an unknown's
            bounds. By default 0.2.
        continuation: A list of values for parameters that are no variables, such as `{"sharpness":
            [1, 2, 4]}`. The search has a stage for each value, which starts where the last one
            ended. A shorter list keeps its last value. The verdict is the last stage's. MMA
            compiles once, and the other drivers once for each stage.
        carry: A parameter that each iteration of MMA hands to the next, such as the start of an
            iterative solver. The objective then returns a pair: its value, and the next of these.
        checkpoint: A file in which the search saves its state. If it exists, the search resumes.
        progress: Whether to show progress. By default it shows only on a terminal.

    Returns:
        An `Optimum`. Its `model` is the last design, and its `variables` hold an array of shape
        (unknowns,) for each `Variable`.

    Example:
        ```python
        def limits(model):
            return sx.within(sx.static(model).stresses["truss1"][..., 0], -25, 25)


        model = sx.read_deck(sx.example("ten-bar"))[0].model
        areas = sx.Variable("truss1.area", 0.1, 40)
        optimum = sx.optimize(sx.weight, model, areas, constraints=limits)
        print(optimum.converged, optimum.objective, optimum.variables[0])
        ```
    """
    check_function(objective, "the objective")
    model = as_design(model)
    for name, function in {"constraints": constraints, "tie": tie}.items():
        if function is not None:
            check_function(function, name)
    steps = _count("steps", steps, least=2)
    if max_iterations is not None:
        max_iterations = _count("max_iterations", max_iterations, least=1)
    method = _method(optimizer, steps, move_limit)
    _check_share("tolerance", tolerance)
    _check_share("feasibility", feasibility)
    space = DesignSpace(model, variables)
    space.warn_of_slips()
    settings = stages.stages_of(space, continuation, carry)
    saver = None if checkpoint is None else Checkpoint(checkpoint)

    problem = Problem(space, objective, constraints, tie, tolerance, feasibility, carry=carry)
    problem, start = problem.having(settings[0]), space.start()
    driver = _driver(method, problem, start, optimizer, steps, move_limit)
    driver.iterations = max_iterations or driver.iterations
    evaluate = driver.evaluator(problem)
    first = evaluate(start)
    if traced := is_traced(first):
        if method == "SLSQP":
            raise ModelError("SLSQP cannot run under jit or vmap: pass an optax optimizer")
        if saver is not None or len(settings) > 1:
            raise ModelError("a checkpoint or a continuation cannot be used under jit or vmap")
    if failed(jnp.isfinite(first.violation)):
        problem.analyse(start)
        raise AnalysisError("the objective or a constraint is not finite at the start")
    if constraints is not None and not first.constraints.size:
        warn("the constraints hold no numbers, so nothing is limited: check what picks them")
    if not traced:
        probes.warn_of_no_effect(problem, evaluate, start)
    near = evaluate(probes.nearby(start))
    problem = probes.measured(problem, first, near)

    if traced:
        stop = driver.solve(problem, start, driver.iterations, lambda *_: None, {})
    else:
        saved = saver and saver.resume(stages.identity(driver, space, settings, first, near))
        sizes = 1.0 if problem.constraint_sizes is None else problem.constraint_sizes
        row = [first.objective, np.max(np.asarray(first.constraints) / sizes, initial=0.0)]
        at = saved or Snapshot(np.asarray(start), 0, 0, np.array([row]), {})
        problem, stop = stages.run(driver, problem, settings, at, saver, progress)
    return _verdict(problem, driver.evaluator(problem), stop)


def _driver(
    method: str, problem: Problem, start: Array, optimizer: Any, steps: int, move_limit: Any
) -> Driver:
    """Only the one that is wanted is imported, since SciPy and optax are slow to load."""
    if method == "MMA":
        from sap4jax.studies.optimize.drivers.mma import MMA, MOVE_LIMIT

        return MMA(problem, start, move_limit or MOVE_LIMIT)
    if method == "SLSQP":
        from sap4jax.studies.optimize.drivers.slsqp import SLSQP

        return SLSQP()
    from sap4jax.studies.optimize.drivers.lagrangian import AugmentedLagrangian

    return AugmentedLagrangian(optimizer, steps)


def _verdict(problem: Problem, evaluate: Evaluate, stop: Stop) -> Optimum:
    last, near = evaluate(stop.point), evaluate(probes.nearby(stop.point))
    violation, traced = jnp.asarray(last.violation), is_traced(last)
    # A start far from the limits may have made small constraints look large.
    if (sizes := probes.constraint_sizes(last, near)) is not None:
        here = replace(problem, constraint_sizes=sizes).flattened(last.named)
        violation = jnp.maximum(violation, worst(here))
    if not traced:
        try:
            problem.analyse(jnp.asarray(stop.point))
        except (AnalysisError, ModelError) as error:
            warn(f"the last design cannot be analysed, so narrow the bounds: {error}")
            violation = jnp.full_like(violation, jnp.nan)
    converged = problem.is_solved(violation, stop.gap)
    if not traced and not converged:
        probes.warn_of_large_constraints(last, near)
    return Optimum(
        model=last.model,
        variables=last.variables,
        objective=last.objective,
        constraints=last.named,
        violation=violation,
        gap=jnp.asarray(stop.gap),
        feasible=violation <= problem.feasibility,
        converged=converged,
        iterations=jnp.asarray(stop.iterations),
        objective_history=jnp.asarray(stop.history[:, 0]),
        violation_history=jnp.asarray(stop.history[:, 1]),
    )


def _count(name: str, value: Any, least: int) -> int:
    if np.asarray(value).dtype.kind not in "fiu" or not value >= least or value % 1:
        raise ModelError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def _method(optimizer: Any, steps: int, move_limit: Any) -> str:
    optimizer = "slsqp" if optimizer is None else optimizer
    if hasattr(optimizer, "init") and hasattr(optimizer, "update"):
        method = "optax"
    elif isinstance(optimizer, str) and optimizer.lower() in ("slsqp", "mma"):
        method = optimizer.upper()
    else:
        raise ModelError(
            'optimizer must be "slsqp", "mma" or an optax optimiser, such as optax.adam(0.02), '
            f"not {optimizer!r}"
        )
    if method != "optax" and steps != _STEPS:
        warn(f"steps has no effect on {method}: set max_iterations, or choose an optax optimiser")
    if move_limit is not None:
        if not isinstance(move_limit, Real) or not 0 < float(move_limit) <= 1:
            raise ModelError(f"move_limit must be above 0 and at most 1, not {move_limit!r}")
        if method != "MMA":
            warn(f'move_limit has no effect on {method}: it is for optimizer="mma"')
    return method


def _check_share(name: str, value: Any) -> None:
    if is_traced(value):
        return
    if np.asarray(value).dtype.kind not in "fiu" or not value >= 0:
        raise ModelError(f"{name} must be a positive number, such as 0.001, not {value!r}")
    if value >= 1:
        warn(f"{name} = {value:g} accepts almost any design: it is a share, so 1% is 0.01")
