"""Any optax optimiser under an augmented Lagrangian, as one JAX loop.

Each iteration takes a fixed number of optimiser steps on the merit function, and then updates the
multipliers. The optimiser moves angles whose squared sines are the point in the unit box. No
step can then leave the bounds and none is clipped, which would upset a line search.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax import loops
from sap4jax.arrays import is_traced
from sap4jax.studies.optimize.problem import Driver, Evaluate, Problem, Report, Stop

_FIRST_PENALTY, _MOST_PENALTY = 10.0, 1e4
# An angle has no slope on a bound, so each iteration starts at least this far inside.
_INSIDE = 1e-9
_SAVED = ("multipliers", "penalty", "stride", "gap")


class _Iterate(NamedTuple):
    point: Float[Array, " unknowns"]
    multipliers: Float[Array, " constraints"]
    penalty: Float[Array, ""]
    stride: Float[Array, ""]
    """A factor on the optimiser's steps, which shrinks when they overshoot."""
    gap: Float[Array, ""]
    iteration: Int[Array, ""]
    history: Float[Array, "rows 2"]
    running: Bool[Array, ""]


class _Trial(NamedTuple):
    """A point, with the merit function's value and gradient there."""

    merit: Float[Array, ""]
    angles: Float[Array, " unknowns"]
    gradient: Float[Array, " unknowns"]
    objective: Float[Array, ""]
    constraints: Float[Array, " constraints"]
    violation: Float[Array, ""]


class AugmentedLagrangian(Driver):
    name, iterations = "optax", 100

    def __init__(self, optimizer: optax.GradientTransformation, steps: int) -> None:
        self._optimizer, self._steps = optax.with_extra_args_support(optimizer), steps

    def solve(self, problem: Problem, start: Any, most: int, report: Report, saved: Any) -> Stop:
        evaluate = self.evaluator(problem)
        first = evaluate(start)
        history = jnp.full((most + 1, 2), jnp.nan)
        state = _Iterate(
            point=jnp.asarray(start),
            multipliers=jnp.zeros_like(first.constraints),
            penalty=jnp.float64(_FIRST_PENALTY),
            stride=jnp.float64(1),
            gap=jnp.float64(np.inf),
            iteration=jnp.int64(0),
            history=history.at[0].set(jnp.stack([first.objective, first.violation])),
            running=jnp.isfinite(first.objective + first.violation) & (most > 0),
        )
        if saved:
            state = state._replace(**{name: jnp.asarray(saved[name]) for name in _SAVED})  # type: ignore[arg-type]
            is_solved = problem.is_solved(first.violation, state.gap)
            state = state._replace(running=state.running & ~is_solved)
        iterate = jax.jit(lambda state: self._iterate(problem, evaluate, state))
        if is_traced(state):
            state = loops.while_loop(lambda state: state.running, iterate, state)
            return Stop(state.point, state.gap, state.iteration, state.history)
        while state.running:
            state = iterate(state)
            objective, violation = np.asarray(state.history)[int(state.iteration)]
            kept = {name: getattr(state, name) for name in _SAVED}
            report(state.point, objective, violation, kept)
        done = np.asarray(state.history)[: int(state.iteration) + 1]
        return Stop(state.point, state.gap, state.iteration, done)

    def _iterate(self, problem: Problem, evaluate: Evaluate, state: _Iterate) -> _Iterate:
        objective, violation = state.history[state.iteration]
        scale = problem.objective_scale(objective)
        best, overshot = self._descend(evaluate, state, scale)

        point = _point(best.angles)
        multipliers = jnp.maximum(state.multipliers + state.penalty * best.constraints, 0.0)
        # The most that the linearised Lagrangian can fall in the unit box, plus complementarity.
        gain = jnp.maximum(best.gradient * point, best.gradient * (point - 1)).sum()
        gain += multipliers @ jnp.abs(best.constraints)
        rescale = scale / problem.objective_scale(best.objective)
        gap = gain * rescale
        stalled = (best.violation > problem.feasibility) & (best.violation > violation / 2)
        stalled &= state.iteration > 0
        iteration = state.iteration + 1
        return _Iterate(
            point=point,
            multipliers=multipliers * rescale,
            penalty=jnp.minimum(jnp.where(stalled, 2, 1) * state.penalty, _MOST_PENALTY),
            stride=jnp.where(overshot, state.stride / 2, jnp.minimum(1.25 * state.stride, 1.0)),
            gap=gap,
            iteration=iteration,
            history=state.history.at[iteration].set(jnp.stack([best.objective, best.violation])),
            running=~problem.is_solved(best.violation, gap) & (iteration < len(state.history) - 1),
        )

    def _descend(self, evaluate: Evaluate, state: _Iterate, scale: Array) -> tuple[_Trial, Array]:
        """The best point that the optimiser visits from a fresh start, and whether it overshot."""
        optimizer = self._optimizer

        def merit(point: Array) -> tuple[Array, tuple[Array, ...]]:
            at = evaluate(point)
            # For limits g <= 0 the merit is f + |max(multiplier + penalty g, 0)|² / (2 penalty).
            pull = jnp.maximum(state.multipliers + state.penalty * at.constraints, 0.0)
            value = at.objective / scale + pull @ pull / (2 * state.penalty)
            return value, (at.objective, at.constraints, at.violation)

        def step(carry: tuple, _: None) -> tuple[tuple, Array]:
            angles, inner, best = carry
            (value, parts), gradient = jax.value_and_grad(merit, has_aux=True)(_point(angles))
            sound = jnp.isfinite(value + gradient.sum())
            trial = _Trial(value, angles, gradient, *parts)
            best = optax.tree.where(sound & (value <= best.merit), trial, best)
            slope = gradient * jnp.sin(2 * angles)  # the derivative of sin² a is sin 2a
            for_search = {"value": value, "grad": slope, "value_fn": lambda a: merit(_point(a))[0]}
            change, inner = optimizer.update(slope, inner, angles, **for_search)
            # From a design that cannot be analysed, go half way back to the best one.
            retreat = ((angles + best.angles) / 2, optimizer.init(angles))
            moved = optax.tree.where(sound, (angles + state.stride * change, inner), retreat)
            return (*moved, best), value

        angles = jnp.arcsin(jnp.sqrt(jnp.clip(state.point, _INSIDE, 1 - _INSIDE)))
        objective, violation = state.history[state.iteration]
        unknown = jnp.full_like(angles, jnp.nan)
        worst, zeros = jnp.float64(np.inf), 0 * state.multipliers
        none = _Trial(worst, angles, unknown, objective, zeros, violation)
        start = angles, optimizer.init(angles), none
        (_, _, best), merits = loops.scan(step, start, length=self._steps)
        rises = ~(jnp.diff(merits) <= 1e-12 * jnp.abs(best.merit))
        return best, rises.mean() > 0.2


def _point(angles: Array) -> Array:
    return jnp.sin(angles) ** 2
