"""Multigrid with a direct solver behind it, for when it stalls or would be the slower."""

from collections.abc import Callable
from typing import NamedTuple, Self

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jaxtyping import PyTree

from sap4jax.arrays import replaced
from sap4jax.linalg.backend import Backend, Pattern, Probe, instead, one_at_a_time, sharing_factors
from sap4jax.linalg.host.backend import Host
from sap4jax.linalg.multigrid.backend import Factor, Multigrid
from sap4jax.linalg.multigrid.solver import MultigridSolver
from sap4jax.linalg.system import EPSILON, noise

# A load case takes about this many times the iterations of the probe.
_PER_LOAD = 1.3
_MOST_ITERATIONS = 5000

MOST_UNKNOWNS_ON_DEVICE = 250_000
"""A larger solid gets no fallback to the device solver, for XLA would set aside the memory of its
factor whether it is used or not. That is several times all that multigrid needs."""


class _Factors(NamedTuple):
    iterative: Factor
    direct: PyTree
    """A host solver's factor, which costs nothing until it is used; or else the values."""


class WithFallback(Backend):
    iterative: Multigrid
    direct: Backend
    budget: int = eqx.field(static=True)
    """How many iterations cost as much as a direct factor."""

    def with_rigid_motions(self, motions: Callable[[], Array]) -> Self:
        return replaced(self, iterative=self.iterative.with_rigid_motions(motions))

    def factor(self, values: Array) -> _Factors:
        direct = self.direct.factor(values) if isinstance(self.direct, Host) else values
        return _Factors(self.iterative.factor(values), direct)

    def with_guesses(self, factor: _Factors, guesses: Array) -> _Factors:
        return factor._replace(iterative=self.iterative.with_guesses(factor.iterative, guesses))

    def probe(self, factor: _Factors) -> Probe:
        return one_at_a_time(_probe)(self, factor)

    def solve(self, factor: _Factors, rhs: Array) -> Array:
        return _solve(self, factor, rhs) if len(rhs) else rhs

    def count_negative(self, values: Array) -> Array:
        return self.direct.count_negative(values)

    def _solve_directly(self, factor: _Factors, rhs: Array) -> Array:
        is_lazy = isinstance(self.direct, Host)
        return self.direct.solve(
            factor.direct if is_lazy else self.direct.factor(factor.direct), rhs
        )


def prepare(pattern: Pattern, direct: Backend, budget: int) -> WithFallback:
    """No solve may take more than half the `budget`, since there are at least two."""
    solver = MultigridSolver(max_iterations=min(budget // 2, _MOST_ITERATIONS))
    return WithFallback(solver.prepare(pattern, few_solves=True), direct, budget)


def _probe(own: WithFallback, factor: _Factors) -> Probe:
    first = factor.iterative

    def directly() -> Probe:
        load = noise(1, len(first.probe.load)) / own.iterative.unpadded(first.matrix.scale)
        response = own._solve_directly(factor, load)
        return Probe(load[0], response[0], jnp.array(True), jnp.array(EPSILON))

    return instead(~first.probe.converged & ~first.singular, directly, first.probe)


@sharing_factors
def _solve(own: WithFallback, factor: _Factors, rhs: Array) -> Array:
    first = factor.iterative
    pays = first.probe.converged & (len(rhs) * _PER_LOAD * first.iterations <= own.budget)
    found = own.iterative.solve(first._replace(probe=first.probe._replace(converged=pays)), rhs)
    failed = jnp.isnan(found).any(axis=1) & jnp.isfinite(rhs).all(axis=1)
    return instead(failed.any() & ~first.singular, lambda: own._solve_directly(factor, rhs), found)
