"""Sparse Cholesky in JAX operations alone, so that an analysis never leaves an accelerator."""

import equinox as eqx
import jax
from jax import Array

from sap4jax.linalg import supernodal
from sap4jax.linalg.backend import Backend, Pattern, Solver, one_at_a_time, sharing_factors
from sap4jax.linalg.plan import Plan, make_plan

# A CPU takes triangles in turn, because batched LAPACK calls can deadlock there.
ON_CPU = supernodal.Batches(triangles=1, products=1)
ON_ACCELERATOR = supernodal.Batches(triangles=64, products=256)


class Device(Backend):
    plan: Plan
    batches: supernodal.Batches = eqx.field(static=True)

    def factor(self, values: Array) -> Array:
        return one_at_a_time(_factor)(self, values)

    def solve(self, factor: Array, rhs: Array) -> Array:
        return _substitute(self, factor, rhs)

    def count_negative(self, values: Array) -> Array:
        return one_at_a_time(_count_negative)(self, values)


class DeviceSolver(Solver):
    """Sparse Cholesky in JAX operations alone, so that an analysis never leaves a GPU.

    Args:
        accelerator: Whether to work on many blocks at once, as suits a GPU. By default it does so
            unless JAX runs on a CPU.

    Example:
        `sx.static(model, solver=sx.DeviceSolver())`
    """

    accelerator: bool | None = eqx.field(default=None, static=True)

    def prepare(self, pattern: Pattern, *, few_solves: bool) -> Backend:
        many = jax.default_backend() != "cpu" if self.accelerator is None else self.accelerator
        return Device(make_plan(pattern), ON_ACCELERATOR if many else ON_CPU)


# Each is jitted so that it is traced once, however many times an analysis calls it.
@jax.jit
def _factor(own: Device, values: Array) -> Array:
    return supernodal.factor(own.plan, values, own.batches)


@jax.jit
def _count_negative(own: Device, values: Array) -> Array:
    return supernodal.count_negative(own.plan, values, own.batches)


@jax.jit
def _solve(own: Device, factor: Array, rhs: Array) -> Array:
    return supernodal.solve(own.plan, factor, rhs, own.batches)


_substitute = sharing_factors(_solve)
