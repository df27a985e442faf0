"""The solvers by name, and the automatic choice between them."""

import importlib

import equinox as eqx
import jax

from sap4jax.errors import check_choice
from sap4jax.linalg import mkl
from sap4jax.linalg.backend import Backend, Pattern, Solver

# Each is in the module of its name, which is imported only when it is used.
_CLASSES = {
    "dense": "DenseSolver",
    "pardiso": "PardisoSolver",
    "superlu": "SuperLUSolver",
    "device": "DeviceSolver",
}


class AutoSolver(Solver):
    """The solver that suits the model and the machine. It is what `solver="auto"` means.

    Args:
        dense_limit: Models of up to this many unknowns use `DenseSolver`.

    Example:
        `sx.static(model, solver=sx.AutoSolver(dense_limit=2000))`
    """

    dense_limit: int = eqx.field(default=600, static=True)

    def choice(self, pattern: Pattern) -> str:
        if pattern.size <= self.dense_limit:
            return "dense"
        if jax.default_backend() != "cpu":
            return "device"
        return "pardiso" if mkl.is_available() else "superlu"

    def prepare(self, pattern: Pattern, *, few_solves: bool) -> Backend:
        return backend_for(self.choice(pattern), pattern, few_solves=few_solves)


def backend_for(solver: str | Solver, pattern: Pattern, *, few_solves: bool = False) -> Backend:
    """A solver, or the one of that name, prepared for `pattern`."""
    solver = solver if isinstance(solver, Solver) else _named(solver)
    return pattern.prepared(solver if pattern.size else _named("dense"), few_solves=few_solves)


def _named(name: str) -> Solver:
    check_choice("solver", name, ("auto", *_CLASSES))
    if name == "auto":
        return AutoSolver()
    return getattr(importlib.import_module(f"sap4jax.linalg.{name}"), _CLASSES[name])()
