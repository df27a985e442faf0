"""The multigrid solver and its options."""

import math
import numbers

import equinox as eqx
import numpy as np

from sap4jax.errors import ModelError
from sap4jax.linalg.backend import Pattern, Solver
from sap4jax.linalg.multigrid.backend import Multigrid
from sap4jax.linalg.multigrid.coarsening import make_plan

# Modes and time steps build on each other's solutions, and so need them more exact.
_TOLERANCE_OF_DYNAMICS = 1e-12


class MultigridSolver(Solver):
    """Conjugate gradients with a multigrid preconditioner, for large, bulky solids.

    Its time and memory grow only in proportion to the model, and it never leaves a GPU. It is slow
    on frames, shells and thin parts. If it does not converge, the analysis fails.

    Args:
        tolerance: The error to allow in a solution, as a share of it; at most 1e-8. Modes and
            histories use 1e-12 or less.
        max_iterations: How many iterations one solution may take.
        coarsest: A level of up to this many unknowns is solved directly. More make each iteration
            better and dearer. By default it grows with the model, from 600 to 2,000.
        single_precision: Whether the preconditioner is in float32. A model with very stiff parts
            takes far fewer iterations without. The solution is in float64 either way.

    Example:
        `sx.static(model, solver=sx.MultigridSolver(max_iterations=5000))`
    """

    tolerance: float = eqx.field(default=5e-9, static=True)
    max_iterations: int = eqx.field(default=5000, static=True)
    coarsest: int | None = eqx.field(default=None, static=True)
    single_precision: bool = eqx.field(default=True, static=True)

    def __check_init__(self) -> None:
        if not (isinstance(self.tolerance, numbers.Real) and 0 < float(self.tolerance) <= 1e-8):
            raise ModelError(f"tolerance must be above 0 and at most 1e-8, not {self.tolerance!r}")
        _check_count("max_iterations", self.max_iterations)
        if self.coarsest is not None:
            _check_count("coarsest", self.coarsest)

    def prepare(self, pattern: Pattern, *, few_solves: bool) -> Multigrid:
        coarsest = self.coarsest or min(max(4 * math.isqrt(pattern.size), 600), 2000)
        return Multigrid(
            plan=make_plan(pattern, coarsest),
            pattern=pattern,
            tolerance=self.tolerance if few_solves else min(self.tolerance, _TOLERANCE_OF_DYNAMICS),
            max_iterations=self.max_iterations,
            dtype=np.float32 if self.single_precision else np.float64,
        )


def _check_count(name: str, value: object) -> None:
    if not isinstance(value, numbers.Integral) or int(value) < 1:
        raise ModelError(f"{name} must be a whole number of at least 1, not {value!r}")
