"""Sparse Cholesky in JAX operations alone, so that an analysis never leaves an accelerator."""

import equinox as eqx
import jax
from jax import Array

from sap4jax.linalg import supernodal
from sap4jax.linalg.backend import Backend, Pattern, one_at_a_time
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


def prepare(pattern: Pattern) -> Device:
    return Device(make_plan(pattern), ON_CPU if jax.default_backend() == "cpu" else ON_ACCELERATOR)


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


_substitute = jax.custom_batching.custom_vmap(_solve)


@_substitute.def_vmap
def _substitute_many(
    size: int, mapped: list, own: Device, factor: Array, rhs: Array
) -> tuple[Array, bool]:
    """Right-hand sides that share a factor go through it together."""
    if not any(jax.tree.leaves(mapped[:2])):
        return _substitute(own, factor, jax.lax.collapse(rhs, 0, 2)).reshape(rhs.shape), True
    axes = jax.tree.map(lambda flag: 0 if flag else None, tuple(mapped))
    return jax.vmap(one_at_a_time(_solve), axes)(own, factor, rhs), True
