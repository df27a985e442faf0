"""Nearly linear equations, solved by repeated corrections and differentiated implicitly."""

from collections.abc import Callable
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax import loops
from sap4jax.arrays import Numbers
from sap4jax.linalg.system import Rows, System
from sap4jax.numerics import safe_divide


class Limits(NamedTuple):
    tolerance: Float[Numbers, ""]
    iterations: Int[Numbers, ""]
    round_off: Float[Numbers, ""] = 0.0
    """Corrections below this that no longer shrink have done all that they can."""


class Progress(NamedTuple):
    """How a series of corrections is converging."""

    steps: Int[Array, ""]
    size: Float[Array, ""]
    """Of the last correction, as a share of the solution."""
    rate: Float[Array, ""]
    """The last correction over the one before."""

    @classmethod
    def start(cls) -> Self:
        return cls(jnp.array(0), jnp.array(jnp.inf), jnp.zeros(()))

    def after(self, change: Array, solution: Array) -> Self:
        size = safe_divide(*(jnp.abs(part).max(initial=0.0) for part in (change, solution)))
        return type(self)(self.steps + 1, size, safe_divide(size, self.size))

    @property
    def error(self) -> Float[Array, ""]:
        """What the corrections that are still to come would add up to, or the last one if more."""
        return self.size * jnp.clip(self.rate / jnp.abs(1 - self.rate), 1, 100)

    def has_settled(self, limits: Limits) -> Bool[Array, ""]:
        has_stalled = (self.rate >= 1) & (self.size <= limits.round_off)
        return (self.error <= limits.tolerance) | has_stalled

    def goes_on(self, limits: Limits) -> Bool[Array, ""]:
        return ~self.has_settled(limits) & (self.steps < limits.iterations) & ~jnp.isnan(self.size)


def implicitly(residual: Callable[[Rows], Rows], root: Rows, near: System, limits: Limits) -> Rows:
    """A known `root` of `residual`, as a function of all that the residual depends on.

    `near` is a symmetric matrix so near to the residual's Jacobian that its corrections converge.
    If they do not, within `limits`, the derivatives are NaN.
    """
    near, limits = loops.varying_alike(jax.lax.stop_gradient((near, limits)))

    def solve(multiply: Callable[[Rows], Rows], rhs: Rows) -> Rows:
        def correct(state: tuple[Rows, Progress]) -> tuple[Rows, Progress]:
            change = near.solve_values(rhs - multiply(state[0]))
            solution = state[0] + change
            return solution, state[1].after(change * near.lengths, solution * near.lengths)

        solution, progress = loops.while_loop(
            lambda state: state[1].goes_on(limits),
            correct,
            (jnp.zeros_like(rhs), Progress.start()),
        )
        return jnp.where(progress.has_settled(limits), solution, jnp.nan)

    def solve_tangent(multiply: Callable[[Rows], Rows], rhs: Rows) -> Rows:
        return jax.lax.custom_linear_solve(multiply, rhs, solve, solve)

    return jax.lax.custom_root(residual, root, lambda _, known: known, solve_tangent)
