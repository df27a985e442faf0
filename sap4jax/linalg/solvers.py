"""The solvers by name, and the automatic choice between them."""

import importlib
from typing import ClassVar

import equinox as eqx

from sap4jax.devices import on_cpu
from sap4jax.errors import check_choice
from sap4jax.linalg.backend import Backend, Pattern, Solver
from sap4jax.linalg.host import mkl

# The module and the class of each. A module is imported only when its solver is used.
_SOLVERS = {
    "dense": ("dense.solver", "DenseSolver"),
    "pardiso": ("host.pardiso", "PardisoSolver"),
    "superlu": ("host.superlu", "SuperLUSolver"),
    "device": ("device.solver", "DeviceSolver"),
    "multigrid": ("multigrid", "MultigridSolver"),
}

# Multigrid is tried if a factor costs this many of its iterations; a sound solid takes about 50.
_WORTH_ITERATING = 120
# No model with fewer unknowns is worth the prediction.
_LEAST_TO_ITERATE = 10_000
# How many times PARDISO's time a direct solver takes for a large solid, roughly.
_SLOWNESS = {"pardiso": 1, "device": 2}


class AutoSolver(Solver):
    """The solver that suits the model and the machine. It is what `solver="auto"` means.

    Args:
        dense_limit: Models of up to this many unknowns use `DenseSolver`.
        multigrid: Whether the statics of a large, bulky solid may use `MultigridSolver`. A direct
            solver takes over if that stalls.

    Example:
        `sx.static(model, solver=sx.AutoSolver(dense_limit=2000))`
    """

    dense_limit: int = eqx.field(default=600, static=True)
    multigrid: bool = eqx.field(default=True, static=True)

    _compile_cost: ClassVar[float] = 0
    # Without MKL, the device solver overtakes SuperLU here, as `experiments.without_mkl` shows.
    _most_for_superlu: ClassVar[int] = 5000

    def choice(self, pattern: Pattern) -> str:
        """The name of the direct solver."""
        if pattern.size <= self.dense_limit:
            return "dense"
        if on_cpu() and mkl.is_available():
            return "pardiso"
        return "superlu" if on_cpu() and pattern.size <= self._most_for_superlu else "device"

    def prepare(self, pattern: Pattern, *, few_solves: bool) -> Backend:
        name = self.choice(pattern)
        is_large = name != "dense" and pattern.size >= _LEAST_TO_ITERATE
        if self.multigrid and few_solves and is_large:
            from sap4jax.linalg.host import two_level
            from sap4jax.linalg.multigrid import cost, fallback

            budget = int(_SLOWNESS[name] * cost.iterations_per_factor(pattern))
            if budget >= _WORTH_ITERATING:
                if name == "pardiso" and pattern.edge_ends is not None:
                    direct = backend_for(name, pattern, few_solves=True)
                    return two_level.prepare(pattern, direct, budget // 2)
                repays = budget * len(pattern.columns) >= self._compile_cost
                if repays and cost.suits_multigrid(pattern):
                    if name == "device" and pattern.size > fallback.MOST_UNKNOWNS_ON_DEVICE:
                        if not on_cpu():
                            return backend_for("multigrid", pattern, few_solves=True)
                        name = "superlu"  # which takes no memory until it is needed
                    return fallback.prepare(pattern, backend_for(name, pattern), budget)
        return backend_for(name, pattern, few_solves=few_solves)

    def for_direct_call(self, pattern: Pattern, *, few_solves: bool) -> Solver:
        """The solver whose program serves other meshes too, and that starts soonest on this one."""
        from sap4jax.linalg.host import lapack

        is_small = pattern.size <= self.dense_limit or (few_solves and lapack.is_narrow(pattern))
        return lapack.LapackSolver() if is_small else self


class OneOffSolver(AutoSolver):
    """The choice for a model that is solved once, so that a solver must repay its compiling."""

    _compile_cost: ClassVar[float] = 1e9  # in iterations times entries: a few seconds
    _most_for_superlu: ClassVar[int] = 25_000  # where the first calls take the same time


def backend_for(solver: str | Solver, pattern: Pattern, *, few_solves: bool = False) -> Backend:
    """A solver, or the one of that name, prepared for `pattern`."""
    solver = solver if isinstance(solver, Solver) else _named(solver)
    return pattern.prepared(solver if pattern.size else _named("dense"), few_solves=few_solves)


def _named(name: str) -> Solver:
    check_choice("solver", name, ("auto", *_SOLVERS))
    if name == "auto":
        return AutoSolver()
    module, solver = _SOLVERS[name]
    return getattr(importlib.import_module(f"sap4jax.linalg.{module}"), solver)()
