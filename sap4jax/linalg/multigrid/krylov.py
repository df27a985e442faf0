"""Conjugate gradients that reach float64 accuracy with mostly float32 products.

The residual is computed afresh in float64 whenever the rounded products may have spoilt it, and
always before a solution is accepted.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax import loops
from sap4jax.linalg.multigrid.sparse import Vector, reduced
from sap4jax.linalg.system import SINGULAR

Scalar = Float[Array, ""]

# The unit round-off of float32.
_ROUGH_ERROR = 2.0**-24
# Once a direction is this soft, float32 cannot tell its stiffness, and all products are exact.
_SOFT = 3e-6
# The residual is renewed when its error may be this share of it.
_SPOILT = 0.03
# A residual that is this share of the solution may be nothing but round-off.
_ROUND_OFF = 1e-13


class Operators(NamedTuple):
    """Of a matrix with a unit diagonal."""

    exact: Callable[[Vector], Vector]
    rough: Callable[[Vector], Vector]
    precondition: Callable[[Vector], Vector]


class Estimate(NamedTuple):
    solution: Vector
    residual: Vector
    residual_square: Scalar
    largest_residual: Scalar
    largest_motion: Scalar

    @classmethod
    def of(cls, solution: Vector, residual: Vector) -> Self:
        return cls(solution, residual, *reduced([residual**2], [residual, solution]))

    def is_within(self, share: Any) -> Bool[Array, ""]:
        return self.largest_residual <= share * self.largest_motion


class Guesses(NamedTuple):
    motions: Float[Array, "k vertices size"]
    forces: Float[Array, "k vertices size"]

    def best(self, rhs: Vector) -> Estimate:
        """The multiple of one guess that leaves the least energy. It is never worse than zero."""
        work, energy = (jnp.sum(self.motions * other, axis=(1, 2)) for other in (rhs, self.forces))
        shares = jnp.where(energy > 0, work / energy, 0.0)
        i = jnp.argmax(shares * work)
        return Estimate.of(shares[i] * self.motions[i], rhs - shares[i] * self.forces[i])


class Direction(NamedTuple):
    motion: Vector
    forces: Vector
    """The matrix times the motion."""
    energy: Scalar
    square: Scalar
    work: Scalar
    """That of the residual on the motion."""
    largest: Scalar

    @classmethod
    def of(cls, motion: Vector, forces: Vector, residual: Vector) -> Self:
        sums = [motion * forces, motion**2, motion * residual]
        return cls(motion, forces, *reduced(sums, [motion]))


class Iteration(NamedTuple):
    estimate: Estimate
    direction: Direction
    error: Scalar
    """How far the residual may be from the true one; NaN after a breakdown."""
    is_soft: Bool[Array, ""]
    iterations: Int[Array, ""]
    converged: Bool[Array, ""]
    singular: Bool[Array, ""]
    """Whether the direction is a motion without resistance."""


def conjugate_gradients(
    operators: Operators,
    rhs: Vector,
    is_done: Callable[[Estimate], Array],
    limit: Any,
    is_soft: Any = False,
    guesses: Guesses | None = None,
) -> Iteration:
    """Iterate until the estimate `is_done`, at most `limit` times."""

    def goes_on(state: Iteration) -> Array:
        stopped = state.converged | state.singular | jnp.isnan(state.error)
        return ~stopped & (state.iterations < limit)

    def iterate(state: Iteration) -> Iteration:
        direction, is_soft = _next_direction(operators, state)
        singular = direction.energy <= SINGULAR / 4 * direction.square
        length = jnp.where(singular, 0.0, direction.work / direction.energy)
        solution = state.estimate.solution + length * direction.motion
        estimate = Estimate.of(solution, state.estimate.residual - length * direction.forces)
        # With a unit diagonal, a rough product is out by about its round-off times the motion.
        error = state.error + jnp.where(is_soft, 0, _ROUGH_ERROR) * abs(length) * direction.largest

        seems_done = is_done(estimate)
        renew = seems_done | (error > _SPOILT * estimate.largest_residual)
        estimate = loops.cond(
            renew, lambda: Estimate.of(solution, rhs - operators.exact(solution)), lambda: estimate
        )
        converged = seems_done & (is_done(estimate) | estimate.is_within(_ROUND_OFF))
        error, count = jnp.where(renew, 0.0, error), state.iterations + 1
        return Iteration(estimate, direction, error, is_soft, count, converged, singular)

    zeros, zero, one, no = jnp.zeros_like(rhs), jnp.zeros(()), jnp.ones(()), jnp.array(False)
    estimate = Estimate.of(zeros, rhs) if guesses is None else guesses.best(rhs)
    direction = Direction(zeros, zeros, one, one, zero, zero)
    start = Iteration(estimate, direction, zero, no | is_soft, jnp.array(0), is_done(estimate), no)
    return loops.while_loop(goes_on, iterate, start)


def _next_direction(operators: Operators, state: Iteration) -> tuple[Direction, Bool[Array, ""]]:
    """The direction, and whether it or an earlier one is soft."""
    residual, last = state.estimate.residual, state.direction
    guess = operators.precondition(residual / state.estimate.largest_residual)
    # Round-off makes the cycle not quite linear, so conjugacy is imposed and not assumed.
    motion = guess - jnp.vdot(guess, last.forces) / last.energy * last.motion
    forces = loops.cond(state.is_soft, jnp.zeros_like, operators.rough, motion)
    rough = Direction.of(motion, forces, residual)
    is_soft = state.is_soft | (rough.energy < _SOFT * rough.square)

    def exact() -> Direction:
        return Direction.of(motion, operators.exact(motion), residual)

    return loops.cond(is_soft, exact, lambda: rough), is_soft
