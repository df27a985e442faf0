"""Sparse Cholesky in JAX operations alone, so that an analysis never leaves an accelerator."""

import equinox as eqx
import jax
from jax import Array

from sap4jax.devices import on_cpu
from sap4jax.linalg.backend import Backend, Pattern, Solver, one_at_a_time, sharing_factors
from sap4jax.linalg.device import supernodal, tasks
from sap4jax.linalg.device.mixed import Mixed
from sap4jax.linalg.device.plan import Plan, make_plan

# Each step of a schedule launches kernels, and wider fronts make a shallower tree. In a large
# frame, this takes two fifths off the steps of a factor, for a fifth more memory and arithmetic.
_ACCELERATOR_WIDENING = 1.5


class Device(Backend):
    plan: Plan
    schedules: tasks.Schedules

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
            unless JAX runs on a CPU. Set it to export a program for a GPU from a machine with none.
        mixed_precision: Whether statics factors in float32 and refines the solution to float64
            accuracy. If refinement stalls, a float64 factor is used instead. By default it
            does so where a factor is over 300 times the arithmetic of a forward substitution, as
            in large frames and solids. Give False for a large model that is badly conditioned,
            since each solve that stalls makes the float64 factor again.

    Example:
        `sx.static(model, solver=sx.DeviceSolver())`
    """

    accelerator: bool | None = eqx.field(default=None, static=True)
    mixed_precision: bool | None = eqx.field(default=None, static=True)

    def prepare(self, pattern: Pattern, *, few_solves: bool) -> Backend:
        if few_solves:  # one plan serves every analysis
            backend = pattern.prepared(self)
            assert isinstance(backend, Device)
            wanted = self.mixed_precision
            mixed = _repays_refinement(backend.plan) if wanted is None else wanted
            return Mixed.around(backend, pattern) if mixed else backend
        in_batches = not on_cpu() if self.accelerator is None else self.accelerator
        plan = make_plan(pattern, _ACCELERATOR_WIDENING if in_batches else 1.0)
        return Device(plan, tasks.for_accelerator(plan) if in_batches else tasks.for_cpu(plan))


def _repays_refinement(plan: Plan) -> bool:
    """Whether float32 saves more in the factor than several further solves cost.

    A pair takes `width` times the arithmetic that a block takes in one sweep of a solve. Shells
    and small models fall short of the limit, and are spared compiling in two precisions.
    """
    return len(plan.pairs) * plan.width > 300 * plan.blocks


# Each is jitted so that it is traced once, however many times an analysis calls it.
@jax.jit
def _factor(own: Device, values: Array) -> Array:
    return supernodal.factor(own.plan, own.schedules.factor, values)


@jax.jit
def _count_negative(own: Device, values: Array) -> Array:
    return supernodal.count_negative(own.plan, own.schedules.factor, values)


@jax.jit
def _solve(own: Device, factor: Array, rhs: Array) -> Array:
    return supernodal.solve(own.plan, own.schedules.solve, factor, rhs)


_substitute = sharing_factors(_solve)
