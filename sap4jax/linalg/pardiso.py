"""MKL PARDISO, the default for large models on an x86-64 CPU."""

import functools

from sap4jax.errors import ModelError
from sap4jax.linalg import mkl
from sap4jax.linalg.backend import Backend, Pattern, Solver
from sap4jax.linalg.host import Host


class PardisoSolver(Solver):
    """Intel MKL's sparse Cholesky, the fastest direct solver on an x86-64 CPU.

    Example:
        `sx.static(model, solver=sx.PardisoSolver())`
    """

    def prepare(self, pattern: Pattern, *, few_solves: bool) -> Backend:
        if few_solves:  # one ordering serves every analysis
            return pattern.prepared(self)
        if not mkl.is_available():
            raise ModelError(
                "the pardiso solver needs Intel MKL in working order (pip install mkl, on x86-64 "
                "Linux or Windows); the superlu and device solvers work everywhere"
            )
        engine = functools.partial(mkl.Pardiso, pattern.starts, pattern.columns)
        return Host.of(
            pattern,
            "pardiso",
            definite=functools.partial(engine, mkl.POSITIVE_DEFINITE),
            indefinite=functools.partial(engine, mkl.INDEFINITE),
        )
