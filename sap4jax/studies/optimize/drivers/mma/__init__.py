"""The method of moving asymptotes, after Svanberg (1987), with his conservative steps (2002)."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array
from jaxtyping import Float, PyTree

from sap4jax.arrays import Numbers, is_traced, to_device
from sap4jax.errors import ModelError, warn
from sap4jax.studies.jacobians import linearised
from sap4jax.studies.optimize.drivers.mma import search
from sap4jax.studies.optimize.drivers.mma.search import Linearisation, Memory
from sap4jax.studies.optimize.problem import Driver, Evaluate, Evaluation, Problem, Report, Stop

ITERATIONS = 500
MOVE_LIMIT = 0.2

# A constant with more entries than this is passed to the program as an argument.
_LARGE = 1000
_MOST_SLOPES = 2 * 10**8


class _Evaluated(NamedTuple):
    evaluation: Evaluation
    gradient: Float[Array, " unknowns"]
    jacobian: Float[Array, "constraints unknowns"]
    carried: dict[str, Array]


class MMA(Driver):
    """Values and slopes are one program, compiled once. The problem's `settings` are arguments."""

    name, iterations = "MMA", ITERATIONS

    def __init__(self, problem: Problem, start: Array, move_limit: float) -> None:
        def found(point: Array, settings: Mapping[str, Array]) -> _Evaluated:
            return _found(replace(problem, settings=settings), point)

        self._program = _compiled(found, start, problem.settings)
        self._move_limit = move_limit
        # The latest evaluation, which is often asked for again.
        self._point: Any = None
        self._settings: Any = None
        self._latest: Any = None

    def evaluator(self, problem: Problem) -> Evaluate:
        return lambda point: self._at(problem, point).evaluation

    def solve(self, problem: Problem, start: Any, most: int, report: Report, saved: Any) -> Stop:
        def sample(point: np.ndarray) -> Linearisation:
            at, gradient, jacobian, carried = self._at(problem, point)
            values = np.append(np.asarray(at.objective), at.constraints)
            return Linearisation(point, values, np.vstack([gradient, jacobian]), carried)

        if problem.carry is not None and "carried" in saved:
            problem = problem.having({problem.carry: saved["carried"]})
        here = sample(np.asarray(start))
        memory = Memory(*map(saved.get, Memory._fields)) if saved else Memory.fresh(here)
        history, gap = [_state(here)], np.inf
        if not here.is_sound:
            warn(
                "the slopes are not finite where the search starts, so it cannot move: look for "
                "a root or a norm of zero, or start elsewhere"
            )
        while here.is_sound:
            plan = search.proposal(here, memory, self._move_limit)
            scale = float(problem.objective_scale(here.values[0]))
            gap = search.gain(here, plan.multipliers) / scale
            if problem.is_solved(history[-1][1], gap) or len(history) > most:
                break
            problem = problem.having(here.extra) if here.extra else problem
            if not (moved := search.advance(sample, here, memory, plan, self._move_limit)):
                break
            here, memory = moved
            history.append(_state(here))
            carried = {"carried": problem.settings[problem.carry]} if problem.carry else {}
            report(here.point, *history[-1], memory._asdict() | carried)
        return Stop(here.point, gap, len(history) - 1, np.array(history))

    def _at(self, problem: Problem, point: Numbers) -> _Evaluated:
        settings, sizes = problem.settings, problem.constraint_sizes
        if self._settings is not settings or not np.array_equal(self._point, point):
            self._settings = self._latest = None  # to free its memory first
            self._latest = self._program(point, settings)
            self._point, self._settings = point, settings
        found: _Evaluated = self._latest
        if sizes is None:
            return found
        scaled = np.asarray(found.evaluation.constraints) / sizes
        # The second term keeps the NaN of a design that failed.
        violation = np.max(scaled, initial=0.0) + 0 * np.asarray(found.evaluation.violation)
        return found._replace(
            evaluation=found.evaluation._replace(constraints=scaled, violation=violation),
            jacobian=np.asarray(found.jacobian) / sizes[:, None],
        )


def _found(problem: Problem, point: Array) -> _Evaluated:
    """Apart from the objective, a constraint that needs no analysis costs no adjoint solve."""
    (objective, carried), gradient = jax.value_and_grad(problem.outcome_at, has_aux=True)(point)

    def constraints(point: Array) -> tuple[Array, PyTree]:
        named = problem.constraints_at(point)
        flat = problem.flattened(named)
        if flat.size * point.size > _MOST_SLOPES:
            raise ModelError(
                f"{flat.size:,} constraints on {point.size:,} unknowns have too many slopes for "
                "MMA: gather them into a few with ks or p_norm, or use an optax optimiser"
            )
        return flat, named

    named, jacobian = None, gradient[None][:0]
    if problem.constraints is not None:
        _, jacobian, named, _ = linearised(constraints, point)
    return _Evaluated(problem.evaluation(point, objective, named), gradient, jacobian, carried)


def _state(sample: Linearisation) -> tuple[float, float]:
    return sample.values[0], sample.values[1:].max(initial=0.0)


def _compiled(function: Callable[..., Any], *example: Any) -> Callable[..., Any]:
    """`jax.jit`, but the large arrays that the function closes over are passed as arguments.

    As constants, a mesh and its filter would be copied into the program and slow the compiler.
    """
    traced, shapes = jax.make_jaxpr(function, return_shape=True)(*example)
    if is_traced((traced.consts, example)):
        raise ModelError("MMA cannot run under jit or vmap: pass an optax optimizer")
    large = to_device({i: one for i, one in enumerate(traced.consts) if np.size(one) > _LARGE})

    @jax.jit
    def program(large: dict[int, Array], arguments: Any) -> Any:
        constants = [large.get(*numbered) for numbered in enumerate(traced.consts)]
        results = jax.core.eval_jaxpr(traced.jaxpr, constants, *jax.tree.leaves(arguments))
        return jax.tree.unflatten(jax.tree.structure(shapes), results)

    return lambda *arguments: program(large, to_device(arguments))
